"""Numbers as text, to no more digits than their standard errors support."""

from __future__ import annotations

import math

_MOST_DECIMALS = 4  # of a probability
_EXACT_DIGITS = 6
_UNJUDGED_DIGITS = 2


def _last_place(error: float) -> int:
    """The power of ten of the last digit worth showing: one whose error is under five units."""
    return math.floor(math.log10(error) + math.log10(2))


def number(value: float | None, error: float | None) -> str:
    """An error of 0 means that the value is exact, and None that nobody knows."""
    if value is None or not math.isfinite(value):
        return "-"
    if not error or not math.isfinite(error):
        return f"{value + 0.0:.{_EXACT_DIGITS if error == 0 else _UNJUDGED_DIGITS}g}"
    place = _last_place(error)
    size = math.floor(math.log10(max(abs(value), error)))
    place = max(place, size - 15)
    if -5 < size < 9:
        return f"{round(value, -place) + 0.0:.{max(-place, 0)}f}"
    return f"{value:.{max(size - place, 0)}e}" if abs(value) >= 10.0**place / 2 else "0"


def probability(p: float, error: float | None) -> str:
    """Never 0 or 1 for a probability that is neither."""
    if p in (0, 1):
        return f"{p:.0f}"
    supported = _UNJUDGED_DIGITS if error is None else -_last_place(error) if error else math.inf
    decimals = int(min(max(supported, 1), _MOST_DECIMALS))
    text, unit = f"{p:.{decimals}f}", 10.0**-decimals
    if p > 0 and float(text) == 0:
        return f"{p:.0e}" if -math.floor(math.log10(p)) <= supported else f"<{unit:.{decimals}f}"
    return f">{1 - unit:.{decimals}f}" if p < 1 - 1e-12 and float(text) == 1 else text


def rough(value: float | None) -> str:
    """Two digits, which is all that an error or an effective sample size has."""
    if value is None:
        return "-"
    text = f"{value:.2g}"
    return f"{float(text):,.0f}" if 10 <= float(text) < 1e12 else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)
