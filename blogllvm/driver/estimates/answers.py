"""From the summaries of recorded quantities to the answers that users read."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...library.types import MATRIX, TIMESTEP, Kind
from ...program.description import Quantity
from ...program.protocol import NULL, NULL_INTEGER
from ...results.answer import Answer
from ..labels import Labeller
from .readout import Readout
from .summary import Summary, defined

_NUMBER = re.compile(r"\d+")


def answers(readout: Readout, summaries: Sequence[Summary]) -> Iterator[Answer]:
    """The entries of a matrix are recorded one by one, and make one answer."""
    index = 0
    while index < len(summaries):
        entry = summaries[index].quantity.entry
        count = 1 if entry is None else entry[2] * entry[3]
        if entry is None:
            yield _scalar(readout, index, summaries[index])
        else:
            yield _matrix(readout, index, summaries[index : index + count], entry[2:])
        index += count


def _scalar(readout: Readout, index: int, summary: Summary) -> Answer:
    quantity, probs = summary.quantity, summary.probs
    if quantity.is_timestep and probs is not None:
        probs = {_as_timesteps(label): probability for label, probability in probs.items()}
    type = TIMESTEP if quantity.is_timestep else quantity.type
    return Answer(
        query=quantity.text,
        type=f"Set<{type}>" if quantity.is_set else str(type),
        probs=probs,
        mean=summary.mean,
        sd=summary.sd,
        null=summary.null,
        mcse=summary.mcse,
        ess=summary.ess,
        rhat=defined(summary.rhat),
        _read_draws=partial(_draws, quantity, readout.trace[:, :, index], _labellers(readout), summary.null > 0),
    )


def _labellers(readout: Readout) -> list[Labeller]:
    return [chain.labeller for chain in readout.chains]


def _as_timesteps(label: str) -> str:
    return _NUMBER.sub(r"@\g<0>", label)


def _matrix(readout: Readout, index: int, entries: Sequence[Summary], shape: tuple[int, int]) -> Answer:
    """Its error, ESS and R-hat are those of the worst entry."""

    def nested(figures: list[float | None]) -> list[list[float | None]] | None:
        if entries[0].null == 1:
            return None
        return [figures[first : first + shape[1]] for first in range(0, len(figures), shape[1])]

    keys = readout.trace[:, :, index : index + len(entries)]
    return Answer(
        query=entries[0].quantity.text,
        type=str(MATRIX),
        probs=None,
        mean=nested([entry.mean for entry in entries]),
        sd=nested([entry.sd for entry in entries]),
        null=entries[0].null,
        mcse=max((entry.mcse for entry in entries if entry.mcse is not None), default=None),
        ess=min((entry.ess for entry in entries if entry.ess is not None), default=None),
        rhat=defined(max((entry.rhat for entry in entries if entry.rhat is not None), default=None)),
        _read_draws=lambda: keys.copy().view(np.float64).reshape(*keys.shape[:2], *shape),
    )


def _draws(quantity: Quantity, keys: NDArray[np.int64], labellers: Sequence[Labeller], nulls: bool) -> NDArray[Any]:
    kind = quantity.type.kind
    if quantity.is_set or kind in (Kind.OBJECT, Kind.STRING):
        labels = np.empty(keys.shape, object)
        for row, chain_keys, labeller in zip(labels, keys, labellers, strict=True):
            distinct, places = np.unique(chain_keys, return_inverse=True)
            texts = [labeller.label(quantity, key)[1] for key in distinct.tolist()]
            row[:] = np.array([*map(_as_timesteps, texts)] if quantity.is_timestep else texts, object)[places]
        return labels
    if kind is Kind.REAL:
        return keys.copy().view(np.float64)
    if nulls:
        return np.where(keys == (NULL_INTEGER if kind is Kind.INTEGER else NULL), np.nan, keys)
    return keys.astype(np.bool_ if kind is Kind.BOOLEAN else np.int64)
