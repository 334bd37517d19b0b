"""Copy the chains' statistics out of native memory, cut to one length and one batch size."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.statistics import pairs, totals
from blogllvm_rt.statistics.snapshots import BATCHES, DRAWS, TRACE, Snapshots

from ..chain import Chain
from ..labels import Labeller

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class ChainTotals:
    totals: Floats  # [slot, mark]: the running totals at the start, after each whole batch, and at the end
    centres: Floats
    distinct: NDArray[np.int64]
    counters: dict[int, list[tuple[int, int]]]  # for each quantity, the key and slot of values outside its window
    labeller: Labeller


@dataclass(frozen=True)
class Readout:
    draws: int  # for each chain
    batch_size: int
    weights: Floats  # [chain, mark]: the running total of the draws' weights
    chains: tuple[ChainTotals, ...]
    trace: NDArray[np.int64]  # [chain, stored draw, query]
    weighted: bool
    log_scale: float = 0.0  # of the unit of weight
    particles: int = 0  # of a filter, in all; each of its draws is a whole island of them

    @cached_property
    def equal_draws(self) -> float:
        """How many equally weighted draws the weighted ones are worth."""
        return float(self.weights[:, -1].sum() ** 2 / self.slot(totals.SQUARED_WEIGHT)[:, -1].sum())

    def slot(self, slot: int) -> Floats:
        """[chain, mark]"""
        return np.stack([chain.totals[slot] for chain in self.chains])

    def slots(self, slots: NDArray[np.int64]) -> Floats:
        """[slot, chain, mark]"""
        return np.stack([chain.totals[slots] for chain in self.chains], axis=1)


def read_chains(chains: Sequence[Chain], *, whole: bool, islands: int | None = None) -> Readout:
    """Unless the chains ended `whole`, between draws and at one length, go back to a snapshot that all have.

    A filter gives the number of `islands` that every chain has ended, and keeps its own trace.
    """
    program = chains[0].program
    batch_size = _spacing(chains, BATCHES)
    draws = islands or min(chain.get(DRAWS.name) for chain in chains)
    if not whole:
        draws -= draws % batch_size
    running = [_running_totals(chain, draws, batch_size, whole) for chain in chains]
    scale = 0.0
    if program.weighted:
        scale = _share_scale(running)
        weights = np.stack([each[totals.WEIGHT] for each in running])
    else:
        marks = np.append(np.arange(draws // batch_size + 1) * batch_size, draws)
        weights = np.tile(marks.astype(np.float64), (len(chains), 1))
    stride, width = _spacing(chains, TRACE), 0 if islands else len(program.queries) + program.weighted
    trace = np.stack([_trace(chain, draws, stride, width) for chain in chains])
    if program.weighted:
        trace = _resampled(trace)
    each_chain = tuple(map(_chain_totals, chains, running))
    return Readout(draws, batch_size, weights, each_chain, trace, program.weighted, scale)


def _spacing(chains: Sequence[Chain], snapshots: Snapshots) -> int:
    return 1 + max(chain.get(snapshots.mask.name) for chain in chains)


def _running_totals(chain: Chain, draws: int, batch_size: int, whole: bool) -> Floats:
    slots, batches = chain.get(totals.SLOTS.name), draws // batch_size
    running = np.zeros((batches + 2, max(slots, totals.HEADER)))
    running[0, totals.LOG_SCALE] = -np.inf
    words, step = chain.column(BATCHES.words.name), batch_size // _spacing([chain], BATCHES)
    position = 0
    for row in range(1, batches * step + 1):
        width = int(words[position])
        if row % step == 0:
            running[row // step, :width] = words[position + 1 : position + 1 + width].view(np.float64)
        position += 1 + width
    if whole:
        running[-1, :slots] = chain.column(totals.TOTALS.name, np.float64)[:slots]
    else:
        running[-1] = running[-2]
    return running.T


def _share_scale(running: Sequence[Floats]) -> float:
    """Express every total relative to the heaviest draw of any chain, and give that draw's log weight."""
    heaviest = max(each[totals.LOG_SCALE, -1] for each in running)
    if heaviest > -np.inf:
        for each in running:
            factor = np.exp(each[totals.LOG_SCALE] - heaviest)
            each[totals.WEIGHT :] *= factor
            each[totals.SQUARED_WEIGHT] *= factor
    return float(heaviest)


def _chain_totals(chain: Chain, running: Floats) -> ChainTotals:
    rows = chain.column(pairs.PAIRS.name, fields=pairs.FIELDS)[: chain.get(pairs.COUNT.name) + 1].tolist()
    counters: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for tag, key, slot, _ in rows:
        if tag <= totals.COUNTER_TAG:
            counters[totals.COUNTER_TAG - tag].append((key, slot))
    return ChainTotals(
        running,
        chain.column(totals.CENTRES.name, np.float64).copy(),
        chain.column(totals.DISTINCT.name).copy(),
        counters,
        Labeller(chain.program.namings, rows),
    )


def _trace(chain: Chain, draws: int, stride: int, width: int) -> NDArray[np.int64]:
    step = stride // _spacing([chain], TRACE)
    rows = chain.column(TRACE.words.name)[: draws // stride * step * (1 + width)].reshape(-1, 1 + width)
    return rows[step - 1 :: step, 1:]


def _resampled(trace: NDArray[np.int64]) -> NDArray[np.int64]:
    """Weighted draws, whose last word is a log weight, as equally weighted ones: by systematic resampling.

    A key means something only in its own chain, so each is resampled alone, and each needs a draw with weight.
    """
    log_weights = np.nan_to_num(trace[:, :, -1].view(np.float64), nan=-np.inf, neginf=-np.inf)
    if not (log_weights > -np.inf).any(axis=1).all():
        return trace[:, :0, :-1]
    points = (np.arange(trace.shape[1]) + 0.5) / trace.shape[1]
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    chosen = np.stack([np.searchsorted(each, points * each[-1]) for each in cumulative])
    return np.take_along_axis(trace[:, :, :-1], chosen[:, :, None], axis=1)
