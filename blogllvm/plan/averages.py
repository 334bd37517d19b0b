"""Choose the queries that are recorded by a conditional distribution, which has less variance than a draw."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from blogllvm_rt.varying import Varying

from ..analysis import Facts
from ..analysis.dependencies import population
from ..analysis.trees import whole_type
from ..core.observations import is_observed_at
from ..core.terms import Aggregate, Case, Const, If, Let, Local, Multiset, Op, Origin, Read, Term
from ..core.traversal import children, is_within, walk
from ..library.types import REAL
from .moves import Average, Conjugate, Idle, Method, Move, OriginMove, Support, Update

_MOST_AVERAGED = 64  # each adds a loop to its kernel
_LARGEST_QUERY = 40  # nodes; it is evaluated for every candidate


def choose_averages(facts: Facts, sweep: Sequence[Move]) -> tuple[Average, ...]:
    averages: list[Average] = []
    for index, query in enumerate(facts.model.queries):
        term = query.term
        if isinstance(term, Aggregate) and term.kind == "size" and (counted := whole_type(term.members)):
            averages += (
                Average(index, m.name, None, vouches=False)
                for m in sweep
                if isinstance(m, Idle) and m.type == counted.type
            )
        elif len(averages) < _MOST_AVERAGED and not isinstance(term, Multiset) and _is_at_hand(facts, term):
            choice = next(_choices(facts, term, sweep), None)
            averages += [Average(index, choice[0].name, choice[1], _vouches(facts, choice[0], sweep))] if choice else []
    return tuple(averages)


def _vouches(facts: Facts, move: Move, sweep: Sequence[Move]) -> bool:
    """No latent child can hold the variable back; or chains start from all its values, and can leave them."""
    if not any(facts.layouts[step.family].has_latent for step in move.steps):
        return True
    is_single = isinstance(move, Update) and not facts.layouts[move.family].dimensions
    return is_single and any(other.name == f"{move.name}.deep" for other in sweep)


def _is_at_hand(facts: Facts, term: Term) -> bool:
    """Whether it is cheap, cannot fail, and reads only what is held."""

    def is_plain(node: Term) -> bool:
        if isinstance(node, Read):
            return facts.is_held(node)
        if isinstance(node, Origin):
            return population(node.subject.type.name) in facts.held
        return isinstance(node, Const | Local | Let | Op | If | Case)

    if any(declared.aliases for declared in facts.model.types.values()) or not is_within(term, _LARGEST_QUERY):
        return False
    return all(map(is_plain, walk(term))) and not facts.ranges.explore(term).can_fail


def _choices(facts: Facts, term: Term, sweep: Sequence[Move]) -> Iterator[tuple[Move, int | None]]:
    if term.type == REAL:
        reads = [node.family for node in walk(term) if isinstance(node, Read)]
        if isinstance(term, Read) and reads.count(term.family) == 1:
            yield from ((m, None) for m in sweep if isinstance(m, Conjugate) and m.family == term.family)
        return
    plain = [
        move for move in sweep if not (move.is_rare or move.thinned_by) and not any(step.follows for step in move.steps)
    ]
    for node in walk(term):
        if any(isinstance(inner, Const) and isinstance(inner.value, Varying) for inner in children(node)):
            continue  # the kernel would hold its place as a constant
        if isinstance(node, Origin) and isinstance(node.subject, Const) and node.subject.value is not None:
            if node.subject.value >= len(facts.model.types[node.subject.type.name].distinct):
                moves = (m for m in plain if isinstance(m, OriginMove) and m.method is Method.GIBBS)
                yield from ((m, int(node.subject.value)) for m in moves if m.type == node.subject.type)
        elif isinstance(node, Read) and all(isinstance(argument, Const) for argument in node.arguments):
            arguments = tuple(argument.value for argument in node.arguments if isinstance(argument, Const))
            pivot = facts.layouts[node.family].index(arguments)
            if pivot is not None and not is_observed_at(facts.model.families[node.family], arguments):
                updates = (m for m in plain if isinstance(m, Update) and m.method is Method.GIBBS)
                yield from ((m, pivot) for m in updates if m.family == node.family and m.support is not Support.LISTED)
