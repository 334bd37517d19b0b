"""Posteriors on the left and traces on the right, a row for each query or family of queries."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..extras import require
from . import outline
from .answer import Answer, is_matrix, is_numeric, is_whole
from .families import Family, families
from .outline import printable, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .result import Result

_MOST_ROWS = 16
_FEWEST_IN_FAMILY = 5
_MOST_BARS, _MOST_TICKS, _MOST_POINTS, _BINS = 8, 12, 500, 50
_LONGEST_TITLE, _LONGEST_LABEL = 70, 36
_COLOUR = "#3d8bd9"
_SETTINGS = {
    "text.parse_math": False,  # a `$` in a model is a `$`
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 9),
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def _rows(answers: Sequence[Answer]) -> list[Family]:
    """Each query has a row of its own while they all fit."""
    return list(families(answers, _FEWEST_IN_FAMILY if len(answers) > outline.MOST_IN_FULL else len(answers) + 1))


def figure(result: Result, answers: Sequence[Answer]) -> Figure:
    """It is not pyplot's, so it needs no display and is freed like any other object."""
    rows = _rows(answers)
    shown = rows[:_MOST_ROWS]
    with require("matplotlib", "Plotting").rc_context(_SETTINGS):
        size = (11, 0.6 + 2.1 * len(shown))
        drawn: Figure = require("matplotlib.figure", "Plotting").Figure(size, layout="constrained")
        panels = drawn.subplots(len(shown), 2, squeeze=False) if shown else ()
        for family, (left, right) in zip(shown, panels, strict=True):
            (_draw_family if family.arguments else _draw_answer)(family, left, right, result.draws)
        notes = [outline.footer(result)[0] if rows else "The model has no queries."]
        notes += [f"{len(rows) - len(shown):,} more queries are not drawn."] * (len(rows) > len(shown))
        notes += ["The run gave a convergence warning."] * any(w.kind == "convergence" for w in result.warnings)
        drawn.supxlabel(" ".join(notes), fontsize=9, alpha=0.7)
    # Jupyter knows how to show a figure only once pyplot has been used.
    vars(drawn)["_repr_png_"] = partial(image_bytes, drawn, ".png", dpi=90)
    return drawn


def image_bytes(drawn: Figure, suffix: str, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    with require("matplotlib", "Plotting").rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        drawn.savefig(buffer, format=suffix[1:], dpi=dpi)
    return buffer.getvalue()


def _title(axes: Axes, name: str, detail: str = "") -> None:
    axes.set_title(f"{shortened(printable(name), _LONGEST_TITLE)}\n{detail}")


def _labels(texts: Sequence[str]) -> list[str]:
    return [shortened(printable(text), _LONGEST_LABEL) for text in texts]


def _draw_answer(family: Family, left: Axes, right: Axes, draws: int) -> None:
    (answer,) = family.answers
    bars = [] if is_whole(answer) and len(answer.probs or ()) > _MOST_BARS else outline.bars(answer, _MOST_BARS)
    _title(left, answer.query, "\n".join(outline.remarks(answer, bool(bars))))
    if bars:
        drawn = left.barh(range(len(bars)), [bar.probability for bar in bars], color=_COLOUR, height=0.7)
        left.bar_label(drawn, [bar.figure for bar in bars], padding=3, fontsize=8)
        left.set_yticks(range(len(bars)), _labels([bar.label for bar in bars]), parse_math=False)
        left.set(xlim=(0, 1.12), ylim=(len(bars) - 0.4, -0.6), xlabel="probability")
    elif histogram := outline.histogram(answer, _BINS):
        left.stairs(histogram.masses / np.diff(histogram.edges), histogram.edges, fill=True, color=_COLOUR)
        left.plot(answer.quantile(outline.TAILS), [0, 0], color="black", linewidth=3, clip_on=False, zorder=3)
        left.set(ylim=(0, None), ylabel="probability" if is_whole(answer) else "density")
    elif is_matrix(answer) and answer.mean is not None:
        _draw_matrix(answer, left)
    else:
        left.set_axis_off()
    _draw_trace(answer, right, draws)


def _draw_matrix(answer: Answer, axes: Axes) -> None:
    means, ends = np.array(answer.mean, float), answer.quantile(outline.TAILS)
    if min(means.shape) > 1 and means.size > _MOST_TICKS:
        axes.figure.colorbar(axes.imshow(means, aspect="auto", interpolation="nearest"), label="mean")
        axes.locator_params(integer=True)
        axes.set(xlabel="column", ylabel="row")
    else:
        places = [f"[{row}][{column}]" for row, column in np.ndindex(means.shape)]
        _draw_intervals(axes, _place(axes, places), means.ravel(), ends.reshape(2, -1))


def _place(axes: Axes, arguments: Sequence[str] | Sequence[int]) -> NDArray[Any]:
    """Where each member of a family goes along the horizontal axis."""
    if isinstance(arguments[0], int):
        axes.locator_params("x", integer=True)
        return np.array(arguments)
    step = math.ceil(len(arguments) / _MOST_TICKS)
    labels = _labels([str(each) for each in arguments[::step]])
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 50 else {}
    axes.set_xticks(range(0, len(arguments), step), labels, parse_math=False, **slant)
    return np.arange(len(arguments))


def _draw_intervals(axes: Axes, places: NDArray[Any], means: NDArray[Any], ends: NDArray[Any]) -> None:
    axes.vlines(places, *ends, color=_COLOUR, alpha=0.6)
    axes.plot(places, means, "o", color=_COLOUR, markersize=4 if len(places) < 60 else 2)
    axes.set_ylabel(f"mean, {outline.INTERVAL}")


def _draw_family(family: Family, left: Axes, right: Axes, draws: int) -> None:
    """All members on the left, and on the right the trace of the one that mixed worst."""
    answers, places = family.answers, _place(left, family.arguments)
    _title(left, family.name, f"{len(answers):,} queries")
    if is_numeric(answers[0]):
        means = np.array([answer.mean for answer in answers], float)
        _draw_intervals(left, places, means, np.array([answer.quantile(outline.TAILS) for answer in answers]).T)
    elif answers[0].type == "Boolean":
        left.bar(places, [outline.leading_probability(answer) for answer in answers], color=_COLOUR)
        left.set(ylim=(0, 1), ylabel="probability of true")
    else:
        _draw_shares(left, places, [answer.probs or {} for answer in answers])
    worst = min(answers, key=lambda answer: answer.ess or math.inf)
    _draw_trace(worst, right, draws, f"{worst.query}, which has the least ESS")


def _draw_shares(axes: Axes, places: NDArray[Any], each: Sequence[dict[str, float]]) -> None:
    totals: dict[str, float] = {}
    for probs in each:
        for label, probability in probs.items():
            totals[label] = totals.get(label, 0) + probability
    labels = sorted(totals, key=totals.__getitem__, reverse=True)[:_MOST_BARS]
    shares = np.array([[probs.get(label, 0) for probs in each] for label in labels])
    stacks = [axes.bar(places, row, bottom=top - row) for row, top in zip(shares, shares.cumsum(axis=0), strict=True)]
    axes.legend(stacks, _labels(labels), fontsize=7, frameon=False, loc="upper left", bbox_to_anchor=(1, 1.05))
    axes.set(ylim=(0, 1), ylabel="probability")


def _draw_trace(answer: Answer, axes: Axes, draws: int, name: str = "") -> None:
    chains, stored = answer.draws.shape[:2]
    if not stored:
        axes.set_axis_off()
        return
    step = math.ceil(stored / _MOST_POINTS)
    values, when = answer.draws[:, ::step], np.arange(0, stored, step) * (draws / stored)
    if is_matrix(answer):
        place = np.unravel_index(np.nan_to_num(np.array(answer.sd or 0, float, ndmin=2)).argmax(), values.shape[2:])
        values, name = values[:, :, *place], f"[{place[0]}][{place[1]}], the entry that varies most"
    elif not is_numeric(answer) and answer.probs:
        # Jumps between labels would fill the panel. A running share shows whether the chains agree.
        label = "true" if answer.type == "Boolean" else max(answer.probs, key=answer.probs.__getitem__)
        hits = answer.draws == (1 if answer.type == "Boolean" else label)
        values = (hits.cumsum(axis=1) / np.arange(1, stored + 1))[:, ::step]
        settled = values[:, values.shape[1] // 20 :]  # the first few shares swing from 0 to 1
        margin = max(np.ptp(settled) / 2, 0.01)
        axes.set(ylim=(max(settled.min() - margin, -0.01), min(settled.max() + margin, 1.01)), ylabel="running share")
        name = f"{name}: " * bool(name) + f"share of {label}"
    elif not is_numeric(answer):
        axes.set_axis_off()
        return
    for chain in range(chains):
        axes.plot(when, values[chain], linewidth=0.6 if is_numeric(answer) else 1.2, alpha=0.7)
    if is_whole(answer):
        axes.locator_params("y", integer=True)
    axes.set(xlabel="draw")
    _title(axes, name or "trace", outline.diagnostics_line(answer))
