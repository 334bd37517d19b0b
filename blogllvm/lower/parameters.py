"""Constant parameters that their distribution does not admit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from blogllvm_rt.tolerances import ASYMMETRY

from ..core.terms import Categorical, Const, Draw, Term
from ..library.distributions import Parameter
from ..library.matrices import Matrix
from ..library.types import MATRIX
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
        if value is not None and parameter.type == MATRIX:
            if (complaint := _complaint(parameter, known.pool.contents(value, MATRIX))) is not None:
                known.error(f"the {parameter.name} of {distribution.name} must {complaint}", leaf.span)
        elif value is not None and not parameter.admits(value):
            requirement = parameter.requirement if math.isfinite(value) else "finite"
            known.error(
                f"the {parameter.name} of {distribution.name} must be {requirement}, but is {value:.15g}", leaf.span
            )
    if distribution.name == "InverseWishart" and (freedom := values[1]) is not None:
        least = (leaf.type.rows or 1) - 1
        if 0 < freedom <= least:
            message = f"the degrees of freedom of InverseWishart must be above {least}, one less than its rows"
            known.error(f"{message}, but are {freedom:.15g}", leaf.span)
    if distribution.order is not None:
        low, high = values[-2:]
        if low is not None and high is not None and (low >= high if distribution.order == "<" else low > high):
            first, second = distribution.parameters[-2:]
            relation = "below" if distribution.order == "<" else "at most"
            message = f"the {first.name} of {distribution.name} must be {relation} its {second.name}"
            known.error(f"{message}, but they are {low:.15g} and {high:.15g}", leaf.span)


def _complaint(parameter: Parameter, matrix: Matrix) -> str | None:
    if not matrix.size:
        return "have at least one entry"
    for extreme in (matrix.min(), matrix.max()):
        if not parameter.admits(extreme):
            requirement = parameter.requirement if math.isfinite(extreme) else "finite"
            return f"be {requirement} in every entry, but one is {extreme:.15g}"
    if parameter.whole == "weights" and not matrix.any():
        return "not all be 0"
    if parameter.whole == "ranges" and (matrix[:, 0] >= matrix[:, 1]).any():
        return "each have the lower end below the upper"
    if parameter.whole == "definite":
        spread = np.sqrt(abs(np.diag(matrix)))
        if (abs(matrix - matrix.T) > ASYMMETRY * np.outer(spread, spread)).any():
            return "be symmetric"
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            return "be positive definite"
    return None


def _numbers(terms: Sequence[Term]) -> list[float | None]:
    return [term.value if isinstance(term, Const) else None for term in terms]
