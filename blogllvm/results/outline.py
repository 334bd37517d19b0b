"""What the report, the notebook view and the plots show of a result, apart from how each draws it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from . import digits
from .answer import HIGHEST_RHAT, LOWEST_ESS, NULL_LABEL, Answer, is_matrix, is_numeric, is_whole, whole_numbers

if TYPE_CHECKING:
    from .result import Result

INTERVAL = "95% interval"
TAILS = (0.025, 0.975)
MOST_IN_FULL = 12  # more queries than this get a line each
MOST_MATRICES = 3  # that follow those lines on a screen
_MOST_BARS = 20
_MOST_HIDDEN = 0.01  # a whole number whose bars would leave out more gets a histogram
_HISTOGRAM_TAILS = (0.002, 0.998)
_FARTHEST = 4  # interquartile ranges from a quartile to a histogram's end, so that heavy tails leave it a shape
_MOST_ROWS, _MOST_COLUMNS = 12, 8  # of a matrix
_STOPS = {
    "draws": "Stopped at the number of {draws} asked for.",
    "seconds": "Stopped at the time asked for.",
    "precision": "Stopped on reaching precision{aim}.",
    "time_cap": "Stopped at the time cap, before precision{aim} was confirmed. Try --seconds S --precision{aim}.",
    "interrupt": "Stopped by Ctrl-C.",
    "executor": "Stopped when the executor failed.",
}


def printable(text: str) -> str:
    """Control characters as escapes, so that a user's string cannot move the cursor or hide its neighbours."""
    if text.isprintable():
        return text or '""'
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shortened(text: str, most: int) -> str:
    """Labels often differ only at their ends, so the middle goes."""
    return text if len(text) <= most else f"{text[: (most - 2) // 2]}...{text[-((most - 3) // 2) :]}"


@dataclass(frozen=True)
class Bar:
    label: str
    probability: float
    figure: str


def bars(answer: Answer, most: int = _MOST_BARS) -> list[Bar]:
    """The likeliest values, and one bar for the rest. None where a histogram says more."""
    probs = answer.probs or {}
    likeliest = sorted(probs, key=probs.__getitem__, reverse=True)
    clear = max(sum(not digits.probability(probs[label], answer.mcse).startswith("<") for label in likeliest[:most]), 2)
    shown, rest = (likeliest, []) if len(probs) <= clear + 1 else (likeliest[:clear], likeliest[clear:])
    hidden = sum(map(probs.__getitem__, rest))
    if is_whole(answer) and hidden > _MOST_HIDDEN:
        if len(probs) > most:
            return []
        shown, rest = likeliest, []  # a histogram of so few would have no shape
    if is_whole(answer) or answer.type == "Boolean":
        shown = [*filter(set(shown).__contains__, probs)]
    rows = [(printable(label), probs[label]) for label in shown]
    rows += [(f"({len(rest):,} others)", hidden)] if rest else []
    return [Bar(label, p, digits.probability(p, answer.mcse)) for label, p in rows]


@dataclass(frozen=True)
class Histogram:
    edges: NDArray[np.float64]
    masses: NDArray[np.float64]
    low: str
    high: str


def histogram(answer: Answer, bins: int) -> Histogram | None:
    """Of a number that varies, without its far tails. A whole number gets bins of a whole width, so maybe fewer."""
    if not is_numeric(answer) or is_matrix(answer):
        return None
    low, first, third, high = map(float, answer.quantile([_HISTOGRAM_TAILS[0], 0.25, 0.75, _HISTOGRAM_TAILS[1]]))
    if reach := _FARTHEST * (third - first):
        inner = answer.quantile(TAILS).tolist()
        low, high = max(low, min(first - reach, inner[0])), min(high, max(third + reach, inner[1]))
    if not 0 < high - low < math.inf:
        return None
    if is_whole(answer):
        low, width = math.floor(low), math.ceil((high - math.floor(low) + 1) / bins)
        edges = low - 0.5 + float(width) * np.arange(math.ceil((high - low + 1) / width) + 1)
        ends = [_whole(answer, end, width / 2) for end in (low, low + width * (len(edges) - 1) - 1)]
    else:
        edges = np.linspace(low, high, bins + 1)
        ends = [digits.number(end, (high - low) / bins / 2) for end in (low, high)]
    if answer.probs:
        values, weights = whole_numbers(answer.probs)
        masses = np.histogram(values, edges, weights=weights)[0]
    else:
        masses = np.histogram(answer.draws[~np.isnan(answer.draws)], edges)[0] / answer.draws.size
    return Histogram(edges, masses, *ends) if masses.any() else None


def _whole(answer: Answer, value: float, error: float) -> str:
    return "@" * (answer.type == "Timestep") + (str(int(value)) if error < 5 else digits.number(value, error))


def _moments(mean: float | None, sd: float | None, error: float | None) -> tuple[str, str]:
    # Averaged conditionals can make a mean far more precise than anyone reads.
    if sd and error is not None:
        error = max(error, sd / 2000)
    elif sd:
        error = sd / 2
    return digits.number(mean, 0 if sd == 0 else error), digits.number(sd, error and sd and min(error, sd / 2))


def _error_of_mean(answer: Answer, sd: float | None) -> float | None:
    """`mcse` may be a probability's, or another entry's. The ESS is the worst, so this errs on the large side."""
    if answer.type == "Real" or answer.mcse == 0:
        return answer.mcse
    return sd / math.sqrt(answer.ess) if sd is not None and answer.ess else None


def mean_and_sd(answer: Answer) -> tuple[str, str]:
    return _moments(answer.mean, answer.sd, _error_of_mean(answer, answer.sd))


def interval(answer: Answer) -> str:
    """Empty if no draw was stored. An end's error is how far it moves when its share moves by one standard error."""
    ends = answer.quantile(TAILS).tolist()
    if math.isnan(ends[0]):
        return ""
    stored = math.inf if answer.probs else answer.draws.size * (1 - answer.null)
    effective = max(min(answer.ess or math.inf, stored), 1)
    step = math.sqrt(TAILS[0] * TAILS[1] / effective)
    near = answer.quantile(np.clip(np.add.outer(TAILS, (-step, step)), 0, 1).tolist()).tolist()
    errors = [(above - below) / 2 for below, above in near]
    if is_whole(answer):
        return " to ".join(_whole(answer, end, error) for end, error in zip(ends, errors, strict=True))
    if max(errors) < 10 * min(errors):  # like ends read best with like digits
        errors = [max(errors)] * 2
    return " to ".join(map(digits.number, ends, errors))


def remarks(answer: Answer, has_bars: bool) -> Iterator[str]:
    """What goes above the bars or the histogram."""
    if is_numeric(answer) and answer.null < 1 and not is_matrix(answer):
        mean, sd = mean_and_sd(answer)
        if answer.mean is None:
            yield "the mean is not finite"
        elif answer.sd != 0:
            yield f"mean {mean}, sd {sd}" + (f", {INTERVAL} {ends}" if (ends := interval(answer)) else "")
        elif not has_bars:
            yield f"{mean} in every draw" + " that is not null" * (answer.null > 0)
    if answer.null > 0 and not has_bars:
        yield f"{NULL_LABEL} with probability {_null_figure(answer)}"
    if answer.probs is None and not is_numeric(answer):
        yield "too many values to list"


def _null_figure(answer: Answer) -> str:
    error = math.sqrt(answer.null * (1 - answer.null) / answer.ess) if answer.ess else None
    return digits.probability(answer.null, error)


def matrix_cells(answer: Answer) -> dict[str, list[list[str]]]:
    """Its means and its standard deviations. Of a large matrix, the top left corner."""
    if not is_matrix(answer) or answer.mean is None:
        return {}
    cells = [
        [_moments(mean, sd, _error_of_mean(answer, sd)) for mean, sd in [*zip(*rows, strict=True)][:_MOST_COLUMNS]]
        for rows in [*zip(answer.mean, answer.sd, strict=True)][:_MOST_ROWS]
    ]
    return {title: [[cell[part] for cell in row] for row in cells] for part, title in enumerate(("mean", "sd"))}


def matrix_shape(answer: Answer) -> str:
    rows, columns = len(answer.mean), len(answer.mean[0])
    corner = f", of which the first {min(rows, _MOST_ROWS)} x {min(columns, _MOST_COLUMNS)}"
    return f"a {rows} x {columns} matrix" + corner * (rows > _MOST_ROWS or columns > _MOST_COLUMNS)


def gist(answer: Answer) -> str:
    """An answer in a few words, for a table."""
    if is_matrix(answer) and answer.mean is not None:
        return f"a {len(answer.mean)} x {len(answer.mean[0])} matrix"
    if is_numeric(answer):
        return "; ".join(remarks(answer, has_bars=False))
    if answer.type == "Boolean" and not answer.null and answer.probs:
        return f"true {digits.probability(answer.probs['true'], answer.mcse)}"
    return ", ".join(f"{shortened(bar.label, 40)} {bar.figure}" for bar in bars(answer, 2)) or "too many values to list"


def leading_probability(answer: Answer) -> float:
    """The one that `gist` gives first, if any."""
    if not answer.probs or is_numeric(answer):
        return 0.0
    return answer.probs["true"] if answer.type == "Boolean" else max(answer.probs.values())


def diagnostics(answer: Answer) -> dict[str, str]:
    rhat = "-" if answer.rhat is None else f"{answer.rhat:.3f}"
    is_of_mean = is_whole(answer) and answer.probs and not bars(answer)  # no probability is shown
    error = _error_of_mean(answer, answer.sd) if is_of_mean else answer.mcse
    return {"standard error": digits.rough(error), "ESS": digits.rough(answer.ess), "R-hat": rhat}


def diagnostics_line(answer: Answer) -> str:
    return ", ".join(f"{name} {text}" for name, text in diagnostics(answer).items() if text != "-")


def is_doubtful(answer: Answer) -> bool:
    return (answer.rhat or 0) > HIGHEST_RHAT or (answer.ess is not None and answer.ess < LOWEST_ESS)


def evidence_line(result: Result) -> str:
    if not result.has_evidence and result.queries:
        return "The model has no evidence, so these answers are the prior's."
    if result.log_evidence is None:
        return ""
    error = result.log_evidence_mcse
    figure = digits.number(result.log_evidence, 0.5 if error is None else error)
    return f"log evidence {figure}" + ("" if error is None else f" (standard error {digits.rough(error)})")


def profile_text(result: Result) -> str:
    lines = [] if result.profile is None else str(result.profile).split("\n")
    return "\n".join(line and printable(line) for line in lines)


def footer(result: Result) -> list[str]:
    noun, seconds = "particle" if result.engine == "pf" else "draw", result.seconds
    aim = "" if result.precision is None else f" {result.precision:g}"
    return [
        f"{digits.counted(result.chains, 'chain')} of {digits.counted(result.draws, noun)}. "
        + _STOPS[result.stopped_by].format(draws=noun + "s", aim=aim),
        f"engine {result.engine}, seed {result.seed}: "
        f"compile {seconds['compile']:.2f} s, warm-up {seconds['warmup']:.2f} s, sample {seconds['sample']:.2f} s",
    ]
