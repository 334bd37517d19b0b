"""The exact answers to the models in this folder, by closed forms, direct sums and quadrature.

An entry is `{"probs": ...}` or `{"mean": ..., "sd": ...}`. A Real query that is sometimes null has `"null"` too.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
from scipy import integrate, special, stats

Answer = dict[str, Any]
_BOTH = (True, False)


def _key(value: object) -> str:
    if value is None:
        return "null"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _probs(weighted: Iterable[tuple[object, float]]) -> Answer:
    totals: dict[str, float] = defaultdict(float)
    for value, weight in weighted:
        if weight > 0:
            totals[_key(value)] += float(weight)
    whole = sum(totals.values())
    return {"probs": {key: weight / whole for key, weight in totals.items()}}


def _columns(rows: Iterable[tuple[Any, ...]]) -> list[Answer]:
    """Each row is a world's weight, then the value of each query in it."""
    weights, *columns = zip(*rows, strict=True)
    return [_probs(zip(column, weights, strict=True)) for column in columns]


def _chance(p: float) -> Answer:
    return _probs([(True, p), (False, 1 - p)])


def _mixture(weights: Any, means: Any, variances: Any = 0.0) -> Answer:
    weights, means = np.asarray(weights) / np.sum(weights), np.asarray(means)
    mean = float(np.sum(weights * means))
    return {"mean": mean, "sd": math.sqrt(np.sum(weights * ((means - mean) ** 2 + np.asarray(variances))))}


def _flip(outcome: bool, p: float) -> float:
    return p if outcome else 1 - p


def _binomial(k: int, n: int, p: float) -> float:
    return math.comb(n, k) * p**k * (1 - p) ** (n - k) if 0 <= k <= n else 0.0


def _poisson(k: int, rate: float) -> float:
    return math.exp(-rate) * rate**k / math.factorial(k)


def league() -> list[Answer]:
    home_win = {(True, False): 0.85, (True, True): 0.55, (False, False): 0.5, (False, True): 0.2}
    rows = []
    for albion, rovers, town, united, win, double in product(_BOTH, repeat=6):
        strong = {"Albion": albion, "Rovers": rovers, "Town": town, "United": united}
        weight = math.prod(_flip(form, 0.4) for form in strong.values())
        weight *= home_win[rovers, united] * (1 - home_win[albion, rovers])
        weight *= home_win[united, town] * (1 - home_win[town, albion])
        weight *= _flip(win, home_win[rovers, town])
        weight *= _flip(double, home_win[united, albion] * home_win[albion, united])
        clubs = ", ".join(club for club in strong if strong[club])
        rows.append((weight, "Strong" if rovers else "Weak", win, double, f"{{{clubs}}}"))
    return _columns(rows)


def outbreak() -> list[Answer]:
    rows = []
    for travellers, total in product((1, 2), range(2, 60)):
        # The hitting-time theorem gives the total size of a branching process.
        prior = travellers / total * _binomial(total - travellers, 2 * total, 0.15)
        contacts = total - travellers
        shallow = _binomial(contacts, 2 * travellers, 0.15) * _binomial(0, 2, 0.15) ** contacts
        seen = _binomial(2, total, 0.6)
        rows += [(shallow * seen, total, travellers, False), ((prior - shallow) * seen, total, travellers, True)]
    return _columns(rows)


def meteors() -> list[Answer]:
    rows = []
    for shower in _BOTH:
        rates = [1 + 0.25 * hour if shower else 0.5 for hour in range(4)]
        bright = 0.6 if shower else 0.25
        weight = _flip(shower, 0.3) * _poisson(2, rates[0]) * bright * (1 - bright)
        # Thinning splits each hour's meteors into independent Poisson counts, heard and missed.
        weight *= _poisson(1, 0.7 * rates[1]) * _poisson(0, 0.7 * rates[2])
        for missed, later in product(range(20), _BOTH):
            rest = _poisson(missed, 0.3 * (rates[1] + rates[2])) * _flip(later, 1 - math.exp(-bright * rates[3]))
            rows.append((weight * rest, shower, 3 + missed, later))
    return _columns(rows)


def stamp_album() -> list[Answer]:
    # Two of three mounted stamps being foreign is equally likely in every row, as is Blue being admired.
    rows = []
    for keen, stamps, loose_foreign in product(_BOTH, (3, 4, 5), range(3)):
        weight = _flip(keen, 0.4) * (1 / 3 if keen else _binomial(stamps, 4, 0.6))
        weight *= _binomial(3, stamps, 0.7 if keen else 0.5) * _binomial(loose_foreign, stamps - 3, 0.35)
        rows.append((weight, keen, stamps, 2 + loose_foreign))
    keenness, size, foreign = _columns(rows)
    return [keenness, size, _chance(0.3 * 0.9 / (0.3 * 0.9 + 0.7 * 0.2)), _chance(0.3), foreign]


def wasp_nests() -> list[Answer]:
    rows = []
    for loft, hedge in product(range(30), range(4)):
        weight = (loft + 1) * 0.7**2 * 0.3**loft * _binomial(hedge, 3, 0.4) * _poisson(3, 0.2 + loft + hedge)
        for site, there, damp in (("Loft", loft, 0.2), ("Hedge", hedge, 0.6)):
            if there:
                rows.append((weight * there / (loft + hedge) * damp, f"Nest(Site = {site})", loft, there))
    return _columns(rows)


def market_stall() -> list[Answer]:
    rows = []
    for opened, closed in product(range(-2, 1), range(3)):
        days = range(opened, closed + 1)
        for amounts in product(range(3), repeat=len(days)):
            sold = dict(zip(days, amounts, strict=True))
            weight = math.prod(_binomial(sold[day], 2, 0.2 if day < 0 else 0.45) for day in days)
            first_sale = min((day for day in days if sold[day]), default=None)
            rows.append((weight * _poisson(2, 0.5 + sum(amounts)), opened, sum(amounts), max(amounts), first_sale))
    return _columns(rows)


def slow_leak() -> list[Answer]:
    def drips(rate: float) -> float:
        return math.prod(_poisson(count, rate) for count in (2, 1, 3))

    def moment(power: int, low: float = 0.0) -> float:
        def joint(flow: float) -> float:
            return 0.25 * 1.5**2 * flow * math.exp(-1.5 * flow) * drips(0.8 + flow)

        return integrate.quad(lambda flow: flow**power * joint(flow), low, 40)[0]

    leaking, sound, fast = moment(0), 0.75 * drips(0.8), moment(0, low=1)
    mean = moment(1) / leaking
    return [
        _probs([(True, leaking), (False, sound)]),
        {"mean": mean, "sd": math.sqrt(moment(2) / leaking - mean**2), "null": sound / (leaking + sound)},
        _probs([(True, fast), (False, leaking - fast), (None, sound)]),
    ]


def rain_gauges() -> list[Answer]:
    # Roof is out of order for certain and Lawn works, so Rainfall has a single reading.
    variance = 1 / (1 + 1 / 0.25)
    mean = variance * (1.5 + 0.4 / 0.25)
    rows = []
    for windy, blocked, field_works in product(_BOTH, repeat=3):
        toppled = 0.4 if windy else 0.05
        works = 0.85 * (1 - toppled)
        roof_fails = 0.15 if blocked else 0.85 * toppled
        rows.append((_flip(windy, 0.3) * roof_fails * works * _flip(field_works, works), windy, blocked, field_works))
    wind, roof, field = _columns(rows)
    shares = [field["probs"]["true"], field["probs"]["false"]]
    return [wind, roof, {"mean": mean, "sd": math.sqrt(variance)}, _mixture(shares, [mean, 0], [variance + 0.25, 0])]


def unlabelled_sample() -> list[Answer]:
    rows, farm_levels = [], []
    for (well, prior, usual), flooded in product((("Farm", 0.2, 6), ("Village", 0.5, 4), ("Hill", 0.3, 2)), _BOTH):
        density = stats.laplace.pdf(5.2, usual + 2, 1.5) if flooded else stats.norm.pdf(5.2, usual, 1)
        weight = prior * _flip(flooded, 0.2) * density
        rows.append((weight, well, flooded))
        unseen = (8.0, 2 * 1.5**2) if flooded else (6.0, 1.0)
        farm_levels.append((weight, *((5.2, 0.0) if well == "Farm" else unseen)))
    return [*_columns(rows), _mixture(*zip(*farm_levels, strict=True))]


def orchards() -> list[Answer]:
    # A grid over Regional and Precision; each orchard's own level integrates out in closed form.
    regional, precision = np.meshgrid(np.linspace(0, 20, 1001), np.linspace(0.0125, 15, 1200), sparse=True)
    weights = np.exp(-abs(regional - 10) / 2) * precision**2 * np.exp(-2 * precision)
    east, west = np.array([11.8, 13.1, 12.2]), np.array([9.4, 10.9])
    for crops in (east, west):
        spread = 1.5 + 1 / (len(crops) * precision)
        weights = weights * precision ** ((len(crops) - 1) / 2) * np.exp(-precision * len(crops) * crops.var() / 2)
        weights = weights * np.exp(-((crops.mean() - regional) ** 2) / (2 * spread)) / np.sqrt(spread)
    east_variance = 1 / (1 / 1.5 + len(east) * precision)
    return [
        _mixture(weights, regional),
        _mixture(weights, precision),
        _mixture(weights, east_variance * (regional / 1.5 + east.sum() * precision), east_variance),
        _mixture(weights, regional, 1.5),
    ]


def seed_trays() -> list[Answer]:
    rows, old_viability = [], []
    for packets in product(("Fresh", "Old"), repeat=2):
        shapes = {"Fresh": np.array([6 + 8, 2 + 2]), "Old": np.array([2, 3])}
        for packet, sprouted in zip(packets, (6, 4), strict=True):
            shapes[packet] += (sprouted, 10 - sprouted)
        weight = math.prod(_flip(packet == "Fresh", 0.55) for packet in packets)
        weight *= special.beta(*shapes["Fresh"]) * special.beta(*shapes["Old"])
        rows.append((weight, packets[0], packets.count("Old")))
        old_viability.append((weight, *stats.beta.stats(*shapes["Old"])))
    return [*_columns(rows), _mixture(*zip(*old_viability, strict=True))]


def gear_train() -> list[Answer]:
    rows = []
    for driver, driven in product(range(6, 13), range(8, 17)):
        divisor = math.gcd(driver, driven)
        turns = driven // divisor
        rows.append((_binomial(4, turns, 0.8) * 0.8**divisor, driver, divisor, turns > 5))
    return _columns(rows)


ANSWERS: dict[str, Callable[[], list[Answer]]] = {
    "gear-train": gear_train,
    "league": league,
    "market-stall": market_stall,
    "meteors": meteors,
    "orchards": orchards,
    "outbreak": outbreak,
    "rain-gauges": rain_gauges,
    "seed-trays": seed_trays,
    "slow-leak": slow_leak,
    "stamp-album": stamp_album,
    "unlabelled-sample": unlabelled_sample,
    "wasp-nests": wasp_nests,
}
