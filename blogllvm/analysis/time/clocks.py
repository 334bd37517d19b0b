"""Which parameter places a family's variables in time, and when objects are born."""

from __future__ import annotations

from ...core.graphs import ancestors
from ...core.model import Family, Model, ObjectType
from ...library.types import Kind, Type
from ..dependencies import generated


class Clocks:
    def __init__(self, model: Model) -> None:
        self._model = model
        # The Timestep origin of each type whose objects all have one.
        self.births = {name: birth for name, declared in model.types.items() if (birth := self._birth(declared))}
        statements = {name: [model.families[s] for s in declared.statements] for name, declared in model.types.items()}
        sources = {
            name: [local.type.name for each in own for local in each.parameters if generated(model, local.type)]
            for name, own in statements.items()
        }
        timed = {name for name, own in statements.items() if any(each.times for each in own)}
        self._mortal = {name for name in model.types if not timed.isdisjoint(ancestors(sources, [name]))}

    def _birth(self, declared: ObjectType) -> str | None:
        statements = [self._model.families[name] for name in declared.statements]
        shared = set(declared.origins).intersection(*({s.origins[p] for p in s.times} for s in statements))
        return min(shared) if shared and statements and not declared.distinct else None

    def is_born(self, type: Type) -> bool:
        return type.kind is Kind.OBJECT and type.name in self.births

    def is_mortal(self, type: Type) -> bool:
        """Whether time keeps making objects of the type, so that old ones must be forgotten."""
        return type.kind is Kind.OBJECT and type.name in self._mortal

    def of(self, family: Family) -> int | None:
        """The position of its first Timestep, or else of the first object with a time of birth."""
        born = (position for position, local in enumerate(family.parameters) if self.is_born(local.type))
        return family.times[0] if family.times else next(born, None)
