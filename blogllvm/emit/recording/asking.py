"""Emit one query, or one row of a group of queries that differ only in their constants."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from blogllvm_rt.faults import CULPRIT, fail_if_pending
from blogllvm_rt.staging import Int, Table

from ...analysis import Facts
from ...analysis.alike import Alike, gather
from ...analysis.facts import query_term
from ...core.model import Model
from ...core.terms import Aggregate, Multiset
from ...program.protocol import QUERY
from ..culprits import blame, culprit_number
from ..evaluation import sets
from ..evaluation.access import Access
from ..evaluation.terms import Evaluator, evaluating
from ..values import Val, table_of
from .statistics import Recording


def query_groups(model: Model, trait: Callable[[int], Hashable], fewest: int) -> list[Alike]:
    def kind(index: int) -> Hashable:
        return isinstance(model.queries[index].term, Multiset), trait(index)

    return gather([query_term(query) for query in model.queries], kind, fewest)


def fill_blanks(evaluator: Evaluator, group: Alike, row: Int) -> None:
    for blank, constants in group.blanks.items():
        table = table_of(blank.type, f"{evaluator.name}.blank", constants)
        evaluator.bind(blank, Val.of(blank.type, table[row], None in constants))


def ask(facts: Facts, access: Access, recording: Recording, group: Alike, row: Int, *, blames: bool) -> Int:
    """Evaluate a query and record it, and give its index. With `blames`, it is named for any limit that is met."""
    queries, place = [facts.model.queries[index] for index in group.members], recording.place(group.members, row)
    if blames and len(queries) == 1:
        blame(queries[0])
    elif blames:
        CULPRIT.value = Table(Int, "query.culprit", list(map(culprit_number, queries)))[row]
    subject = ("the query ", queries[0].text if len(queries) == 1 else Val.of(QUERY, place.index))
    with evaluating(facts, access, "query", subject, fail_if_pending) as evaluator:
        fill_blanks(evaluator, group, row)
        if isinstance(queries[0].term, Multiset):
            assert isinstance(group.term, Aggregate)
            with recording.members(place) as add:
                sets.each_member(evaluator, group.term.members, lambda member: add(member.word))
        else:
            recording.value(place, evaluator.value(group.term).word)
    return place.index
