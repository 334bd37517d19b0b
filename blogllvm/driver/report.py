"""A run's JSON as text for people."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

_MOST_SHOWN = 20
_BAR_WIDTH = 30
_WIDEST_LABEL = 40


def result_text(result: Mapping[str, Any]) -> str:
    blocks = ["\n".join(_answer_lines(answer)) for answer in result["queries"]] or ["The model has no queries."]
    if (evidence := result["log_evidence"]) is not None:
        blocks.append(f"log evidence {evidence:.4f} (standard error {_figure(result['log_evidence_mcse'], '.2g')})")
    seconds = result["seconds"]
    chains = f"{result['chains']} chain" + "s" * (result["chains"] != 1)
    draws = "particles" if result["engine"] == "pf" else "draws"
    footer = (
        f"{chains} of {result['draws']:,} {draws}, engine {result['engine']}, seed {result['seed']}: "
        f"compile {seconds['compile']:.2f} s, warm-up {seconds['warmup']:.2f} s, sample {seconds['sample']:.2f} s"
    )
    return "\n\n".join([*blocks, footer])


def _answer_lines(answer: Mapping[str, Any]) -> Iterator[str]:
    yield _printable(answer["query"])
    if isinstance(answer.get("mean"), list):
        yield from _matrix_lines(answer["mean"], answer["sd"])
    elif answer.get("mean") is not None:
        yield f"  mean {_to_precision(answer['mean'], answer['sd'])}, sd {_figure(answer['sd'], '.4g')}"
    elif "mean" in answer and not answer.get("probs") and answer.get("null") != 1:
        yield "  the mean is not finite"
    if "null" in answer:
        yield f"  null with probability {_probability(answer['null'])}"
    if answer.get("probs"):
        yield from _probability_lines(answer["probs"], in_order="mean" in answer)
    elif "probs" in answer:
        yield "  too many values to list"
    mcse, ess, rhat = _figure(answer["mcse"], ".2g"), _figure(answer["ess"], ",.0f"), _figure(answer["rhat"], ".3f")
    yield f"  (standard error {mcse}, ESS {ess}, R-hat {rhat})"


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _matrix_lines(means: list[list[float | None]], sds: list[list[float | None]]) -> Iterator[str]:
    for title, rows in (("mean", means), ("sd", sds)):
        cells = [[_figure(figure, ".5g") for figure in row] for row in rows]
        width = max(len(cell) for row in cells for cell in row)
        for number, row in enumerate(cells):
            yield f"  {'' if number else title:4}  " + "  ".join(cell.rjust(width) for cell in row)


def _probability_lines(probs: Mapping[str, float], in_order: bool) -> Iterator[str]:
    likeliest = sorted(probs, key=probs.__getitem__, reverse=True)
    shown, rest = likeliest[:_MOST_SHOWN], likeliest[_MOST_SHOWN:]
    if in_order:
        shown = [label for label in probs if label in shown]
    width = min(max(map(len, shown)), _WIDEST_LABEL)
    for label in shown:
        bar = "#" * round(probs[label] * _BAR_WIDTH)
        yield f"  {_printable(label):{width}}  {_probability(probs[label])}  {bar}".rstrip()
    if rest:
        yield f"  {len(rest):,} more, which --json lists, share {_probability(sum(map(probs.__getitem__, rest)))}"


def _probability(probability: float) -> str:
    return f"{probability:.0e}" if 0 < probability < 5e-5 else f"{probability:.4f}"


def _to_precision(mean: float, sd: float | None) -> str:
    """Enough digits to show a thousandth of the standard deviation."""
    digits = math.log10(abs(mean)) - math.log10(sd) + 4 if mean and sd else 15
    return f"{mean:.{min(max(round(digits), 2), 17)}g}"


def _figure(figure: float | None, form: str) -> str:
    return "-" if figure is None else format(figure, form)
