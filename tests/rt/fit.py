"""Goodness of fit. A right sampler fails one check with probability FALSE_ALARM, whatever the seed."""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-7  # the suite makes under 1,000 checks, so under 1e-4 of seeds would fail it


def assert_counts(counts, chances):
    """An exact test of each bin, which sees a fault in a thin tail, and a chi-squared test of the full bins."""
    counts, chances = np.asarray(counts), np.clip(chances, 0, 1)
    total = counts.sum()
    tails = np.minimum(stats.binom.cdf(counts, total, chances), stats.binom.sf(counts - 1, total, chances))
    worst = tails.argmin()
    assert tails[worst] > FALSE_ALARM / (4 * len(counts)), (worst, counts[worst], total * chances[worst])
    full = total * chances >= 500
    if full.sum() > 1:
        expected = chances[full] * (counts[full].sum() / chances[full].sum())
        assert stats.chisquare(counts[full], expected).pvalue > FALSE_ALARM / 2


def assert_fits(draws, cdf, edges):
    """The bins are (-inf, edges[0]], (edges[0], edges[1]] and so on."""
    edges = np.unique(edges)
    below = np.searchsorted(np.sort(draws), edges, side="right")
    assert_counts(np.diff([0, *below, len(draws)]), np.diff([0, *cdf(edges), 1]))


def levels(bins):
    """Probabilities that cut a distribution into equal bins, with finer ones in both tails."""
    tail = np.logspace(-7, -2, 11)
    return np.concatenate([tail, np.linspace(0, 1, bins + 1)[1:-1], 1 - tail])
