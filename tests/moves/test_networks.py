"""Bayes nets that need large tables are drawn exactly, and those that fit in none get overlapping blocks."""

import itertools

import numpy as np
import pytest

from benchmarks import networks
from blogllvm.analysis.joint import elimination
from blogllvm.analysis.joint.factors import Factor
from blogllvm.bif.reading import read_network
from blogllvm.plan import blocks
from blogllvm.syntax.decoding import read_source

from .joint_checks import assert_matches, plan_of


def tangle(count, states, seed):
    """Roots whose every pair has an observed child, so that one table must hold them all. Some entries are zero."""
    generator = np.random.default_rng(seed)
    priors, joint = generator.dirichlet(np.full(states, 5.0), count), np.ones([states] * count)
    text = ""
    for i, prior in enumerate(priors):
        text += f"random Integer X{i} ~ Categorical({{{', '.join(f'{k} -> {p}' for k, p in enumerate(prior))}}});"
        joint *= prior.reshape([states if axis == i else 1 for axis in range(count)])
    for i, j in itertools.combinations(range(count), 2):
        chances = generator.choice([0, 0.3, 0.6, 0.9], (states, states), p=[0.1, 0.3, 0.3, 0.3])
        arms = ", ".join(f"[{a}, {b}] -> BooleanDistrib({chance})" for (a, b), chance in np.ndenumerate(chances))
        text += f"random Boolean Y{i}_{j} ~ case [X{i}, X{j}] in {{{arms}}}; obs Y{i}_{j} = true;"
        joint *= chances.reshape([states if axis in (i, j) else 1 for axis in range(count)])
    shares = [np.moveaxis(joint, i, 0).reshape(states, -1).sum(axis=1) / joint.sum() for i in range(count)]
    exact = [{"probs": {str(k): p for k, p in enumerate(own)}} for own in shares]
    return text + "".join(f"query X{i};" for i in range(count)), exact


def test_a_net_with_a_large_table_is_drawn_exactly():
    text, exact = tangle(6, 6, seed=1)
    (move,) = plan_of(text).sweep
    assert move.is_exact
    assert any(isinstance(draw, blocks.FactoredDraw) for draw in move.draws)
    assert_matches(text, exact, {move.name}, draws=10_000)


def test_a_net_that_fits_no_table_gets_blocks_across_its_ties(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_EXACT_WORK", 0)
    text, exact = tangle(6, 6, seed=2)
    monkeypatch.setattr(blocks, "_MOST_MEMBERS", 3)
    monkeypatch.setattr(blocks, "_LARGEST_TABLE", 6**6)
    bridges = {move.name for move in plan_of(text).sweep if move.name.endswith(".bridge")}
    assert bridges
    assert_matches(text, exact, bridges, draws=10_000)


@pytest.mark.parametrize("scale", [1, 500], ids=["narrow", "beyond a double"])
def test_large_sums_equal_plain_ones(scale):
    generator, sizes = np.random.default_rng(0), dict.fromkeys("abcd", 10)
    factors = [Factor(tuple(scope), scale * generator.normal(size=(10, 10))) for scope in ("ab", "ca", "ad")]
    factors[0].logs[:, 3] = -np.inf
    first, second = elimination.eliminate("ab", factors, sizes)
    plain = np.logaddexp.reduce(elimination.product(first, sizes), axis=-1)
    summed = elimination.aligned(second.factors[0], first.others, sizes)
    assert np.allclose(summed - summed.max(), plain - plain.max())


def test_the_benchmark_knows_the_marginals(tmp_path):
    path = tmp_path / "loop.bif"
    path.write_text(
        "network loop {}"
        + "".join(f"variable {name} {{ type discrete [2] {{ no, yes }}; }}" for name in "abcd")
        + """probability (a) { table 0.3, 0.7; }
        probability (b | a) { (no) 0.9, 0.1; (yes) 0.4, 0.6; }
        probability (c | a) { (no) 0.2, 0.8; (yes) 1.0, 0.0; }
        probability (d | b, c) { (no, no) 1.0, 0.0; (no, yes) 0.5, 0.5; (yes, no) 0.3, 0.7; (yes, yes) 0.1, 0.9; }"""
    )
    network = read_network(read_source(str(path)))
    a, b, c, d = network.variables
    joint = np.einsum(
        "a,ab,ac,bc->abc", [0.3, 0.7], [[0.9, 0.1], [0.4, 0.6]], [[0.2, 0.8], [1, 0]], [[0, 0.5], [0.7, 0.9]]
    )
    found = networks.marginals(network, {d: 1})
    for variable, axis in zip((a, b, c), "abc", strict=True):
        assert np.allclose(found[variable], np.einsum(f"abc->{axis}", joint) / joint.sum())
    assert networks.leaf_evidence(network, np.random.default_rng(0)).keys() == {d}
