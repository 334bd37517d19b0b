"""How a tree, a set or a query reads the particle under way."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import cast

from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.graph.building import Builder
from blogllvm_rt.particles.directory import VALUE
from blogllvm_rt.staging import Int, Var, for_range, only_if, select, when

from ...core.model import Family
from ...core.terms import Aggregate, Binder, Origin, Read
from ...library.types import Type
from ..evaluation.access import Limits, Trouble
from ..evaluation.sets import OBJECTS
from ..general.encoding import Encoding
from ..general.enumeration import Lister
from ..values import Val, any_null, from_bits, stored_bits
from .particle import NOW, Storage, each_object
from .variables import FAILED, Variables


class Reader:
    def __init__(self, storage: Storage) -> None:
        self.storage, self._model, self._encoding = storage, storage.model, Encoding(storage.plan.plan)
        self.variables = Variables(storage, lambda: self)

    def read(self, term: Read, arguments: list[Val], trouble: Trouble) -> Val:
        family, null = self._model.families[term.family], any_null(arguments)
        result = Var(Val.constant(term.type, None).word, term.family)
        with only_if(~null, "read"):
            bits = self.variables.read(family, [argument.word for argument in arguments], partial(_leave, trouble))
            result.value = from_bits(term.type, bits)
        return Val.of(term.type, result.value, nullable=True)

    def origin(self, term: Origin, subject: Val) -> Val:
        bits = self.origin_of(subject.type, term.function, subject.whole)
        return Val.of(term.type, from_bits(term.type, bits), nullable=True)

    def origin_of(self, type: Type, function: str, word: Int) -> Int:
        null = stored_bits(self._model.types[type.name].origins[function], None)
        return self.looked_up(self.storage.kinds[type.name, function], word, Int(null))

    def looked_up(self, kind: int, word: Int, default: Int) -> Int:
        directory, found = self.storage.directory, Var(default, "found")
        entry = directory.find(kind, [word])
        with when(entry >= 0, "has"):
            found.value = directory.words[entry + VALUE]
        return found.value

    def is_free(self, term: Read | Origin) -> bool:
        return False

    def total(self, term: Aggregate) -> None:
        """The filter always recounts."""

    def listing(self, type: Type) -> None:
        """Objects are listed by their number variables, which may be missing."""

    def each_object(self, binder: Binder, limits: Limits, visit: Callable[[Int], None], trouble: Trouble) -> None:
        base, unused = OBJECTS.size.value, Int(0)
        failed = partial(_leave, trouble)
        lister = _Lister(self._encoding, cast(Builder, None), self.listing, unused, unused, unused, failed, self)
        start = lister.collect(binder.local.type, limits)
        with for_range(start, OBJECTS.size.value, binder.local.name) as position:
            visit(OBJECTS[position])
        OBJECTS.size.value = base


def _leave(trouble: Trouble) -> None:
    FAILED.value = 0
    trouble.leave()


@dataclass
class _Lister(Lister):
    """The general form's walk over origins, with the particle's number variables in place of the graph's."""

    source: Reader

    def _push_generated(self, statement: Family, tag: Int, encode: Callable[[Int], Int], origins: list[Int]) -> None:
        storage, type = self.source.storage, statement.generates
        assert type is not None
        arguments = [from_bits(local.type, bits) for local, bits in zip(statement.parameters, origins, strict=True)]
        count = self.source.variables.read(statement, arguments, self.cycle)
        with each_object(count, *storage.numbering(statement)) as word:
            has_names = bool(storage.model.types[type.name].pinned)
            OBJECTS.push(
                encode(self.source.looked_up(storage.kinds[type.name, None], word, word) if has_names else word)
            )


class Objects:
    """What labels need to know of objects, as `ObjectView` describes it."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._model = reader, reader.storage.model
        self.origin = reader.origin_of

    def statement(self, type: Type, obj: Int) -> Int:
        declared = self._model.types[type.name]
        return (obj - declared.named_count) % len(declared.statements)

    def alias(self, type: Type, obj: Int) -> Int:
        found, first, plan = Var(Int(-1), "alias"), 0, self._reader.storage.plan
        for name, aliases in self._model.types[type.name].aliases:
            if name in plan.kept:
                with when(NOW.value >= plan.lifetimes.aliases[name], "given"):
                    with for_range(0, len(aliases), "name") as position:
                        named = self._reader.variables.read(self._model.families[name], [position], fail_if_pending)
                        found.value = select((named == obj) & (found.value < 0), position + first, found.value)
            first += len(aliases)
        return found.value
