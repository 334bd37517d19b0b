"""Finds data that lies outside what its variable can ever be, before a search for a first world fails on it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.tolerances import ASYMMETRY, SUM_TOLERANCE

from ..core.model import Family, Model
from ..core.observations import listed_and_rows
from ..core.terms import Const, Draw
from ..core.traversal import is_null, tails
from ..errors import BlogError, Diagnostic
from ..library.types import INTEGER, MATRIX, REAL
from .intervals import TINY
from .ranges import Ranges

_ROUNDING = 1e-12
_Array = NDArray[Any]


def check_data(model: Model, ranges: Ranges) -> None:
    for family in model.families.values():
        if family.type == MATRIX and family.observations:
            _check_matrices(model, family)
        rows = listed_and_rows(family)[1]
        if rows is None or family.type not in (INTEGER, REAL):
            continue
        bounds = ranges.explore(family.body, family.parameters).value
        # Bounds on Reals are rounded, and stand a little inside an open end.
        low, high = (0 if abs(end) <= TINY else end for end in (bounds.low, bounds.high))
        slack = _ROUNDING * max(abs(end) for end in (0, low, high) if math.isfinite(end)) * (family.type == REAL)
        outside = (rows.values < low - slack) | (rows.values > high + slack)
        if bounds.has_values and outside.any():
            row = int(outside.argmax())
            limit = f"at least {low:g}" if rows.values[row] < low else f"at most {high:g}"
            message = f"`{family.name}` is always {limit}, but this value is {rows.values[row]:g}"
            raise BlogError(Diagnostic(message, rows.place(row), f"its distribution is at {family.span}"))


def _check_matrices(model: Model, family: Family) -> None:
    """Of a family that is drawn from one distribution wherever it is not null."""
    ends = [end for end in tails(family.body) if not is_null(end)]
    draws = [end for end in ends if isinstance(end, Draw)]
    if not draws or len(draws) < len(ends) or len({draw.distribution.name for draw in draws}) > 1:
        return
    listed, rows = listed_and_rows(family)
    given = [each for each in listed if each.value is not None]
    positions = [int(each.value or 0) for each in given] + (rows.values.tolist() if rows else [])
    by_shape: dict[tuple[int, ...], list[int]] = {}
    for number, position in enumerate(positions):
        by_shape.setdefault(model.pool.matrices[position].shape, []).append(number)
    for numbers in by_shape.values():
        stack = np.array([model.pool.matrices[positions[number]] for number in numbers])
        for rule, is_broken, figures in _rules(model, draws, stack) if stack.size else ():
            if is_broken.any():
                at = int(is_broken.argmax())
                row = numbers[at] - len(given)
                message = f"`{family.name}` {rule.format(figures[at])}"
                place = rows.place(row) if rows and row >= 0 else given[numbers[at]].span
                raise BlogError(Diagnostic(message, place, f"its distribution is at {family.span}"))


def _rules(model: Model, draws: Sequence[Draw], stack: _Array) -> Iterator[tuple[str, _Array, _Array]]:
    """Words for what may be wrong, the matrices of which it is, and each one's figure for those words."""
    name, least, totals = draws[0].distribution.name, stack.min(axis=(1, 2)), stack.sum(axis=(1, 2))
    firsts = {draw.parameters[0].value if isinstance(draw.parameters[0], Const) else None for draw in draws}
    first = firsts.pop() if len(firsts) == 1 else None  # the first parameter, if it is one constant
    if name in ("Dirichlet", "GEM", "Multinomial"):
        yield "has no negative entry, but this value has {:g}", least < 0, least
    if name in ("Dirichlet", "GEM"):
        words = "sums to 1, but this value sums to {:.9g}; if it was rounded, divide it by its sum"
        yield words, abs(totals - 1) > SUM_TOLERANCE, totals
    elif name == "Multinomial":
        fraction = np.where(stack % 1 != 0, stack, 0).max(axis=(1, 2))
        yield "holds whole counts, but this value has {:g}", fraction != 0, fraction
        if first is not None:
            yield f"sums to {first}, but this value sums to {{:.15g}}", totals != first, totals
    elif name == "InverseWishart" and stack.shape[1] == stack.shape[2] and np.isfinite(stack).all():
        diagonal = np.diagonal(stack, axis1=1, axis2=2)
        yield "is positive definite, but this value has {:g} on its diagonal", diagonal.min(1) <= 0, diagonal.min(1)
        correlations = stack / np.sqrt(diagonal[:, :, None]) / np.sqrt(diagonal[:, None, :])
        asymmetry = abs(correlations - correlations.transpose(0, 2, 1)).max(axis=(1, 2))
        yield "is symmetric, but this value is not", asymmetry > ASYMMETRY, asymmetry
        lowest = np.linalg.eigvalsh(correlations)[:, 0]
        yield "is positive definite, but this value is not", lowest <= 0, lowest
    elif name == "UniformVector" and first is not None:
        ranges = model.pool.matrices[int(first)]
        if stack.shape[1:] == (len(ranges), 1):
            outside: _Array = (stack[:, :, 0] < ranges[:, 0]) | (stack[:, :, 0] > ranges[:, 1])
            words = "keeps to its ranges, but entry {} of this value does not"
            yield words, outside.max(axis=1), outside.argmax(axis=1)
