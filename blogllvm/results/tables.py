"""Draws and summaries as tables: CSV and pandas."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..data.versions import FORMAT_KEY
from ..extras import require
from ..worlds.matrices import inert
from .answer import NULL_LABEL, Answer, is_numeric, is_whole
from .families import distinct
from .names import Names
from .outline import TAILS

if TYPE_CHECKING:
    from pandas import DataFrame

    from .result import Result

CSV_FORMAT = 1
_INDEX = ("chain", "draw")
_SHARES = (TAILS[0], 0.5, TAILS[1])


def _entries(answer: Answer) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and the place of each entry of a matrix. Any other query has one, with an empty place."""
    for place in np.ndindex(answer.draws.shape[2:]):
        yield answer.query + "".join(f"[{index}]" for index in place), place


def _columns(result: Result) -> Iterator[tuple[str, Answer, NDArray[Any]]]:
    names = Names(*_INDEX, FORMAT_KEY)
    for answer in distinct(result):
        for name, place in _entries(answer):
            yield names.fresh(name), answer, np.moveaxis(answer.draws, (0, 1), (-2, -1))[place]


def _cells(answer: Answer, draws: NDArray[Any]) -> list[Any]:
    values = draws.tolist()
    if draws.dtype == object:
        texts = {label: inert(label) for label in set(values)}
        return [texts[label] for label in values]
    if answer.type == "Boolean":
        return ["" if math.isnan(value) else "true" if value else "false" for value in values]
    kind = int if is_whole(answer) else float
    return ["" if math.isnan(value) else kind(value) for value in values]


def csv_bytes(result: Result) -> bytes:
    columns = list(_columns(result))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*_INDEX, *(inert(name) for name, _, _ in columns), FORMAT_KEY])
    for chain in range(result.chains):
        cells = [_cells(answer, draws[chain]) for _, answer, draws in columns]
        writer.writerows((chain, draw, *row, CSV_FORMAT) for draw, row in enumerate(zip(*cells, strict=True)))
    return text.getvalue().encode(errors="backslashreplace")


def draws_frame(result: Result) -> DataFrame:
    pandas = require("pandas", "to_pandas")

    def column(answer: Answer, draws: NDArray[Any]) -> Any:
        if draws.dtype == object:
            labels = dict.fromkeys([*(answer.probs or ()), *draws])
            labels.pop(NULL_LABEL, None)
            codes = {label: code for code, label in enumerate(labels)}
            return pandas.Categorical.from_codes([codes.get(label, -1) for label in draws], list(labels))
        if draws.dtype.kind == "f" and (answer.type == "Boolean" or is_whole(answer)):
            return pandas.array(draws, "Int64" if is_whole(answer) else "boolean")
        return draws

    index = pandas.MultiIndex.from_product([range(result.chains), range(result.stored_draws)], names=_INDEX)
    columns = {name: column(answer, draws.ravel()) for name, answer, draws in _columns(result)}
    frame: DataFrame = pandas.DataFrame(columns, index)
    frame.attrs["draws_before_thinning"] = result.draws
    return frame


def summary_frame(result: Result) -> DataFrame:
    pandas = require("pandas", "summary")
    quantiles = [f"{100 * share:g}%" for share in _SHARES]
    rows = []
    for answer in distinct(result):
        judged = {"mcse": answer.mcse, "ess": answer.ess, "rhat": answer.rhat}
        if is_numeric(answer) and answer.null < 1:
            means, sds, ends = np.array(answer.mean, float), np.array(answer.sd, float), answer.quantile(_SHARES)
            for name, place in _entries(answer):
                spread = dict(zip(quantiles, ends[:, *place], strict=True))
                rows.append({"query": name, "value": "", "mean": means[place], "sd": sds[place]} | spread | judged)
        probs = answer.probs or ({NULL_LABEL: answer.null} if answer.null else {})
        rows += [{"query": answer.query, "value": label, "probability": p} | judged for label, p in probs.items()]
    columns = ["query", "value", "probability", "mean", "sd", *quantiles, "mcse", "ess", "rhat"]
    frame: DataFrame = pandas.DataFrame(rows, columns=columns).set_index(["query", "value"]).astype(float)
    return frame
