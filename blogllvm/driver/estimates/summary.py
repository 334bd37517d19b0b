"""Pool the chains' totals for each quantity. Thousands of them are judged a few hundred at a time, as arrays."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.statistics import totals

from ...library.types import Kind
from ...program.description import MOST_VALUES, Quantity
from ...results.answer import NULL_LABEL
from ..labels import Label
from .convergence import Precision, batch_means, independent_precision, precision
from .readout import Floats, Readout

_WIDEST_VARIANCE_RATIO = 100
_LEAST_SPREAD = 1e-150  # under this, the square of a standard error underflows
_MOST_SERIES = 32  # only a query's noisiest probabilities are judged
_MOST_AT_ONCE = 2**17  # quantities x chains x marks


@dataclass(frozen=True)
class Summary:
    quantity: Quantity
    probs: dict[str, float] | None
    mean: float | None
    sd: float | None
    null: float  # the probability of null
    mcse: float | None
    precision: Precision | None  # of the mean, and of each probability that was judged
    changed: bool  # whether the draws took more than one value
    others: float  # the probability of all values but the likeliest
    stored: int  # how many draws the trace holds
    spread_varies: bool = False  # between half chains, as when a Real is still coming in from far out on both sides
    underflows: bool = False  # a Real's draws differ too little for a variance to be computed

    @cached_property
    def ess(self) -> float | None:
        return None if self.precision is None else defined(np.fmin.reduce(self.precision.ess))

    @cached_property
    def rhat(self) -> float | None:
        """May be infinite."""
        worst = math.nan if self.precision is None else float(np.fmax.reduce(self.precision.rhat))
        return None if math.isnan(worst) else worst


def defined(figure: float | None) -> float | None:
    return float(figure) if figure is not None and math.isfinite(figure) else None


@dataclass(frozen=True)
class _Moments:
    """Running totals, [series, chain, mark], of the weights of values other than null, and of two of their powers."""

    centres: Floats
    weights: Floats
    sums: Floats
    squares: Floats

    def about(self, centres: Floats) -> _Moments:
        shift = (self.centres - centres)[:, None, None]
        return _Moments(centres, self.weights, *_shifted(self.weights, self.sums, self.squares, shift))


def _shifted(weights: Floats, sums: Floats, squares: Floats, shift: Floats) -> tuple[Floats, Floats]:
    return sums + weights * shift, squares + shift * (2 * sums + weights * shift)


def summarise(readout: Readout, quantities: Sequence[Quantity]) -> list[Summary]:
    found: dict[int, Summary] = {}
    at_once = max(_MOST_AT_ONCE // readout.weights.size, 1)
    # Figures that are not defined come out as NaN, and are reported as such.
    with np.errstate(all="ignore"):
        for is_continuous, pool in ((True, _continuous), (False, _discrete)):
            indices = [index for index, quantity in enumerate(quantities) if (quantity.size == 0) == is_continuous]
            for first in range(0, len(indices), at_once):
                some = indices[first : first + at_once]
                found.update(zip(some, pool(readout, some, quantities), strict=True))
    return [found[index] for index in range(len(quantities))]


def _continuous(readout: Readout, indices: list[int], quantities: Sequence[Quantity]) -> Iterator[Summary]:
    nulls = readout.slots(_moment_slots(indices, totals.NULLS))
    null_shares = np.minimum(nulls[:, :, -1].sum(axis=1) / readout.weights[:, -1].sum(), 1.0)
    of_nulls = _judge(readout, nulls, nulls, readout.weights[None]) if null_shares.any() else None
    has_values = ~np.isnan(_centres(readout, indices)).all(axis=1)
    moments, of_means = _judge_means(readout, _streamed_moments(readout, indices, readout.weights - nulls))
    varies = _spread_varies(moments) & (not readout.weighted and not readout.particles)
    stored = readout.trace.shape[0] * readout.trace.shape[1]
    figures = (null_shares, has_values, moments.centres, of_means.sd, of_means.mcse, varies)
    for row, (null, has_value, mean, sd, mcse, spread_varies) in enumerate(np.stack(figures, axis=1).tolist()):
        index, own = indices[row], slice(row, row + 1)
        parts = [of_nulls[own]] if of_nulls is not None and null > 0 else []
        if not has_value:
            yield Summary(quantities[index], None, None, None, 1.0, None, Precision.joined(parts), False, 0.0, stored)
            continue
        if underflows := sd < _LEAST_SPREAD and _reals_differ(readout, index):
            sd = mcse = of_means.figures[:, own] = math.nan
        judged = Precision.joined([*parts, of_means[own]]) if parts else of_means[own]
        quantity = quantities[index]
        changed = _trace_varies(readout, index, quantity) if quantity.is_averaged else null > 0 or not sd <= 0
        yield Summary(
            quantity, None, defined(mean), defined(sd), null, defined(mcse), judged, changed, min(null, 1 - null),
            stored, bool(spread_varies), underflows,
        )  # fmt: skip


def _reals_differ(readout: Readout, index: int) -> bool:
    """Given next to no variance: whether the draws differ all the same."""
    if index >= readout.trace.shape[2]:
        return False
    values = readout.trace[:, :, index].view(np.float64)
    values = values[~np.isnan(values)]
    return bool(values.size and np.ptp(values) > 0)


def _spread_varies(moments: _Moments) -> NDArray[np.bool_]:
    marks = [0, moments.weights.shape[2] // 2, -1]
    weights, squares = np.diff(moments.weights[:, :, marks]), np.diff(moments.squares[:, :, marks])
    variances = np.where(weights > 0, squares / weights, np.nan)
    least, most = np.fmin.reduce(variances, axis=(1, 2)), np.fmax.reduce(variances, axis=(1, 2))
    return np.asarray((most > _WIDEST_VARIANCE_RATIO * least) & (least > 0))


def _moment_slots(indices: list[int], part: int) -> NDArray[np.int64]:
    return np.array([totals.moment_slot(index) + part for index in indices], np.int64)


def _centres(readout: Readout, indices: list[int]) -> Floats:
    """[series, chain]"""
    return np.stack([chain.centres[indices] for chain in readout.chains], axis=1)


def _streamed_moments(readout: Readout, indices: list[int], weights: Floats) -> _Moments:
    each = _centres(readout, indices)
    centres = np.nan_to_num(each[np.arange(len(each)), np.isfinite(each).argmax(axis=1)])
    sums, squares = (readout.slots(_moment_slots(indices, part)) for part in (totals.SUM, totals.SQUARES))
    shift = np.nan_to_num(each - centres[:, None])[:, :, None]
    return _Moments(centres, weights, *_shifted(weights, sums, squares, shift))


def _judge_means(readout: Readout, moments: _Moments) -> tuple[_Moments, Precision]:
    """The moments about their means, and the precision of those."""
    offsets = moments.sums[:, :, -1].sum(axis=1) / moments.weights[:, :, -1].sum(axis=1)
    sums, squares = _shifted(moments.weights, moments.sums, moments.squares, -offsets[:, None, None])
    centred = _Moments(moments.centres + offsets, moments.weights, sums, squares)
    return centred, _judge(readout, sums, squares, moments.weights)


def _noisiest(readout: Readout, counts: Floats) -> Floats:
    if len(counts) <= _MOST_SERIES:
        return counts
    noise = np.square(batch_means(counts, readout.weights[None])[1]).sum(axis=(1, 2))
    return counts[np.argsort(-noise, kind="stable")[:_MOST_SERIES]]


def _judge(readout: Readout, sums: Floats, squares: Floats, weights: Floats) -> Precision:
    if readout.particles:  # a few islands may agree by luck
        return independent_precision(sums, squares, weights).with_ess_at_most(readout.particles)
    judged = precision(sums, squares, weights, readout.batch_size, readout.draws)
    # A rare value may have had only light draws so far, so that its estimate looks steady while it is too low.
    return judged.with_ess_at_most(readout.equal_draws) if readout.weighted else judged


@dataclass(frozen=True)
class _Tally:
    """A discrete quantity's probabilities, and the series that are to be judged for it."""

    probs: dict[str, float]
    counts: Floats  # none if there are too many values to list
    moments: _Moments | None


def _tally(readout: Readout, index: int, quantity: Quantity) -> _Tally:
    labels, counts = _pooled_counts(readout, index, quantity)
    shares = counts[:, :, -1].sum(axis=1)
    has_rest = any(chain.distinct[index] > quantity.limit for chain in readout.chains)
    shares /= readout.weights[:, -1].sum() if has_rest else shares.sum()
    probs = dict(zip((text for _, text in labels), shares.tolist(), strict=True))
    is_listed = not has_rest and len(probs) <= max(quantity.limit, MOST_VALUES)
    is_number = quantity.type.kind is Kind.INTEGER and not quantity.is_set and [*probs] != [NULL_LABEL]
    moments = _integer_moments(readout, index, labels, counts, has_rest) if is_number else None
    return _Tally(probs, _noisiest(readout, counts) if is_listed else counts[:0], moments)


def _discrete(readout: Readout, indices: list[int], quantities: Sequence[Quantity]) -> Iterator[Summary]:
    tallies = [_tally(readout, index, quantities[index]) for index in indices]
    counts = np.concatenate([tally.counts for tally in tallies])
    if len(counts):
        of_shares = _judge(readout, counts, counts, readout.weights[None])
    if numbers := [vars(tally.moments).values() for tally in tallies if tally.moments]:
        moments, of_means = _judge_means(readout, _Moments(*map(np.concatenate, zip(*numbers, strict=True))))
    stored, first, number = readout.trace.shape[0] * readout.trace.shape[1], 0, 0
    for index, tally in zip(indices, tallies, strict=True):
        quantity, probs, listed = quantities[index], tally.probs, len(tally.counts)
        parts, mean, sd, mcse = [], None, None, None
        if listed:
            parts.append(of_shares[first : first + listed])
            mcse, first = defined(parts[0].mcse.max()), first + listed
        if tally.moments:
            parts.append(of_means[number : number + 1])
            mean, sd = defined(moments.centres[number]), defined(of_means.sd[number])
            mcse, number = mcse if listed else defined(of_means.mcse[number]), number + 1
        changed = len(probs) > 1 and (not quantity.is_averaged or _trace_varies(readout, index, quantity))
        null, others = probs.get(NULL_LABEL, 0.0), sum(sorted(probs.values())[:-1])
        if quantity.type.kind is Kind.BOOLEAN and not quantity.is_set:
            probs = {"true": 0.0, "false": 0.0} | probs
        judged = Precision.joined(parts) if parts else None
        yield Summary(quantity, probs if listed else None, mean, sd, null, mcse, judged, changed, others, stored)


def _pooled_counts(readout: Readout, index: int, quantity: Quantity) -> tuple[list[Label], Floats]:
    """The values that occurred, in order, and their running totals as [value, chain, mark]."""
    found: dict[str, tuple[Label, list[tuple[int, int]]]] = {}
    window = slice(quantity.first_slot, quantity.first_slot + quantity.size)
    # Only the keys of sets, unnamed objects and strings differ in meaning between chains.
    is_common = not quantity.is_set and quantity.type.kind in (Kind.BOOLEAN, Kind.INTEGER)
    labels: dict[int, Label] = {}
    for number, chain in enumerate(readout.chains):
        ends = enumerate(chain.totals[window, -1].tolist())
        inside = [(quantity.low + place, quantity.first_slot + place) for place, total in ends if total > 0]
        outside = [(key, slot) for key, slot in chain.counters.get(index, ()) if chain.totals[slot, -1] > 0]
        for key, slot in inside + outside:
            if not (is_common and key in labels):
                labels[key] = chain.labeller.label(quantity, key)
            found.setdefault(labels[key][1], (labels[key], []))[1].append((number, slot))
    ordered = sorted(found.values(), key=lambda entry: entry[0])
    counts = np.zeros((len(ordered), *readout.weights.shape))
    for row, (_, places) in zip(counts, ordered, strict=True):
        for number, slot in places:
            row[number] += readout.chains[number].totals[slot]
    return [label for label, _ in ordered], counts


def _integer_moments(readout: Readout, index: int, labels: list[Label], counts: Floats, has_rest: bool) -> _Moments:
    values = [int(text) for _, text in labels if text != NULL_LABEL]
    numbers = counts[: len(values)]  # null sorts last
    centre = values[int(numbers[:, :, -1].sum(axis=1).argmax())] if values else 0
    offsets, centres = np.array([value - centre for value in values], np.float64), np.array([centre], np.float64)
    powers = np.einsum("pv,vcm->pcm", offsets ** np.arange(3)[:, None], numbers)[:, None]
    if has_rest:
        rest = _streamed_moments(readout, [index], (readout.weights - counts.sum(axis=0))[None]).about(centres)
        powers = powers + np.stack([rest.weights, rest.sums, rest.squares])
    return _Moments(centres, *powers)


def _trace_varies(readout: Readout, index: int, quantity: Quantity) -> bool:
    keys = readout.trace[:, :, index]
    if keys.size == 0 or (keys != keys[:, :1]).any():
        return keys.size > 0
    firsts = zip(readout.chains, keys[:, 0].tolist(), strict=True)
    return len({chain.labeller.label(quantity, key)[1] for chain, key in firsts}) > 1
