"""While a first world is sought, an observation weighs less the further it is missed."""

from __future__ import annotations

from blogllvm_rt.staging import Int, select, when
from blogllvm_rt.staging.maths import minimum
from blogllvm_rt.weights import Weight

from ..evaluation.terms import evaluating_variable
from ..start.distance import distance
from ..start.starting_values import IS_SQUARED, SLOPE
from .columns import HeldFamily
from .store import Store

_FURTHEST = 1e100  # and for NaN, so that the weight stays a number


def weigh_distance(store: Store, held: HeldFamily, arguments: list[Int], weight: Weight) -> None:
    family, index = held.family, held.index(arguments)
    with when(SLOPE.value > 0, "repair", rare=True), when(held.is_observed(index), "observed"):
        with evaluating_variable(store.facts, store, family, arguments, lambda: None) as evaluator:
            missed = minimum(distance(evaluator, family.body, held.at(index)), _FURTHEST)
            weight.add_rare_log(-SLOPE.value * missed * select(IS_SQUARED.value != 0, missed, 1))
