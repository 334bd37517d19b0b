"""Constant parameters that their distribution does not admit."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.terms import Categorical, Const, Draw, Term
from .knowledge import Knowledge


def check_leaf(known: Knowledge, leaf: Draw | Categorical) -> None:
    if isinstance(leaf, Categorical):
        weights = _numbers(leaf.weights)
        if bad := [weight for weight in weights if weight is not None and not 0 <= weight < math.inf]:
            known.error(f"a weight must be finite and at least 0, but one is {bad[0]:g}", leaf.span)
        elif all(weight == 0 for weight in weights):
            known.error("the weights are all 0", leaf.span, "at least one value must be possible")
        return
    distribution, values = leaf.distribution, _numbers(leaf.parameters)
    for parameter, value in zip(distribution.parameters, values, strict=True):
        if value is not None and not parameter.admits(value):
            requirement = parameter.requirement if math.isfinite(value) else "finite"
            known.error(
                f"the {parameter.name} of {distribution.name} must be {requirement}, but is {value:.15g}", leaf.span
            )
    if distribution.order is not None:
        low, high = values[-2:]
        if low is not None and high is not None and (low >= high if distribution.order == "<" else low > high):
            first, second = distribution.parameters[-2:]
            relation = "below" if distribution.order == "<" else "at most"
            message = f"the {first.name} of {distribution.name} must be {relation} its {second.name}"
            known.error(f"{message}, but they are {low:.15g} and {high:.15g}", leaf.span)


def _numbers(terms: Sequence[Term]) -> list[float | None]:
    return [term.value if isinstance(term, Const) else None for term in terms]
