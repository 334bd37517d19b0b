"""Pool the chains' totals for one quantity."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from blogllvm_rt.statistics import totals

from ..library.types import Kind
from ..program.description import MOST_VALUES, Quantity
from .convergence import Precision, batch_means, precision
from .labels import NULL_LABEL, Label
from .readout import Floats, Readout

_WIDEST_VARIANCE_RATIO = 100
_MOST_SERIES = 32  # only a query's noisiest probabilities are judged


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

    @property
    def ess(self) -> float | None:
        return None if self.precision is None else defined(np.fmin.reduce(self.precision.ess))

    @property
    def rhat(self) -> float | None:
        """May be infinite."""
        worst = math.nan if self.precision is None else float(np.fmax.reduce(self.precision.rhat))
        return None if math.isnan(worst) else worst


def defined(figure: float | None) -> float | None:
    return float(figure) if figure is not None and math.isfinite(figure) else None


@dataclass(frozen=True)
class _Moments:
    """Running totals, [chain, mark], of the weights of the values that are not null, and of their first two powers."""

    centre: float
    weights: Floats
    sums: Floats
    squares: Floats

    def about(self, centre: float) -> _Moments:
        return _Moments(centre, self.weights, *_shifted(self.weights, self.sums, self.squares, self.centre - centre))


def _shifted(weights: Floats, sums: Floats, squares: Floats, shift: Floats | float) -> tuple[Floats, Floats]:
    return sums + weights * shift, squares + shift * (2 * sums + weights * shift)


def summarise(readout: Readout, index: int, quantity: Quantity) -> Summary:
    # Figures that are not defined come out as NaN, and are reported as such.
    with np.errstate(all="ignore"):
        return _continuous(readout, index, quantity) if quantity.size == 0 else _discrete(readout, index, quantity)


def _continuous(readout: Readout, index: int, quantity: Quantity) -> Summary:
    nulls = readout.slot(totals.moment_slot(index) + totals.NULLS)
    null = min(float(nulls[:, -1].sum() / readout.weights[:, -1].sum()), 1.0)
    parts = [_judge_shares(readout, nulls[None])] if null > 0 else []
    mean = sd = mcse = None
    spread_varies = False
    if any(not math.isnan(chain.centres[index]) for chain in readout.chains):
        moments = _streamed_moments(readout, index, readout.weights - nulls)
        mean, part = _judge_mean(readout, moments)
        spread_varies = not readout.weighted and mean is not None and _spread_varies(moments.about(mean))
        sd, mcse = defined(part.sd[0]), defined(part.mcse[0])
        parts.append(part)
        changed = null > 0 or not part.sd[0] <= 0
    else:
        null, changed = 1.0, False
    if quantity.is_averaged:
        changed = _trace_varies(readout, index, quantity)
    stored = readout.trace.shape[0] * readout.trace.shape[1]
    return Summary(
        quantity,
        None,
        mean,
        sd,
        null,
        mcse,
        Precision.joined(parts),
        changed,
        min(null, 1 - null),
        stored,
        spread_varies,
    )


def _spread_varies(moments: _Moments) -> bool:
    marks = [0, moments.weights.shape[1] // 2, -1]
    weights, squares = np.diff(moments.weights[:, marks]), np.diff(moments.squares[:, marks])
    variances = squares[weights > 0] / weights[weights > 0]
    return bool(variances.max() > _WIDEST_VARIANCE_RATIO * variances.min() > 0)


def _streamed_moments(readout: Readout, index: int, weights: Floats) -> _Moments:
    centres = np.array([chain.centres[index] for chain in readout.chains])
    centre = next((centre for centre in centres.tolist() if math.isfinite(centre)), 0.0)
    sums, squares = (readout.slot(totals.moment_slot(index) + part) for part in (totals.SUM, totals.SQUARES))
    return _Moments(centre, weights, *_shifted(weights, sums, squares, np.nan_to_num(centres - centre)[:, None]))


def _judge_mean(readout: Readout, moments: _Moments) -> tuple[float | None, Precision]:
    offset = float(moments.sums[:, -1].sum() / moments.weights[:, -1].sum())
    sums, squares = _shifted(moments.weights, moments.sums, moments.squares, -offset)
    return defined(moments.centre + offset), _judge(readout, sums[None], squares[None], moments.weights)


def _judge_shares(readout: Readout, counts: Floats) -> Precision:
    if len(counts) > _MOST_SERIES:
        noise = np.square(batch_means(counts, readout.weights)[1]).sum(axis=(1, 2))
        counts = counts[np.argsort(-noise, kind="stable")[:_MOST_SERIES]]
    return _judge(readout, counts, counts, readout.weights)


def _judge(readout: Readout, sums: Floats, squares: Floats, weights: Floats) -> Precision:
    judged = precision(sums, squares, weights, readout.batch_size, readout.draws)
    # A rare value may have had only light draws so far, so that its estimate looks steady while it is too low.
    return judged.with_ess_at_most(readout.equal_draws) if readout.weighted else judged


def _discrete(readout: Readout, index: int, quantity: Quantity) -> Summary:
    labels, counts = _pooled_counts(readout, index, quantity)
    shares = counts[:, :, -1].sum(axis=1)
    has_rest = any(chain.distinct[index] > quantity.limit for chain in readout.chains)
    shares /= readout.weights[:, -1].sum() if has_rest else shares.sum()
    probs = {text: float(share) for (_, text), share in zip(labels, shares, strict=True)}
    is_listed = not has_rest and len(probs) <= max(quantity.limit, MOST_VALUES)
    parts, mean, sd, mcse = [], None, None, None
    if is_listed:
        parts.append(_judge_shares(readout, counts))
        mcse = defined(parts[0].mcse.max())
    if quantity.type.kind is Kind.INTEGER and not quantity.is_set and [*probs] != [NULL_LABEL]:
        mean, part = _judge_mean(readout, _integer_moments(readout, index, labels, counts, has_rest))
        sd, mcse = defined(part.sd[0]), mcse if is_listed else defined(part.mcse[0])
        parts.append(part)
    changed = len(probs) > 1 and (not quantity.is_averaged or _trace_varies(readout, index, quantity))
    null, others = probs.get(NULL_LABEL, 0.0), float(np.sort(shares)[:-1].sum())
    if quantity.type.kind is Kind.BOOLEAN and not quantity.is_set:
        probs = {"true": 0.0, "false": 0.0} | probs
    judged, stored = Precision.joined(parts) if parts else None, readout.trace.shape[0] * readout.trace.shape[1]
    return Summary(quantity, probs if is_listed else None, mean, sd, null, mcse, judged, changed, others, stored)


def _pooled_counts(readout: Readout, index: int, quantity: Quantity) -> tuple[list[Label], Floats]:
    """The values that occurred, in order, and their running totals as [value, chain, mark]."""
    found: dict[str, tuple[Label, list[tuple[int, int]]]] = {}
    for number, chain in enumerate(readout.chains):
        window = chain.totals[quantity.first_slot : quantity.first_slot + quantity.size, -1]
        inside = [(quantity.low + place, quantity.first_slot + place) for place in np.flatnonzero(window > 0).tolist()]
        outside = [(key, slot) for key, slot in chain.counters.get(index, ()) if chain.totals[slot, -1] > 0]
        for key, slot in inside + outside:
            label = chain.labeller.label(quantity, key)
            found.setdefault(label[1], (label, []))[1].append((number, slot))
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
    offsets = np.array([value - centre for value in values], np.float64)
    weights, sums, squares = (np.einsum("v,vcm->cm", offsets**power, numbers) for power in range(3))
    if has_rest:
        rest = _streamed_moments(readout, index, readout.weights - counts.sum(axis=0)).about(centre)
        weights, sums, squares = weights + rest.weights, sums + rest.sums, squares + rest.squares
    return _Moments(centre, weights, sums, squares)


def _trace_varies(readout: Readout, index: int, quantity: Quantity) -> bool:
    keys = readout.trace[:, :, index]
    if keys.size == 0 or (keys != keys[:, :1]).any():
        return keys.size > 0
    firsts = zip(readout.chains, keys[:, 0].tolist(), strict=True)
    return len({chain.labeller.label(quantity, key)[1] for chain, key in firsts}) > 1
