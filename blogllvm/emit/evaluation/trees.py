"""The one routine that emits a decision tree, whatever the storage and whatever happens at its leaves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from blogllvm_rt.staging import Int, Real, Var, current_module, located

from ...analysis import Facts
from ...analysis.trees import branches, is_certain
from ...core.model import Family
from ...core.terms import Case, Categorical, Choice, Draw, If, Let, Term
from ...library.types import INTEGER
from ..values import Val
from .access import Access
from .arrival import Arrival
from .branching import branch, is_speculative, select_arm
from .choices import reach_categorical, reach_choice
from .draws import reach_draw
from .leaves import Leaf, Point
from .tables import Grid, Row, Tabulation
from .terms import Evaluator, evaluating_variable


def decide(
    facts: Facts,
    access: Access,
    family: Family,
    arguments: Sequence[Int | Real],
    at_leaf: Callable[[Leaf], None],
    failed: Callable[[], None],
) -> None:
    """Emit `at_leaf` for each leaf that a variable's tree can reach, and `failed` for where it meets a fault."""
    with located(family.span), evaluating_variable(facts, access, family, arguments, failed) as evaluator:
        _walk(Arrival(evaluator, family, at_leaf), family.body)


def _walk(arrival: Arrival, term: Term) -> None:
    evaluator = arrival.evaluator
    with located(getattr(term, "span", None)):
        if (table := _tabulation(arrival, term)) is not None:
            row = Var(Int(0), "row")
            _find_row(evaluator, term, table, row)
            arrival.at_leaf(Row(table, row.value))
        elif is_certain(term):
            arrival.at_leaf(Point(arrival.counted(evaluator.value(term))))
        elif isinstance(term, Let):
            evaluator.bind(term.local, evaluator.value(term.value))
            _walk(arrival, term.body)
        elif isinstance(term, If | Case):
            branch(evaluator, term, partial(_walk, arrival))
        elif isinstance(term, Draw):
            reach_draw(arrival, term)
        elif isinstance(term, Categorical):
            reach_categorical(arrival, term)
        elif isinstance(term, Choice):
            reach_choice(arrival, term)


def _tabulation(arrival: Arrival, term: Term) -> Tabulation | None:
    if arrival.is_count:
        return None
    model, name = arrival.evaluator.model, arrival.family.name
    return current_module().once(("tabulation", id(term)), lambda: Tabulation.of(model, name, term))


def _find_row(evaluator: Evaluator, term: Term, table: Tabulation, row: Var[Int]) -> None:
    if isinstance(term, Case) and id(term) in table.rows:
        row.value = Grid(evaluator.model, term).cell(evaluator.values(term.keys)) + table.rows[id(term)]
    elif not branches(term):
        row.value = table.rows[id(term)]
    elif isinstance(term, Let):
        evaluator.bind(term.local, evaluator.value(term.value))
        _find_row(evaluator, term.body, table, row)
    elif isinstance(term, If) and is_speculative(evaluator, _switches(term, table)):

        def row_of(arm: Term) -> Val:
            _find_row(evaluator, arm, table, row)
            return Val.of(INTEGER, row.value)

        row.value = select_arm(evaluator, term, row_of).whole
    elif isinstance(term, If | Case):
        branch(evaluator, term, lambda arm: _find_row(evaluator, arm, table, row), share=False)


def _switches(term: Term, table: Tabulation) -> list[Term]:
    """What must be evaluated to find the row, for every branch."""
    if isinstance(term, If):
        below = [switch for arm in branches(term) for switch in _switches(arm, table)]
        return [*(condition for condition, _ in term.arms), *below]
    if isinstance(term, Case) and id(term) in table.rows:
        return list(term.keys)
    return [term] if branches(term) else []
