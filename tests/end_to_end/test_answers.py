"""Every model with an exact answer, under `auto` and in the general form. They take turns at the other engines."""

import functools
import zlib

import pytest

import blogllvm
from tests.cases import CASES, case_answers, case_path
from tests.models import model_path
from tests.models.answers import ANSWERS

from .judging import assert_right, doubts, misses

MIXING = [name for name in CASES if name.startswith("mixing/")]
MODELS = [name for name in CASES if not name.startswith(("mixing/", "real/"))] + list(ANSWERS)
TOO_SHARP_FOR_LW = "paper/urn-weights"
# Where the general form needs so many draws that the optimiser pays, and shorter runs would be wasted.
LONG_RUNS = {"paper/urn-weights": 20_000, "paper/alarm": 12_000, "core/pond": 16_000}
NOBLOCK_MIXES = ["paper/radar", "core/world-size", "core/spike-or-slab", "core/reversing-edges", "league", "orchards"]


@functools.cache
def exact(name):
    return ANSWERS[name]() if name in ANSWERS else case_answers(name)


def load(name, **options):
    path = model_path(name) if name in ANSWERS else case_path(name)
    return blogllvm.load(path, **{"opt": 0, "cache": False} | options)


def _share(part):
    """The models of the paper and of the language, and half of the rest."""
    return [name for name in MODELS if zlib.crc32(name.encode()) % 2 == part or name.startswith(("paper", "language"))]


@pytest.mark.parametrize(
    ("engine", "name"),
    [(engine, name) for engine, names in (("auto", MODELS), ("gibbs", _share(0)), ("mh", _share(1))) for name in names],
)
def test_each_chain_engine_is_right(engine, name):
    assert_right(load(name, engine=engine), exact(name))


@pytest.mark.parametrize("name", [name for name in _share(0) if name != TOO_SHARP_FOR_LW])
def test_likelihood_weighting_is_right(name):
    assert_right(load(name, engine="lw"), exact(name))


def test_likelihood_weighting_warns_where_a_few_weights_dominate():
    result = load(TOO_SHARP_FOR_LW, engine="lw").sample(2000, seed=1)
    assert any("A few weights dominate" in message for message in doubts(result))


@pytest.mark.parametrize("name", MODELS)
def test_the_general_form_is_right(name):
    assert_right(load(name, general=True, opt=int(name in LONG_RUNS)), exact(name), draws=LONG_RUNS.get(name, 1000))


@pytest.mark.parametrize("name", _share(1))
def test_each_move_agrees_with_a_recomputation(name):
    """A move that disagrees raises. So short a run may warn, and its error bars are then no promise."""
    draws = 10 if name == "core/underflow" else 100
    result = load(name, check_moves=True).sample(draws, seed=1)
    assert result.updates >= draws
    assert doubts(result) or misses(result, exact(name)) == []


@pytest.mark.parametrize("name", MIXING)
def test_auto_mixes_where_single_moves_cannot(name):
    assert_right(load(name), exact(name), draws=5000, most=20_000)


def test_auto_counts_the_clusters_of_galaxies():
    assert_right(load("real/galaxies", opt=1), exact("real/galaxies"), draws=16_000, most=70_000)


@pytest.mark.parametrize("name", MIXING)
@pytest.mark.parametrize("engine", ["gibbs", "mh"])
def test_a_model_that_mixes_badly_is_right_or_warns(engine, name):
    result = load(name, engine=engine).sample(5000, seed=1)
    assert doubts(result) or misses(result, exact(name)) == []


@pytest.mark.parametrize("name", NOBLOCK_MIXES)
def test_noblock_is_right_where_it_can_mix(name):
    assert_right(load(name, engine="noblock"), exact(name))


def test_noblock_cannot_change_the_wing_and_warns():
    model = load("paper/blade-flash", engine="noblock")
    for seed in range(5):
        result = model.sample(2000, seed=seed)
        assert all(len(set(chain)) == 1 for chain in result["Wing"].draws)
        assert any("Wing" in message for message in doubts(result))


def test_noblock_stops_where_it_needs_endless_variables():
    with pytest.raises(blogllvm.BlogError, match=r"noblock needs more than .* auxiliary variables") as caught:
        load("paper/infinite-chain", engine="noblock").sample(2000, seed=1)
    assert "--engine" in str(caught.value)
    assert caught.value.diagnostics[0].span is not None
