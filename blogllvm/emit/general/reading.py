"""How a query, or a tree in the general form, reads the world: from an array if it can, else from the graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.graph import edges, nodes
from blogllvm_rt.graph.building import Builder
from blogllvm_rt.staging import Bool, Cell, Int, Var, for_range, only_if, region, select, when

from ...analysis.sites import Reference
from ...core.terms import Aggregate, Binder, Origin, Read
from ...library.types import INTEGER, Type
from ...source import Span
from ..evaluation.access import Limits, Trouble, naming
from ..evaluation.leaves import Listing
from ..evaluation.sets import OBJECTS
from ..held.store import Store
from ..names import own
from ..values import Val, any_null, from_bits, to_bits, word_kind
from .encoding import Encoding
from .enumeration import Lister

CYCLE_HINT = "In this world it is its own ancestor. Make sure that the conditions break every circle."


def forward_cell(name: str, type: Type) -> Cell[Int]:
    """Where a variable that only queries need is kept while they are evaluated."""
    return Cell(word_kind(type), own(name))


class Reader:
    def __init__(
        self,
        store: Store,
        encoding: Encoding,
        builder: Builder,
        span: Span | None = None,
        node: Int | None = None,
        tags: Mapping[tuple[int, Reference], int] | None = None,
    ) -> None:
        """`node` is the variable whose tree reads. A query has none, and leaves no edges."""
        self._store, self._encoding, self._builder, self._span = store, encoding, builder, span
        self._node, self._tags = Int(0) if node is None else node, tags or {}

    def _tag(self, term: object, kind: Reference) -> Int:
        return Int(self._tags.get((id(term), kind), edges.tag(edges.FIRST_SITE)))

    def read(self, term: Read, arguments: list[Val], trouble: Trouble) -> Val:
        facts, held = self._store.facts, self._store.families.get(term.family)
        if held is not None and facts.is_held(term):
            return held.read(arguments)
        if term.family in facts.forward:
            return Val.of(
                term.type, forward_cell(term.family, term.type).value, facts.ranges.families[term.family].null
            )
        family, result = facts.model.families[term.family], Var(Val.constant(term.type, None).word, term.family)
        with region("read") as reading:
            reading.leave_if(any_null(arguments))
            if held is not None:
                words = [argument.whole for argument in arguments]
                with only_if(held.has(words), "held"):
                    with only_if(held.is_observed(held.index(words)) if held.layout.has_gaps else Bool(True), "held"):
                        result.value = held.values[held.index(words)]
                        reading.leave()
            number, traits = Int(self._encoding.numbers[family.name]), Int(self._encoding.traits(family))
            keys = [to_bits(argument.word) for argument in arguments]
            node = self._builder.demand(self._node, self._tag(term, Reference.VARIABLE), number, traits, keys)
            if family.name in facts.cyclic:
                trouble.fail_if(node == 0, (*naming(family, arguments), " depends on itself"), term.span, CYCLE_HINT)
            result.value = from_bits(term.type, nodes.VALUE[node])
        return Val.of(term.type, result.value, nullable=True)

    def origin(self, term: Origin, subject: Val) -> Val:
        if subject.type.name in self._store.populations:
            return self._store.origin(term, subject)
        node = self._encoding.node_of(subject.type, subject.whole)
        with when(node != 0, "generated"):
            edges.record(self._node, node, self._tag(term, Reference.ORIGIN))
        return Val.of(term.type, from_bits(term.type, self.origin_of(subject.type, term.function, node)), nullable=True)

    def origin_of(self, type: Type, function: str, node: Int) -> Int:
        model, owner = self._store.model, nodes.OWNER[node]
        result = Var(to_bits(Val.constant(model.types[type.name].origins[function], None).word), function)
        for statement in (model.families[name] for name in model.types[type.name].statements):
            if function in statement.origins:
                with when(nodes.FAMILY[owner] == self._encoding.numbers[statement.name], statement.name):
                    result.value = self._builder.directory.key(owner, statement.origins.index(function))
        return result.value

    def is_free(self, term: Read | Origin) -> bool:
        if isinstance(term, Origin):
            return term.subject.type.name in self._store.populations
        return term.family in self._store.families and self._store.families[term.family].layout.complete

    def total(self, term: Aggregate) -> None:
        """The general form always recounts."""

    def listing(self, type: Type) -> Listing | None:
        return self._store.listing(type) if type.name in self._store.populations else None

    def each_object(self, binder: Binder, limits: Limits, visit: Callable[[Int], None], trouble: Trouble) -> None:
        type, base = binder.local.type, OBJECTS.size.value
        cycle = partial(
            trouble.fail_if, Bool(True), (f"the number of objects of {type} depends on itself",), self._span, CYCLE_HINT
        )
        tags = self._tag(binder, Reference.SET), self._tag(binder, Reference.ANCESTORS)
        start = Lister(self._encoding, self._builder, self.listing, self._node, *tags, cycle).collect(type, limits)
        with for_range(start, OBJECTS.size.value, binder.local.name) as position:
            visit(OBJECTS[position])
        OBJECTS.size.value = base


class Objects:
    """What labels need to know of objects, as `ObjectView` describes it."""

    def __init__(self, store: Store, encoding: Encoding, builder: Builder) -> None:
        self._store, self._encoding, self._reader = store, encoding, Reader(store, encoding, builder)

    def statement(self, type: Type, obj: Int) -> Int:
        if type.name in self._store.populations:
            return self._store.populations[type.name].statement_of(obj)
        number = Int(0)
        if self._encoding.has_objects(type):
            family = nodes.FAMILY[nodes.OWNER[self._encoding.node_of(type, obj)]]
            for position, name in enumerate(self._store.model.types[type.name].statements):
                number = select(family == self._encoding.numbers[name], Int(position), number)
        return number

    def alias(self, type: Type, obj: Int) -> Int:
        found, first, model = Var(Int(-1), "alias"), 0, self._store.model
        for name, aliases in model.types[type.name].aliases:
            family = model.families[name]
            with for_range(0, len(aliases), "name") as position:
                read, trouble = Read(type, name, family.parameters, family.span), Trouble((), fail_if_pending)
                is_named = self._reader.read(read, [Val.of(INTEGER, position)], trouble).whole == obj
                found.value = select(is_named & (found.value < 0), position + first, found.value)
            first += len(aliases)
        return found.value

    def origin(self, type: Type, function: str, obj: Int) -> Int:
        if type.name in self._store.populations:
            return self._store.populations[type.name].origins[function][obj]
        if not self._encoding.has_objects(type):
            return Int(-1)  # the world has only the type's distinct objects
        return self._reader.origin_of(type, function, self._encoding.node_of(type, obj))
