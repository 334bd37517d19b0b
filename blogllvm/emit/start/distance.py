"""How far a tree is from allowing a value. It only guides the search for a first world, so it may be rough."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from blogllvm_rt import arithmetic
from blogllvm_rt.staging import Bool, Real, Var, only_if, select
from blogllvm_rt.staging.maths import fabs, maximum, minimum

from ...analysis.slopes import NUMBERS, compares_numbers, has_moving_ends
from ...core.terms import Aggregate, Case, Const, If, Leaf, Let, Op, Term
from ...library.types import BOOLEAN
from ..evaluation import sets
from ..evaluation.branching import branch, is_speculative
from ..evaluation.terms import Evaluator
from ..values import Val, any_null, as_real, same_word

_LEAST = 1e-9  # of a test that fails, where its two sides are equal
_UNSEEN = 1e3  # of a branch that is not safe to evaluate unless it is taken
_NEVER = 1e9


def distance(evaluator: Evaluator, term: Term, value: Val) -> Real:
    if term.type != BOOLEAN:
        return _distances(evaluator, term, [value])[0]
    to_true, to_false = _truth_distances(evaluator, term)
    return select(value.is_true, to_true, to_false)


def _truth_distances(evaluator: Evaluator, term: Term) -> list[Real]:
    return _distances(evaluator, term, [Val.constant(BOOLEAN, True), Val.constant(BOOLEAN, False)])


def _distances(evaluator: Evaluator, term: Term, wanted: Sequence[Val]) -> list[Real]:
    """For a Boolean term, `wanted` is true and then false."""
    if isinstance(term, Let):
        evaluator.bind(term.local, evaluator.value(term.value))
        return _distances(evaluator, term.body, wanted)
    if isinstance(term, If):
        return _to_nearest_arm(evaluator, term, wanted)
    if isinstance(term, Case):
        found = [Var(Real(0), "distance") for _ in wanted]
        branch(evaluator, term, lambda arm: _assign(found, _distances(evaluator, arm, wanted)))
        return [each.value for each in found]
    if isinstance(term, Op) and term.name in ("holds", "negation"):
        return _truth_distances(evaluator, term.operands[0])[:: -1 if term.name == "negation" else 1]
    if isinstance(term, Aggregate) and term.kind == "any":
        return _to_some_and_none(evaluator, term)
    if compares_numbers(term):
        a, b = operands = evaluator.values(term.operands)
        truth: Bool = (same_word if term.name == "equal" else getattr(arithmetic, term.name))(a.word, b.word)
        gap = select(any_null(operands), _UNSEEN, fabs(as_real(a.word) - as_real(b.word)) + _LEAST)
        return [select(truth, 0, gap), select(truth, Real(1) if term.name == "equal" else gap, 0)]
    if has_moving_ends(term):
        parameters = evaluator.values(term.parameters)
        low, high = map(Real, term.distribution.support(*((as_real(each.word),) * 2 for each in parameters)))
        return [maximum(maximum(low - as_real(value.word), as_real(value.word) - high), 0) for value in wanted]
    if isinstance(term, Leaf):
        return [Real(0) for _ in wanted]
    own = evaluator.value(term)
    return [select(same_word(own.word, value.word), 0, _apart(term, own, value)) for value in wanted]


def _apart(term: Term, own: Val, value: Val) -> Real:
    if isinstance(term, Const):
        return Real(_NEVER)
    if term.type not in NUMBERS:
        return Real(1)
    return select(any_null([own, value]), _UNSEEN, fabs(as_real(own.word) - as_real(value.word)))


def _assign(variables: Sequence[Var[Real]], values: Sequence[Real]) -> None:
    for variable, value in zip(variables, values, strict=True):
        variable.value = value


def _to_nearest_arm(evaluator: Evaluator, term: If, wanted: Sequence[Val]) -> list[Real]:
    def behind(cost: Real, part: Term, values: Sequence[Val] | None) -> list[Real]:
        """The distances within a part of the tree, which is taken if `cost` is 0."""
        found = [Var(Real(_UNSEEN), "distance") for _ in values or range(2)]
        with only_if(Bool(True) if is_speculative(evaluator, [part]) else cost == 0, "taken"):
            _assign(found, _distances(evaluator, part, values) if values else _truth_distances(evaluator, part))
        return [each.value for each in found]

    passed, nearest = Real(0), [Real(_NEVER) for _ in wanted]
    for condition, arm in (*term.arms, (None, term.otherwise)):
        to_true, to_false = (Real(0), Real(0)) if condition is None else behind(passed, condition, None)
        cost = passed + to_true
        nearest = [minimum(cost + own, best) for own, best in zip(behind(cost, arm, wanted), nearest, strict=True)]
        passed += to_false
    return nearest


def _to_some_and_none(evaluator: Evaluator, term: Aggregate) -> list[Real]:
    nearest, total = Var(Real(_UNSEEN), "to.some"), Var(Real(0), "to.none")

    def visit(_: Val) -> None:
        to_true, to_false = _truth_distances(evaluator, term.members.condition)
        nearest.value = minimum(to_true, nearest.value)
        total.value += to_false

    always = Const(BOOLEAN, True)
    sets.each_member(evaluator, replace(term.members, condition=always, element=always), visit)
    return [nearest.value, total.value]
