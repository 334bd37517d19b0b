"""The order of lowering: definitions after those that they use, then evidence, then queries."""

from __future__ import annotations

import dataclasses

from blogllvm_rt.varying import Varying

from ..core import graphs
from ..core import model as core
from ..core.terms import Aggregate, Const, Leaf, Multiset, Op, Read, Term
from ..core.traversal import is_within, parts, tails, walk
from ..library.types import INTEGER, MATRIX, Type, erased
from ..source import Span
from ..typecheck import typed
from . import dependencies
from .data import DataLowering
from .evidence import Evidence
from .knowledge import Knowledge, integer
from .pinning import Pinner
from .recursion import infer_shapes
from .simplification import Simplifier
from .statements import Statements
from .tabling import tabled
from .translation import Translator, names_family

_LARGEST_INLINED = 60  # nodes
_LARGEST_INLINED_FOR_SHAPES = 600  # for a function of a matrix, whose shape is known only where it is called
_COSTLY = ("matrix_inverse", "matrix_determinant", "matrix_log_determinant")


def lower(model: typed.Model, *, pin: bool, inline: bool) -> core.Model:
    """Raises a BlogError for the faults that folding brings to light.

    With `pin`, the members of observed sets become constants where they can. With `inline`, small random functions
    that draw nothing are substituted into their uses, and have no family.
    """
    return _Lowering(model, pin, inline).run()


class _Lowering:
    def __init__(self, model: typed.Model, pin: bool, inline: bool) -> None:
        self.model, self.inline = model, inline
        self.known = Knowledge(model)
        self.translator = Translator(model, self.known)
        self.simplifier = Simplifier(self.known)
        self.pinner = Pinner(self.simplifier, pin)
        self.statements = Statements(self.translator, self.simplifier)
        self.data = DataLowering(model, self.simplifier, self.statements)
        self.families: dict[str, core.Family] = {}  # each after those that it refers to
        self.sizes: list[tuple[Term, Const, Span, int | None]] = []  # of the observed sets that are not pinned
        self.aliases: dict[str, list[tuple[str, tuple[str, ...]]]] = {}

    def run(self) -> core.Model:
        graph = self._definitions()
        evidence = Evidence(self.simplifier, self.pinner, self.families)
        for size in self.sizes:
            evidence.add(*size)
        self.simplifier.folds_data = True
        for subject, value, span, time in self.data.evidence(self.families, evidence.continuity):
            evidence.add(self.simplifier.simplify(subject, {}), self.simplifier.simplify(value, {}), span, time)
        for entry in self.model.evidence:
            for observation in self.statements.observations(entry):
                evidence.add(*observation)
        self.simplifier.folds_data = False
        queries = tuple(
            query
            if isinstance(query.term, Multiset)
            else dataclasses.replace(query, term=evidence.certainty.folded(query.term))
            for entry in self.model.queries
            for query in self.statements.queries(entry)
        )
        self.known.stop_on_errors()
        families = {name: self.data.observed(family) for name, family in evidence.observed_families(graph).items()}
        self.known.stop_on_errors()
        in_source_order = sorted(families.values(), key=lambda family: (family.role.value, family.span.start))
        families = {family.name: family for family in in_source_order}
        functions = {name: entry for name, entry in self.known.functions.items() if name not in self.simplifier.inlined}
        return core.Model(
            self._types(),
            families,
            functions,
            tuple(self.pinner.sets),
            queries,
            (*self.model.warnings, *self.known.warnings),
            self.known.pool,
            has_data=bool(self.model.data.bound.values or self.model.data.counted),
        )

    def _definitions(self) -> graphs.Graph:
        model, translator = self.model, self.translator
        sets = {names_family(k): (k, translator.members(entry.members)) for k, entry in enumerate(model.set_evidence)}
        written: list[core.Family | core.FixedFunction] = [
            translator.function(entry) if isinstance(entry, typed.FixedFunction) else translator.family(entry)
            for entry in (*model.functions.values(), *model.number_statements)
            if not isinstance(entry, typed.OriginFunction)
        ]
        definitions = {entry.name: entry for entry in (*written, *translator.counts)}
        graph = {
            name: [*dependencies.references(*parts(members)), dependencies.type_node(members.element.type)]
            for name, (_, members) in sets.items()
        }
        graph |= {name: dependencies.references(entry.body) for name, entry in definitions.items()}
        given = (
            entry.name for entry in written if isinstance(entry, core.FixedFunction) and self.data.is_given(entry.name)
        )
        graph |= {name: self.data.sets_used_by(name) for name in given}
        graph |= dependencies.type_graph(self.known)
        for component in graphs.components(graph):
            cycle = frozenset(component if graphs.is_cyclic(component, graph) else ())
            if cycle:
                infer_shapes(self.simplifier, [definitions[name] for name in component if name in definitions])
            for name in component:
                if name in sets:
                    self._observed_set(name, *sets[name], cycle, name in graph[name])
                elif name in definitions:
                    self._definition(definitions[name], cycle)
            if cycle:
                lowered = [self.families.get(name) or self.known.functions.get(name) for name in component]
                dependencies.report_certain_cycles(self.known, {entry.name: entry for entry in lowered if entry})
        return graph

    def _definition(self, written: core.Family | core.FixedFunction, cycle: frozenset[str]) -> None:
        if isinstance(written, core.FixedFunction) and self.data.is_given(written.name):
            rows = self.data.fixed_rows(written.name)
            self.known.functions[written.name] = dataclasses.replace(written, type=rows.type, rows=rows)
            self.known.shapes[written.name] = rows.type
            if rows.cell_count == len(rows.values):
                self.known.never_null.add(written.name)
            return
        name, body = written.name, self.simplifier.simplify(written.body, {})
        if not self.known.may_be_null(body):
            self.known.never_null.add(name)
        body = tabled(self.simplifier, body, cycle)
        if written.type == MATRIX:
            written = dataclasses.replace(written, type=self.known.shapes.setdefault(name, body.type))
        takes_matrix = any(parameter.type == MATRIX for parameter in written.parameters)
        is_small = not cycle and is_within(body, _LARGEST_INLINED_FOR_SHAPES if takes_matrix else _LARGEST_INLINED)
        if isinstance(written, core.FixedFunction):
            self.known.functions[name] = dataclasses.replace(written, body=body)
            if is_small:
                self.simplifier.inlined[name] = written.parameters, body
        elif self.inline and is_small and written.role is core.Role.RANDOM and _is_cheap_and_certain(body):
            self.simplifier.inlined[name] = written.parameters, body
        else:
            self.families[name] = dataclasses.replace(written, body=body)
            counts = [tail.value for tail in tails(body) if isinstance(tail, Const) and tail.value is not None]
            if written.role is core.Role.NUMBER and min(counts, default=0) < 0:
                self.known.error(f"the number of objects cannot be {min(counts)}", written.span)

    def _observed_set(
        self, name: str, position: int, written: Multiset, cycle: frozenset[str], uses_itself: bool
    ) -> None:
        entry = self.model.set_evidence[position]
        if uses_itself:
            self.known.error("this set's condition uses the names that it introduces", entry.members.span)
        members = self.simplifier.members(written, {}, entry.members.span)
        time = self.statements.set_time(position)
        if not cycle and (first := self.pinner.pin(members, entry.names, entry.span, time)) is not None:
            # Rows that are sorted into several sets have other constants in other data.
            is_sorted = members.element.type in self.model.data.counted and not isinstance(members.condition, Const)
            self.simplifier.pinned[name] = Varying(first, f"{members.element.type}.{name}") if is_sorted else first
            return
        size = Aggregate(INTEGER, "size", members, entry.span)
        self.sizes.append((self.simplifier.substitute(size, {}), integer(len(entry.names)), entry.span, time))
        if entry.names:
            self.aliases.setdefault(members.element.type.name, []).append((name, tuple(entry.names)))
            self._definition(self.translator.names(position), cycle)

    def _types(self) -> dict[str, core.ObjectType]:
        origins: dict[str, dict[str, Type]] = {name: {} for name in self.model.types}
        for function in self.model.functions.values():
            if isinstance(function, typed.OriginFunction):
                origins[function.subject.name][function.name] = erased(function.type)
        return {
            name: core.ObjectType(
                entry.type,
                entry.distinct,
                tuple(self.pinner.names[entry.type]),
                origins[name],
                tuple(statement.name for statement in self.known.statements[entry.type]),
                tuple(self.aliases.get(name, ())),
                entry.type in self.model.data.counted,
            )
            for name, entry in self.model.types.items()
        }


def _is_cheap_and_certain(body: Term) -> bool:
    """A walk over a set or a factorisation is worth a variable that remembers its result. A plain count is not."""
    return not any(
        isinstance(node, Leaf)
        or (isinstance(node, Op) and node.name in _COSTLY)
        or (isinstance(node, Aggregate) and (node.kind != "size" or any(isinstance(n, Read) for n in walk(node))))
        for node in walk(body)
    )
