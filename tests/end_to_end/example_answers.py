"""The exact answers to the models in examples/, worked out without the compiler."""

import csv
import functools
import itertools
import math
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import special, stats

from .judging import chance

EXAMPLES = Path(__file__).parents[2] / "examples"
_COUNTS = np.arange(50)  # of objects; more have no weight to speak of


def probs(weights):
    return {"probs": {str(value): weight / sum(weights.values()) for value, weight in weights.items()}}


def _mixture(weights, means, variances):
    weights = np.divide(weights, np.sum(weights))
    mean = weights @ means
    return {"mean": mean, "sd": math.sqrt(weights @ (np.add(variances, np.square(means))) - mean**2)}


def _rows(name):
    with (EXAMPLES / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def _linear(design, seen, mean, covariance, noise):
    """The density of `seen ~ N(design @ x, noise)` for a Gaussian x, and x's mean and covariance given it."""
    spread = design @ covariance @ design.T + noise * np.eye(len(seen))
    residual, gain = seen - design @ mean, np.linalg.solve(spread, design @ covariance).T
    exponent = residual @ np.linalg.solve(spread, residual) + np.linalg.slogdet(2 * np.pi * spread)[1]
    return math.exp(-exponent / 2), mean + gain @ residual, covariance - gain @ design @ covariance


def _subsets(items):
    return [frozenset(some) for size in range(len(items)) for some in itertools.combinations(items, size + 1)]


def _grouped(groups, counts, clutter=0.0):
    """Sum over the ways to part some items into groups, each from one object, and into single items from none.

    `groups` gives each group's weight, and `counts[k, n]` that of there being n objects in all if there are k groups.
    Returns the answer for n, and each group's probability.
    """
    items = frozenset().union(*groups)
    led_by = {item: [group for group in groups if min(group) == item] for item in items}

    @functools.cache
    def ways(left):  # by the number of groups
        if not left:
            return np.eye(len(_COUNTS))[0]
        rest = sum(groups[group] * ways(left - group) for group in led_by[min(left)] if group <= left)
        return np.roll(rest, 1) + clutter * ways(left - {min(left)})

    count, by_groups = ways(items) @ counts, counts.sum(axis=1)
    return probs(dict(enumerate(count))), {
        group: weight * np.roll(ways(items - group), 1) @ by_groups / count.sum() for group, weight in groups.items()
    }


def _with_unseen(rate):
    return stats.poisson.pmf(_COUNTS - _COUNTS[:, None], rate)


def _together(chances, *items):
    return {group: p for group, p in chances.items() if group.issuperset(items)}


def urn():
    readings = np.array([61.8, 64.4, 17.7, 81.8, 40.9, 81.9, 82.3, 82.9, 82.6, 60.8])
    # No reading is near the ends of the uniform prior, so its integral is a Gaussian's.
    seen = {group: readings[list(group)] for group in _subsets(range(10))}
    groups = {
        group: math.exp(-len(x) * x.var() / 2) / math.sqrt(len(x) * (2 * math.pi) ** (len(x) - 1)) / 100
        for group, x in seen.items()
    }
    counts = special.perm(_COUNTS, _COUNTS[:, None]) * stats.poisson.pmf(_COUNTS, 6) / np.maximum(_COUNTS, 1.0) ** 10
    count, chances = _grouped(groups, counts)
    first = _together(chances, 0)
    grams = _mixture(list(first.values()), [seen[group].mean() for group in first], [1 / len(group) for group in first])
    return [count, chance(sum(_together(chances, 0, 1).values())), grams]


def tracking():
    blips = {row["name"]: (int(row["Scan"]), float(row["Range"])) for row in _rows("tracking")}
    fits = {}
    for group in _subsets(blips):
        if len({blips[name][0] for name in group}) == len(group):
            scans, ranges = np.array([blips[name] for name in group]).T
            fits[group] = _linear(np.vander(scans, 2), ranges, np.array([0, 50]), np.diag([16, 400]), 4)
    groups = {group: 2 * 0.8 ** len(group) * 0.2 ** (5 - len(group)) * fit[0] for group, fit in fits.items()}
    count, chances = _grouped(groups, _with_unseen(2 * 0.2**5), clutter=0.4 / 100)
    ours = _together(chances, "B0")
    speed = _mixture(
        list(ours.values()), [fits[group][1][0] for group in ours], [fits[group][2][0, 0] for group in ours]
    )
    return [
        count,
        chance(1 - sum(_together(chances, "A0").values())),
        chance(sum(_together(chances, "B0", "A3").values())),
        speed | {"null": 1 - sum(ours.values())},
    ]


def linkage():
    records = {row["name"]: row for row in _rows("linkage")}
    known = {field: sorted({row[field] for row in records.values()}) for field in ("Surname", "Town")}

    def truths(group, field, odds):
        values = known[field]
        agreeing = [sum(records[name][field] == value for name in group) for value in values]
        return np.power(float(odds), agreeing) / (odds + len(values) - 1) ** len(group) / len(values)

    def weight(group):
        ages = np.array([float(records[name]["Age"]) for name in group if records[name]["Age"]])
        density = _linear(np.ones((len(ages), 1)), ages, np.array([45]), np.array([[225]]), 2)[0]
        fields = truths(group, "Surname", 50).sum() * truths(group, "Town", 10).sum() * density
        return 7 * math.exp(-1.5) * 1.5 ** len(group) * fields

    count, chances = _grouped({group: weight(group) for group in _subsets(records)}, _with_unseen(7 * math.exp(-1.5)))
    towns = sum(p * special.softmax(np.log(truths(group, "Town", 10))) for group, p in _together(chances, "R4").items())
    same = [chance(sum(_together(chances, *pair).values())) for pair in (("R1", "R4"), ("R6", "R9"))]
    return [count, *same, probs(dict(zip(known["Town"], towns, strict=True)))]


def regression():
    rows = _rows("regression")
    design = np.array([[1, float(row["Outside"]), -(row["Insulated"] == "yes")] for row in rows])
    gas, noises = np.array([float(row["Gas"]) for row in rows[:-1]]), np.arange(5.0, 150.0)
    fits = [_linear(design[:-1], gas, np.zeros(3), np.diag([10000, 100, 400]), noise) for noise in noises]
    densities, means, covariances = map(np.array, zip(*fits, strict=True))
    weights = densities * stats.invgamma.pdf(noises, 2, scale=20)
    return [
        *(_mixture(weights, means[:, i], covariances[:, i, i]) for i in (1, 2)),
        _mixture(weights, np.sqrt(noises), 0),
        _mixture(weights, means @ design[-1], covariances @ design[-1] @ design[-1] + noises),
    ]


def river(filtered=False):
    readings = {int(row["day"]): float(row["Gauge"]) for row in _rows("river") if row["Gauge"]}
    days = np.arange(63)
    shocks = np.tril(0.9 ** (days[:, None] - days)) * np.where(days == 0, 20, 8)

    def level(day):
        seen = {at: reading for at, reading in readings.items() if at <= day or not filtered}
        design = np.eye(63)[list(seen)]
        _, mean, covariance = _linear(design, np.array(list(seen.values())), np.full(63, 120), shocks @ shocks.T, 25)
        return {"mean": mean[day], "sd": math.sqrt(covariance[day, day])}

    return [level(20), level(33), chance(stats.norm.sf(140, *level(62).values()))]


def cellar():
    weather = np.array([0.7, 0.2, 0.1])
    pipe = np.array([[0.99, 0.01], [0.99, 0.01], [0.8, 0.2]])
    drain = np.array([[0.98, 0.02], [0.6, 0.4], [0.9, 0.1]])
    damp, low = np.array([[0.03, 0.6], [0.75, 0.1]]), np.array([0.05, 0.8])
    states = {"w": ["dry", "storm", "frost"], "p": ["sound", "burst"], "d": ["clear", "blocked"]}
    return [
        probs(dict(zip(names, np.einsum(f"w,wp,wd,pd,p->{axis}", weather, pipe, drain, damp, low), strict=True)))
        for axis, names in states.items()
    ]


def foxes():
    counts, same = Counter(), Counter()
    for count in range(1, 5):
        for shown in itertools.product(range(count), repeat=3):
            covariance = 64 * np.equal.outer(shown, shown) + 9 * np.eye(3)
            weight = stats.multivariate_normal.pdf([64, 66, 75], [70] * 3, covariance) / count**3
            counts[count] += weight
            same[str(shown[0] == shown[1]).lower()] += weight
    return [probs(counts), probs(same)]


def change_point():
    faulty, changes = np.array([1, 2, 0, 3, 5, 4, 7, 5]), np.arange(1, 8)
    early = faulty.cumsum()[:-1]
    before, (shape, rate) = (2 + early, 1.0 + changes), (2 + faulty.sum() - early, 0.5 + 8 - changes)
    weights = special.softmax(sum(special.gammaln(a) - a * np.log(b) for a, b in (before, (shape, rate))))
    after = _mixture(weights, shape / rate, shape / rate**2)
    forecast = weights @ stats.nbinom.sf(5, shape, rate / (rate + 1))
    return [probs(dict(zip(changes.tolist(), weights, strict=True))), after, chance(forecast)]


def rumour():
    # By the hitting-time theorem, Ben, Cy and their hearers number n with probability 2/n Poisson(n - 2; n/2).
    few = sum(2 / n * stats.poisson.pmf(n - 2, n / 2) for n in range(2, 5))
    return [chance(1 - math.exp(-0.5)), chance(1 - few)]


def classic_dialect():
    die = probs({"Fair": 0.9 * 0.1667**2, "Loaded": 0.1 * 0.5**2})
    return [die, chance(die["probs"]["Fair"] * 0.1667 + die["probs"]["Loaded"] * 0.5)]
