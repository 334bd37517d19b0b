"""From a parametric distribution to its leaf, with the checks that its parameters need."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from blogllvm_rt.matrices.heap import Scratch
from blogllvm_rt.staging import Bool, Int, Real
from blogllvm_rt.staging.maths import fabs

from ...analysis import Facts
from ...analysis.rounding import is_always_below
from ...core.terms import Const, Draw, Read, Term
from ...core.traversal import tails
from ...library.distributions import Parameter
from ...library.types import REAL
from ..matrices.leaves import pending_leaf
from ..values import Val, Word, any_null
from .arrival import Arrival
from .leaves import Parametric
from .terms import Evaluator


def reach_draw(arrival: Arrival, term: Draw) -> None:
    if term.distribution.shape is not None:
        _draw_with_matrices(arrival, term)
    else:
        _draw(arrival, term, arrival.evaluator.values(term.parameters))


def _draw_with_matrices(arrival: Arrival, term: Draw) -> None:
    leaf = pending_leaf(arrival.evaluator.matrices, term)

    def proceed() -> None:
        scratch = Scratch()
        arrival.at_leaf(leaf.finish(scratch))
        scratch.end()

    arrival.unless_null(leaf.null, proceed)


def _draw(arrival: Arrival, term: Draw, parameters: list[Val]) -> None:
    distribution, trouble = term.distribution, arrival.evaluator.trouble

    def proceed() -> None:
        for declared, given, value in zip(distribution.parameters, term.parameters, parameters, strict=True):
            if not _is_valid(arrival.evaluator.facts, declared, given, value):
                what = f"the {declared.name} of {distribution.name} must be {declared.requirement}, but is "
                trouble.fail_if(
                    ~_admits(declared, value.word),
                    (what, value),
                    term.span,
                    overflowed=partial(arrival.evaluator.is_out_of_reach, given, value),
                )
        if distribution.order:
            low: Any = parameters[-2].word
            is_ordered = low < parameters[-1].word if distribution.order == "<" else low <= parameters[-1].word
            if not all(isinstance(given, Const) for given in term.parameters):
                between = (f"{distribution.name} has no values from ", parameters[-2], " to ", parameters[-1])
                rounded = partial(_have_ends_met, arrival.evaluator, term.parameters[-2:], parameters[-2:])
                trouble.fail_if(~is_ordered, between, term.span, overflowed=rounded if term.type == REAL else None)
        arrival.at_leaf(Parametric(term, [parameter.word for parameter in parameters], arrival.evaluator.value_with))

    arrival.unless_null(any_null(parameters), proceed)


def _have_ends_met(evaluator: Evaluator, terms: Sequence[Term], values: Sequence[Val]) -> Bool:
    """Whether only rounding has left nothing between the ends of an interval."""
    if is_always_below(evaluator.facts, *terms):
        return Bool(True)
    is_lost = evaluator.is_out_of_reach(terms[0], values[0]) | evaluator.is_out_of_reach(terms[1], values[1])
    return is_lost & (Real(values[0].word) == Real(values[1].word))


def _is_valid(facts: Facts, declared: Parameter, given: Term, value: Val) -> bool:
    """Whether the parameter needs no check: a constant, or a variable that is always drawn within bounds."""
    if value.word.known is not None:
        return declared.admits(value.word.known)
    if not isinstance(given, Read):
        return False
    bounds, source = facts.ranges.families[given.family], tails(facts.model.families[given.family].body)
    is_drawn = all(isinstance(end, Draw) and not end.distribution.bounded_by_parameters for end in source)
    is_free = (declared.low, declared.high) == (-math.inf, math.inf)
    if is_free:
        return all(isinstance(end, Draw) for end in tails(facts.model.families[given.family].body))
    return is_drawn and declared.admits(bounds.low) and bounds.high <= declared.high


def _admits(declared: Parameter, word: Word) -> Bool:
    if isinstance(word, Int):
        return word >= int(declared.low) if declared.low > -math.inf else Bool(True)
    if declared.low == -math.inf:
        return fabs(word) < math.inf
    above = word > declared.low if declared.excludes_low else word >= declared.low
    return above & (word < math.inf if declared.high == math.inf else word <= declared.high)
