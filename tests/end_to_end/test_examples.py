"""The examples give the right answers, and the README shows what really happens."""

import itertools
import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import blogllvm
from tests.cases import case_answers

from .judging import chance, misses, settled

ROOT = Path(__file__).parents[2]


def _probs(weights):
    return {"probs": {str(value): weight / sum(weights.values()) for value, weight in weights.items()}}


def damp_cellar():
    burst, storm_alone, neither = 0.05 * 0.95, 0.95 * 0.2 * 0.4, 0.95 * 0.8 * 0.02
    total = burst + storm_alone + neither
    return [chance(burst / total), chance((0.2 * burst + storm_alone) / total)]


def foxes():
    counts, same = Counter(), Counter()
    for count in range(1, 5):
        for shown in itertools.product(range(count), repeat=3):
            covariance = 64 * np.equal.outer(shown, shown) + 9 * np.eye(3)
            weight = stats.multivariate_normal.pdf([64, 66, 75], [70] * 3, covariance) / count**3
            counts[count] += weight
            same[str(shown[0] == shown[1]).lower()] += weight
    return [_probs(counts), _probs(same)]


def change_point():
    faulty, changes = np.array([1, 2, 0, 3, 5, 4, 7, 5]), np.arange(1, 8)
    early = faulty.cumsum()[:-1]
    before, (shape, rate) = (2 + early, 1.0 + changes), (2 + faulty.sum() - early, 0.5 + 8 - changes)
    weights = special.softmax(sum(special.gammaln(a) - a * np.log(b) for a, b in (before, (shape, rate))))
    mean = weights @ (shape / rate)
    after = {"mean": mean, "sd": math.sqrt(weights @ (shape * (shape + 1) / rate**2) - mean**2)}
    forecast = weights @ stats.nbinom.sf(5, shape, rate / (rate + 1))
    return [_probs(dict(zip(changes.tolist(), weights, strict=True))), after, chance(forecast)]


def rumour():
    # By the hitting-time theorem, Ben, Cy and their hearers number n with probability 2/n Poisson(n - 2; n/2).
    few = sum(2 / n * stats.poisson.pmf(n - 2, n / 2) for n in range(2, 5))
    return [chance(1 - math.exp(-0.5)), chance(1 - few)]


def classic_dialect():
    die = _probs({"Fair": 0.9 * 0.1667**2, "Loaded": 0.1 * 0.5**2})
    return [die, chance(die["probs"]["Fair"] * 0.1667 + die["probs"]["Loaded"] * 0.5)]


EXACT = {
    "change-point": change_point,
    "classic-dialect": classic_dialect,
    "damp-cellar": damp_cellar,
    "foxes": foxes,
    "radar": lambda: case_answers("paper/radar"),
    "rumour": rumour,
}


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.blog")))
def test_an_example_is_right(name):
    result = settled(blogllvm.load(ROOT / "examples" / f"{name}.blog", opt=0), draws=4000)
    assert misses(result, EXACT[name]()) == []
    assert result.warnings == ()


def _readme_block(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]


def test_the_readme_shows_an_example_and_its_answers():
    assert _readme_block("blog") in (ROOT / "examples" / "foxes.blog").read_text()
    shown = [float(figure) for figure in re.findall(r"^ +\w+ +(0\.\d+)", _readme_block("text"), re.MULTILINE)]
    exact = [probability for answer in foxes() for probability in answer["probs"].values()]
    assert shown == pytest.approx(exact, abs=0.01)


def test_the_readme_python_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(_readme_block("python"), {})
    assert "'true': 0." in capsys.readouterr().out
