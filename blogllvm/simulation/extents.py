"""Which variables a simulation draws. A function of an Integer has no end of them, so its arguments need a range."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..core.model import Family, FixedFunction, Model, Query, Role
from ..core.observations import observed_arguments
from ..core.terms import Binder, Call, Const, Local, Multiset, OriginBound, Read, Term
from ..core.traversal import walk
from ..errors import BlogError, Diagnostic
from ..library.types import BOOLEAN, INTEGER, TIMESTEP, Kind, Type
from ..names import short_name
from ..worlds.words import suggestion

Ends = tuple[int, int]  # both are included
_LARGEST = 2**53


def checked_ranges(over: Mapping[str, int | range]) -> dict[str, Ends]:
    found = {}
    for name, extent in over.items():
        values = range(extent) if isinstance(extent, numbers.Integral) and not isinstance(extent, bool) else extent
        if not isinstance(values, range) or values.step != 1:
            raise TypeError(f"over takes a count, or a range with a step of 1, for {name}, not {extent!r}")
        if not -_LARGEST < values.start < values.stop < _LARGEST:
            raise ValueError(f"the range for {name} is empty or too large")
        found[name] = values.start, values.stop - 1
    return found


class Extents:
    def __init__(self, prior: Model, observed: Model | None, over: Mapping[str, Ends]) -> None:
        self._prior, self._observed, self._over = prior, observed, over
        self._fixed: dict[tuple[str, int], Ends | None] = {}
        self._uids = itertools.count(-1, -1)
        families = prior.families.values()
        known = {key for family in families for at in range(len(family.parameters)) for key in self._keys(family, at)}
        if unknown := [name for name in over if name not in known]:
            message = f"`{unknown[0]}` is no Integer or Timestep parameter, nor a function or origin that has one"
            listing = f"these are: {', '.join(sorted(known)[:20])}" if known else None
            raise BlogError(Diagnostic(message, hint=suggestion(unknown[0], known) or listing))

    def _keys(self, family: Family, position: int) -> list[str]:
        """What the user may call a parameter, the most exact first."""
        local = family.parameters[position]
        if local.type != INTEGER or family.role is Role.HELPER:
            return []
        own = family.origins[position] if family.origins else family.name
        return [own, short_name(own), local.name, (TIMESTEP if position in family.times else INTEGER).name]

    def _ends(self, family: Family, position: int) -> Ends | None:
        given = next((self._over[key] for key in self._keys(family, position) if key in self._over), None)
        return given or self._of_fixed_data(family, position) or self._of_evidence(family, position)

    def _of_fixed_data(self, owner: Family | FixedFunction, position: int) -> Ends | None:
        """The rows that all the fixed functions have which are read at just this argument."""
        if isinstance(owner, FixedFunction) and owner.rows is not None:
            low, high = owner.rows.ends(position)
            return int(low), int(high)
        if (key := (owner.name, position)) not in self._fixed:
            self._fixed[key] = None  # for a recursion
            found = [ends for use in self._uses(owner, position) if (ends := self._of_fixed_data(*use))]
            self._fixed[key] = (max(low for low, _ in found), min(high for _, high in found)) if found else None
        return self._fixed[key]

    def _uses(self, owner: Family | FixedFunction, position: int) -> Iterator[tuple[Family | FixedFunction, int]]:
        for term in walk(owner.body):
            if isinstance(term, Read | Call):
                used = (
                    self._prior.families[term.family]
                    if isinstance(term, Read)
                    else self._prior.functions[term.function]
                )
                yield from ((used, at) for at, each in enumerate(term.arguments) if each == owner.parameters[position])

    def _of_evidence(self, family: Family, position: int) -> Ends | None:
        if self._observed is None:
            return None
        if family.origins:
            bounds = (bound for pinned in self._observed.pinned_sets for bound in pinned.binder.origins)
            ends = (end for b in bounds if b.function == family.origins[position] for end in (b.low, b.high))
            values = [end.value for end in ends if isinstance(end, Const)]
        else:
            values = observed_arguments(self._observed.families[family.name], position)
        whole = [int(value) for value in values if value is not None]
        return (min(whole), max(whole)) if whole else None

    def _integer_origins(self, type: Type) -> list[tuple[Family, int]]:
        statements = (self._prior.families[name] for name in self._prior.types[type.name].statements)
        return [(s, at) for s in statements for at, local in enumerate(s.parameters) if local.type == INTEGER]

    def of_origins(self, type: Type) -> dict[str, Ends]:
        found = ((s.origins[at], self._ends(s, at)) for s, at in self._integer_origins(type))
        return {origin: ends for origin, ends in found if ends}

    def lacking(self, subject: Family | Type) -> str | None:
        """The name of a parameter or an origin that has no range."""
        if isinstance(subject, Type):
            origins = self._integer_origins(subject) if subject.kind is Kind.OBJECT else []
            return next((s.origins[at] for s, at in origins if self._ends(s, at) is None), None)
        for position, local in enumerate(subject.parameters):
            if local.type == INTEGER and self._ends(subject, position) is None:
                return local.name or subject.name
            if local.type != INTEGER and (origin := self.lacking(local.type)):
                return origin
        return None

    def _binders(self, type: Type) -> list[Binder]:
        """Between them they cover the type. A bound on an origin admits only the objects that have it, or none has."""
        local = Local(type, "x", next(self._uids))
        limited = self._integer_origins(type) if type != BOOLEAN else []
        if not limited:
            return [Binder(local)]
        absent = {s.origins[at]: OriginBound(s.origins[at], Const(INTEGER, None), None) for s, at in limited}
        bounds = {name: dict(absent) for name in self._prior.types[type.name].statements}
        for statement, at in limited:
            function = statement.origins[at]
            bounds[statement.name][function] = OriginBound(function, *_constants(self._ends(statement, at)))
        return list(dict.fromkeys(Binder(local, None, tuple(own.values())) for own in bounds.values()))

    def _reaching(self, family: Family) -> Iterator[Query]:
        choices = [
            [Binder(replace(local, uid=next(self._uids)), _constants(self._ends(family, at)))]
            if local.type == INTEGER
            else self._binders(local.type)
            for at, local in enumerate(family.parameters)
        ]
        for binders in itertools.product(*choices):
            read = Read(family.type, family.name, tuple(binder.local for binder in binders), family.span)
            yield Query(family.name, Multiset(binders, Const(BOOLEAN, True), read), family.span)

    def queries(self) -> Iterator[Query]:
        """Sets whose members are all the objects and variables that have a range. The rest are drawn as needed."""
        for declared in self._prior.types.values():
            if declared.statements and not self.lacking(declared.type):
                span = self._prior.families[declared.statements[0]].span
                for binder in self._binders(declared.type):
                    yield Query(declared.type.name, Multiset((binder,), Const(BOOLEAN, True), binder.local), span)
        for family in self._prior.families.values():
            is_countable = all(
                local.type.kind in (Kind.BOOLEAN, Kind.INTEGER, Kind.OBJECT) for local in family.parameters
            )
            if family.role is Role.RANDOM and is_countable and not self.lacking(family):
                yield from self._reaching(family)


def _constants(ends: Ends | None) -> tuple[Term, Term]:
    assert ends is not None
    return Const(INTEGER, ends[0]), Const(INTEGER, ends[1])
