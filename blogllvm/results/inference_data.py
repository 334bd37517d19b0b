"""The draws as ArviZ's groups, in memory or as NetCDF.

`posterior` holds only numbers that can be averaged, so that every summary and plot works on all of it. A discrete
value is there as an indicator, whose mean is its probability. What that leaves out is in `posterior_values`.
"""

from __future__ import annotations

import os
import tempfile
import warnings
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..extras import require
from .answer import NULL_LABEL, is_numeric
from .families import Family, families
from .names import Names
from .outline import printable

if TYPE_CHECKING:
    from .result import Result

NETCDF_FORMAT = 1
_MOST_INDICATORS = 20
_MOST_NAMED = 10


def to_arviz(result: Result) -> Any:
    arviz = require("arviz", "to_arviz")
    made = _Groups(result)
    if made.sometimes_null:
        warnings.warn(
            f"`posterior` has only whether these are null: {made.sometimes_null[:_MOST_NAMED]}. For their values, use "
            'result.summary(), or arviz.summary(data, group="posterior_values", var_names=[...], skipna=True).',
            stacklevel=3,
        )
    groups = made.datasets()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return require("xarray", "to_arviz").DataTree.from_dict(groups)


def netcdf_bytes(result: Result) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "draws.nc")
        for number, (group, dataset) in enumerate(_Groups(result).datasets().items()):
            packed = {name: {"zlib": True} for name, each in dataset.items() if each.dtype == np.int8 and each.size}
            dataset.to_netcdf(path, mode="a" if number else "w", group=group, engine="h5netcdf", encoding=packed)
        with open(path, "rb") as file:
            return file.read()


def _plottable(text: str) -> str:
    """ArviZ hands names to matplotlib, which reads what lies between two dollar signs as mathematics."""
    return text.replace("$", r"\$") if text.count("$") > 1 else text


class _Groups:
    def __init__(self, result: Result) -> None:
        self._result, self._names = result, Names("chain", "draw")
        self._coordinates: dict[str, Any] = {"chain": range(result.chains), "draw": range(result.stored_draws)}
        self._posterior: dict[str, tuple[list[str], NDArray[Any]]] = {}
        self._values: dict[str, tuple[list[str], NDArray[Any]]] = {}
        self.sometimes_null: list[str] = []
        for family in families(result):
            self._add(family)

    def datasets(self) -> dict[str, Any]:
        xarray, result = require("xarray", "ArviZ's format"), self._result
        attributes = {
            "inference_library": "blogllvm",
            "blogllvm_format": NETCDF_FORMAT,
            "engine": result.engine,
            "seed": str(result.seed),  # it may not fit a signed word
            "draws_before_thinning": result.draws,
            "tuning_steps": result.warmup,
            "sampling_time": result.seconds["sample"],
            "warnings": "\n".join(printable(warning.message) for warning in result.warnings),
        }

        def dataset(variables: dict[str, tuple[list[str], NDArray[Any]]]) -> Any:
            used = {name: np.array(self._coordinates[name]) for names, _ in variables.values() for name in names}
            return xarray.Dataset(variables, used, attributes)

        groups = {"posterior": dataset(self._posterior)}
        if self._values:
            groups["posterior_values"] = dataset(self._values)
        return groups

    def _dimension(self, name: str, coordinates: Any) -> str:
        name = self._names.fresh(name)
        self._coordinates[name] = coordinates
        return name

    def _add(self, family: Family) -> None:
        first = family.answers[0]
        name = self._names.fresh(_plottable(printable(family.name)).replace("/", "over"))  # a slash would start a group
        draws = np.stack([answer.draws for answer in family.answers], axis=2) if family.arguments else first.draws
        axes = [family.arguments] if family.arguments else map(range, draws.shape[2:])
        dimensions = ["chain", "draw", *(self._dimension(f"{name}_dim_{n}", axis) for n, axis in enumerate(axes))]
        nulls = np.isnan(draws) if draws.dtype.kind == "f" else np.zeros(0, np.bool_)
        if is_numeric(first) and nulls.any():
            self._values[name] = dimensions, draws  # a NaN would break ArviZ 0.x's plot of the whole posterior
            self.sometimes_null.append(name)
            self._add_numbers(self._names.fresh(f"{name} == {NULL_LABEL}"), dimensions, nulls)
        elif draws.dtype != object and not nulls.any():
            self._add_numbers(name, dimensions, draws)
        elif first.type == "Boolean":
            self._add_labels(name, dimensions, np.where(nulls, NULL_LABEL, np.where(draws == 1, "true", "false")))
        else:
            self._add_labels(name, dimensions, draws)

    def _add_numbers(self, name: str, dimensions: list[str], draws: NDArray[Any]) -> None:
        if (draws == draws[:1, :1]).all(axis=(0, 1)).any():
            draws = draws.astype(np.float64)  # ArviZ 1.x cannot plot a whole number that never varies
        self._posterior[name] = dimensions, draws.astype(np.int8) if draws.dtype == np.bool_ else draws

    def _add_labels(self, name: str, dimensions: list[str], draws: NDArray[Any]) -> None:
        labels = draws.ravel().tolist()
        places = {label: place for place, (label, _) in enumerate(Counter(labels).most_common())}
        codes = np.array([places[label] for label in labels], np.int64).reshape(draws.shape)
        names = Names()
        texts = [names.fresh(printable(label)) for label in places]
        self._values[name] = dimensions, np.array(texts, object)[codes]
        if len(texts) > _MOST_INDICATORS + 1:
            texts[_MOST_INDICATORS:] = [names.fresh("(others)")]
        indicators = np.minimum(codes, len(texts) - 1)[..., None] == np.arange(len(texts))
        values = self._dimension(f"{name}_value", [*map(_plottable, texts)])
        self._add_numbers(name, [*dimensions, values], indicators)
