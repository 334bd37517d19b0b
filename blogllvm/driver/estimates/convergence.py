"""Monte Carlo error, effective sample size and split R-hat, from batch means.

Batches are not taken to be independent. Their autocorrelation is estimated across split chains and summed with
Geyer's initial monotone sequence, as Vehtari et al. (2021) do for single draws. So the error stays honest when a
chain is slower than its batches, and grows when chains disagree.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .readout import Floats

FEWEST_BATCHES = 4
_ROUNDING = 1e-12  # an error below this share of the standard deviation is rounding, and the estimate is exact


@dataclass(frozen=True)
class Precision:
    figures: Floats  # [figure, series]; NaN where it is not defined

    @staticmethod
    def of(mcse: Floats, ess: Floats, rhat: Floats, independent_batches: Floats, sd: Floats) -> Precision:
        return Precision(np.stack([mcse, ess, rhat, independent_batches, sd]))

    mcse = property(lambda self: self.figures[0])
    ess = property(lambda self: self.figures[1])
    rhat = property(lambda self: self.figures[2])  # infinite if the chains differ while none of them moves
    independent_batches = property(lambda self: self.figures[3])  # how many the error rests on
    sd = property(lambda self: self.figures[4])

    @staticmethod
    def joined(parts: list[Precision]) -> Precision:
        return Precision(np.concatenate([part.figures for part in parts], axis=1))

    def __getitem__(self, series: slice) -> Precision:
        return Precision(self.figures[:, series])

    def with_ess_at_most(self, most: float) -> Precision:
        over = self.ess > most
        mcse = np.where(over, self.sd / np.sqrt(most), self.mcse)
        return Precision.of(mcse, np.where(over, most, self.ess), self.rhat, self.independent_batches, self.sd)


def batch_means(sums: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """From running totals [series, chain, mark], each series' mean and its batches' deviations.

    One series of weights may serve all. Where batches weigh differently, the deviations are those of the
    ratio's linear approximation.
    """
    mean = sums[:, :, -1].sum(axis=1) / weights[:, :, -1].sum(axis=1)
    batch_sums, batch_weights = np.diff(sums[:, :, :-1]), np.diff(weights[:, :, :-1])
    typical = batch_weights.sum(axis=(1, 2), keepdims=True) / max(batch_weights[0].size, 1)
    return mean, (batch_sums - mean[:, None, None] * batch_weights) / typical


def precision(sums: Floats, squares: Floats, weights: Floats, batch_size: int, draws: int) -> Precision:
    """Judge the means of several series, given the running totals of their values and of their squares."""
    mean, deviations = batch_means(sums, weights)
    mean_square, square_deviations = batch_means(squares, weights)
    variance = np.maximum(mean_square - mean**2, 0)
    if deviations.shape[2] < FEWEST_BATCHES:
        unknown = np.full(len(mean), np.nan)
        return Precision.of(unknown, unknown, unknown, unknown, np.sqrt(variance))
    halves = _split(deviations)
    half_draws = halves.shape[2] * batch_size

    half_means = halves.mean(axis=2) + mean[:, None]
    half_squares = _split(square_deviations).mean(axis=2) + mean_square[:, None]
    within = np.maximum(half_squares - half_means**2, 0).mean(axis=1)
    within[within < _ROUNDING * variance] = 0
    between = half_means.var(axis=1, ddof=1)
    rhat = np.sqrt((within + between) / (within * half_draws / (half_draws - 1)))

    batch_variance, independent = _independent_batches(halves)
    mcse = np.sqrt(batch_variance / independent * 2 * half_draws / draws)
    is_exact = np.sqrt(batch_variance) <= _ROUNDING * np.maximum(np.sqrt(variance), np.abs(mean))
    mcse[is_exact], independent[is_exact] = 0, np.nan
    ess = np.where(is_exact, np.nan, variance / mcse**2)
    return Precision.of(mcse, ess, np.where(variance > 0, rhat, np.nan), independent, np.sqrt(variance))


def independent_precision(sums: Floats, squares: Floats, weights: Floats) -> Precision:
    """The same for batches that are known to be independent, which have no R-hat."""
    mean, deviations = batch_means(sums, weights)
    variance = np.maximum(batch_means(squares, weights)[0] - mean**2, 0)
    count, unknown = deviations[0].size, np.full(len(mean), np.nan)
    mcse = np.sqrt(np.square(deviations).sum(axis=(1, 2)) / (count * (count - 1))) if count > 1 else unknown.copy()
    is_exact = mcse <= _ROUNDING * np.maximum(np.sqrt(variance), np.abs(mean))
    mcse[is_exact] = 0
    return Precision.of(mcse, np.where(is_exact, np.nan, variance / mcse**2), unknown, unknown, np.sqrt(variance))


def _split(batches: Floats) -> Floats:
    half = batches.shape[2] // 2
    return np.concatenate([batches[:, :, :half], batches[:, :, -half:]], axis=1)


def _independent_batches(halves: Floats) -> tuple[Floats, Floats]:
    """The variance of a batch mean, and how many independent ones [series, half chain, batch] is worth."""
    _, count, length = halves.shape
    means = halves.mean(axis=2, keepdims=True)
    spectrum = np.fft.rfft(halves - means, 1 << (2 * length - 1).bit_length())
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1))[:, :length] / length
    variance = covariance[:, 0] + means[:, :, 0].var(axis=1, ddof=1)
    correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / variance[:, None]
    correlation[:, 0] = 1
    paired = correlation[:, : length - length % 2].reshape(len(halves), -1, 2).sum(axis=2)
    # A running minimum of the positive parts is monotone, and ends at the first pair that is not positive.
    time = 2 * np.minimum.accumulate(np.maximum(paired, 0), axis=1).sum(axis=1) - 1
    return variance, count * length / np.maximum(time, 1 / max(np.log10(count * length), 1))
