"""Finds data that lies outside what its variable can ever be, before a search for a first world fails on it."""

from __future__ import annotations

import math

from ..core.model import Model
from ..core.observations import listed_and_rows
from ..errors import BlogError, Diagnostic
from ..library.types import INTEGER, REAL
from .intervals import TINY
from .ranges import Ranges

_ROUNDING = 1e-12


def check_data(model: Model, ranges: Ranges) -> None:
    for family in model.families.values():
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
