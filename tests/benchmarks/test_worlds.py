import numpy as np
import pytest

import blogllvm
from benchmarks.recovery import pair_scores
from benchmarks.worlds import WORLDS, tracking
from blogllvm.inputs import Inputs, read_sources
from blogllvm.syntax.parser import parse
from blogllvm.typecheck import check


@pytest.mark.parametrize("name", WORLDS)
def test_worlds_are_ambiguous_at_both_sizes(name):
    tenth, full = WORLDS[name](0.1), WORLDS[name](1.0)
    assert min(tenth.ambiguous, full.ambiguous) >= 0.2
    assert len(full.origins) == pytest.approx({"tracking": 2000, "linkage": 5000}[name], rel=0.05)


@pytest.mark.parametrize("name", WORLDS)
def test_the_files_bind_as_the_arrays_do(name, tmp_path):
    world = WORLDS[name](0.02)
    files = [text.rpartition("=") for text in world.save(tmp_path)[2::2]]
    sources = tuple(read_sources([world.model]))
    one, other = (
        check([parse(sources[0], 1000)], Inputs(sources).with_data(data).dataset.bind).data.bound
        for data in (world.data, [{name: path} if name else path for name, _, path in files])
    )
    assert not one.warnings and not other.warnings
    assert {roll.names for roll in one.rolls} == {roll.names for roll in other.rolls}
    by_function = [
        {each.function: (each.arguments.tolist(), each.values.tolist()) for each in bound.values}
        for bound in (one, other)
    ]
    assert by_function[0] and by_function[0] == by_function[1]


def test_pair_scores_leave_out_clutter_and_the_diagonal():
    shared = np.array([[1, 0.5, 0.25, 0], [0.5, 1, 0, 0], [0.25, 0, 1, 0.25], [0, 0, 0.25, 1]])
    assert pair_scores(shared, np.array([7, 7, -1, -1])) == (0.5, 0.5)


@pytest.mark.parametrize("name", WORLDS)
def test_the_truth_is_a_world_to_start_from(name):
    world = WORLDS[name](0.02)
    model = blogllvm.load(world.model, data=world.data, engine="gibbs", opt=0)
    shared = model.sample(1, warmup=0, chains=1, seed=1, init=world.truth(), shared_origins=True).shared_origins(
        world.link
    )
    assert sorted(shared.labels) == sorted(world.labels)


def test_one_target_shares_its_detection_as_enumeration_does():
    """Belief propagation is exact on a tree."""
    scan, position = np.array([[0.5, 0.0], [0.0, -1.5], [2.0, 1.0]]), np.zeros((1, 2))
    clutter = 2 * np.exp(-(scan**2).sum(axis=1) / 18) / (18 * np.pi)
    target = 0.9 * np.exp(-(scan**2).sum(axis=1) / 2) / (2 * np.pi)
    weights = np.array([*(target[i] * np.delete(clutter, i).prod() for i in range(3)), 0.1 * clutter.prod()])
    found = tracking._origin_probabilities(scan, position, 9, 2)
    assert found[:, 0] == pytest.approx(weights[:3] / weights.sum())
