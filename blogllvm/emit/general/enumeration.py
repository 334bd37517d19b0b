"""List a type's objects by instantiating the number variables that can generate them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from blogllvm_rt.faults import check_stop
from blogllvm_rt.graph import objects
from blogllvm_rt.graph.building import Builder
from blogllvm_rt.staging import Bool, Function, Int, Var, for_range, loop, only_if, ret, when

from ...core.graphs import ancestors
from ...core.model import Family
from ...errors import BlogError, Diagnostic
from ...library.types import INTEGER, REAL, Type
from ..evaluation.access import Limits
from ..evaluation.leaves import Listing
from ..evaluation.sets import OBJECTS, each_integer
from ..evaluation.tables import static_size
from ..values import Val, to_bits
from .encoding import Encoding

Walk = Callable[[Callable[[Int], None]], None]


@dataclass
class Lister:
    """Lists go on the stack OBJECTS. `cycle` is emitted where a count turns out to wait for the reader."""

    encoding: Encoding
    builder: Builder
    held: Callable[[Type], Listing | None]  # the objects of a type that lives outside the graph
    reader: Int
    own_tag: Int
    ancestors_tag: Int
    cycle: Callable[[], None]

    def collect(self, type: Type, limits: Limits) -> Int:
        """Push the objects that the limits admit, and give where they start. Their ancestors may lie below."""
        if not limits:
            start = OBJECTS.size.value
            parameters = [("reader", Int), ("tag", Int), ("ancestors_tag", Int)]
            whole = Function(f"members.{type.name}", parameters, Bool, partial(self._emit_whole, type))
            with when(~whole(self.reader, self.own_tag, self.ancestors_tag), "cycle", rare=True):
                self.cycle()
            return start
        statements = self._statements(type)
        listed: dict[Type, Walk] = {}
        walks = {
            s.name: [partial(_walk_limit, *limits[f]) if f in limits else self._walk(s, f, listed) for f in s.origins]
            for s in statements
            if not any(limits[f][0].null.known is (f in s.origins) for f in limits)
        }
        start = self._push_distinct(type, lambda word: word)
        for statement in (statement for statement in statements if statement.name in walks):
            is_admitted = Bool(True)
            for function in (function for function in limits if function not in statement.origins):
                is_admitted &= limits[function][0].null & (limits[function][1] is None)
            with only_if(is_admitted, statement.name):
                _nest(walks[statement.name], partial(self._push_generated, statement, self.own_tag, lambda word: word))
        return start

    def _statements(self, type: Type) -> list[Family]:
        model = self.encoding.model
        return [model.families[name] for name in model.types[type.name].statements]

    def _walk(self, statement: Family, function: str, listed: dict[Type, Walk]) -> Walk:
        """A walk over all values of an origin. A generated type is collected now, once."""
        type = statement.parameters[statement.origins.index(function)].type
        if type in (INTEGER, REAL):
            message = f"a set has no end, since {statement.name} generates objects for every {type}"
            raise BlogError(Diagnostic(message, statement.span, f"Bound {function} in the condition of each set."))
        if type not in listed:
            size = static_size(self.encoding.model, type)
            listing = Listing(Int(size), lambda index: index) if size is not None else self.held(type)
            if listing is None:
                inner = replace(self, own_tag=self.ancestors_tag)
                start = inner.collect(type, {})
                listing = Listing(OBJECTS.size.value - start, lambda index: OBJECTS[start + index])
            listed[type] = partial(_walk_listing, listing)
        return listed[type]

    def _push_distinct(self, type: Type, encode: Callable[[Int], Int]) -> Int:
        start = OBJECTS.size.value
        if count := len(self.encoding.model.types[type.name].distinct):
            with for_range(0, count, "distinct") as word:
                OBJECTS.push(encode(word))
        return start

    def _push_generated(self, statement: Family, tag: Int, encode: Callable[[Int], Int], origins: list[Int]) -> None:
        encoding = self.encoding
        assert statement.generates is not None
        family, traits = Int(encoding.numbers[statement.name]), Int(encoding.traits(statement))
        owner = self.builder.demand(self.reader, tag, family, traits, origins)
        with when(owner == 0, "cycle", rare=True):
            self.cycle()
        with objects.each(owner) as obj:
            OBJECTS.push(encode(encoding.word_of(statement.generates, obj)))

    def _emit_whole(self, type: Type, reader: Int, own_tag: Int, ancestors_tag: Int) -> Bool:
        lister = replace(
            self, reader=reader, own_tag=own_tag, ancestors_tag=ancestors_tag, cycle=lambda: ret(Bool(False))
        )
        lister._push_all(type)
        return Bool(True)

    def _push_all(self, type: Type) -> None:
        """Types that generate each other are listed together, each entry with its type's number as the last digit."""
        sources, model = self.encoding.origin_types, self.encoding.model
        above = sorted(ancestors(sources, sources[type.name]))
        kin = [model.types[name].type for name in above if type.name in ancestors(sources, [name])]
        tag, kin = (self.ancestors_tag, kin) if kin else (self.own_tag, [type])
        base, listed = OBJECTS.size.value, dict[Type, Walk]()
        statements = [statement for each in kin for statement in self._statements(each)]
        for statement in statements:
            for function, local in zip(statement.origins, statement.parameters, strict=True):
                if local.type not in kin:
                    self._walk(statement, function, listed)

        def encoder(of: Type | None) -> Callable[[Int], Int]:
            return lambda word: word * len(kin) + next(n for n, each in enumerate(kin) if each == of)

        start = OBJECTS.size.value
        for each in kin:
            self._push_distinct(each, encoder(each))
        recursive = [s for s in statements if any(local.type in kin for local in s.parameters)]
        for statement in statements:
            if statement not in recursive:
                push = partial(self._push_generated, statement, tag, encoder(statement.generates))
                _nest([listed[local.type] for local in statement.parameters], push)
        if recursive:
            newest = Var(start, "newest")
            with loop("generation") as growing:
                check_stop()
                growing.leave_if(newest.value == OBJECTS.size.value)
                for statement in recursive:
                    push = partial(self._push_generated, statement, tag, encoder(statement.generates))
                    for walks in _walks_with_newest(statement, kin, listed, start, newest.value):
                        _nest(walks, push)
                newest.value += 1
        end = Var(base, "end")

        def keep(word: Int) -> None:
            OBJECTS[end.value] = word
            end.value += 1

        _walk_entries(kin, type, start, OBJECTS.size.value, keep)
        OBJECTS.size.value = end.value


def _walks_with_newest(
    statement: Family, kin: list[Type], listed: dict[Type, Walk], start: Int, newest: Int
) -> list[list[Walk]]:
    """Each combination of origins is met once: when its newest entry is, at the first parameter that has it."""
    types = [local.type for local in statement.parameters]

    def walk(position: int, first_newest: int) -> Walk:
        if types[position] not in kin:
            return listed[types[position]]
        low, high = newest if position == first_newest else start, newest if position < first_newest else newest + 1
        return partial(_walk_entries, kin, types[position], low, high)

    return [
        [walk(position, first) for position in range(len(types))] for first, type in enumerate(types) if type in kin
    ]


def _walk_entries(kin: list[Type], type: Type, start: Int, stop: Int, visit: Callable[[Int], None]) -> None:
    with for_range(start, stop, "entry") as position:
        entry = OBJECTS[position]
        with only_if(entry % len(kin) == kin.index(type) if len(kin) > 1 else Bool(True), type.name):
            visit(entry // len(kin))


def _walk_listing(listing: Listing, visit: Callable[[Int], None]) -> None:
    with for_range(0, listing.count, "origin") as index:
        visit(Int(listing.at(index)))


def _walk_limit(low: Val, high: Val | None, visit: Callable[[Int], None]) -> None:
    if high is None:
        with only_if(~low.null, "origin"):
            visit(to_bits(low.word))
    else:
        with each_integer(low, high) as integer:
            visit(integer)


def _nest(walks: Sequence[Walk], visit: Callable[[list[Int]], None], chosen: Sequence[Int] = ()) -> None:
    if len(chosen) == len(walks):
        visit(list(chosen))
    else:
        walks[len(chosen)](lambda word: _nest(walks, visit, [*chosen, word]))
