"""The objects that exist in a world, listed lazily so that a caller that has seen enough draws no more counts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from blogllvm.library.types import Kind, Type
from blogllvm.typecheck import typed

from .errors import Unsupported
from .world import Family, World

_Statement = tuple[Family, tuple[Type, ...]]


class Populations:
    def __init__(self, model: typed.Model, world: World, families: Mapping[str, Family]) -> None:
        self._world = world
        self._distinct = {name: range(len(declared.distinct)) for name, declared in model.types.items()}
        self._statements: dict[str, list[_Statement]] = {name: [] for name in model.types}
        for statement in model.number_statements:
            origin_types = tuple(parameter.type for parameter in statement.parameters)
            self._statements[statement.generates.name].append((families[statement.name], origin_types))
        self._ancestors = {name: self._ancestor_types(name) for name in model.types}

    def _ancestor_types(self, name: str) -> list[str]:
        found: list[str] = []
        pending = [name]
        while pending:
            for _, origin_types in self._statements[pending.pop()]:
                new = {t.name: None for t in origin_types if t.kind is Kind.OBJECT and t.name not in found}
                found += new
                pending += new
        return found

    def of(self, type: Type, allowed: Mapping[str, Sequence[Any]]) -> Iterator[Any]:
        """Every value of the type, less some of the objects whose origins are not among those `allowed`."""
        if type.kind is Kind.BOOLEAN:
            return iter((True, False))
        if type.kind is not Kind.OBJECT:
            raise Unsupported(f"a set needs all values of {type.name}")
        if not allowed and type.name in self._ancestors[type.name]:
            return self._recursive(type.name)
        return self._direct(type.name, allowed)

    def _direct(self, name: str, allowed: Mapping[str, Sequence[Any]]) -> Iterator[Any]:
        yield from self._distinct[name]
        for statement, origin_types in self._statements[name]:
            if any(origin not in statement.origins and None not in values for origin, values in allowed.items()):
                continue
            candidates = [
                [value for value in allowed[origin] if value is not None] if origin in allowed else self.of(type, {})
                for origin, type in zip(statement.origins, origin_types, strict=True)
            ]
            for origins in product(*candidates):
                yield from self._world.offspring(statement, origins)

    def _recursive(self, name: str) -> Iterator[Any]:
        """Apply the number statements of the type and its ancestors until nothing new appears."""
        found: dict[str, list[Any]] = {ancestor: list(self._distinct[ancestor]) for ancestor in self._ancestors[name]}
        yield from self._distinct[name]
        applied = set()
        grew = True
        while grew:
            grew = False
            for ancestor, objects in found.items():
                for statement, origin_types in self._statements[ancestor]:
                    for origins in product(
                        *(found[t.name] if t.name in found else self.of(t, {}) for t in origin_types)
                    ):
                        self._world.work += 1
                        if (statement, origins) not in applied:
                            applied.add((statement, origins))
                            offspring = self._world.offspring(statement, origins)
                            objects += offspring
                            grew = grew or bool(offspring)
                            if ancestor == name:
                                yield from offspring
