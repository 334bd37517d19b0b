import math
import warnings

import pytest
from scipy import stats

from blogllvm import BlogError
from blogllvm.jit import compile_program
from blogllvm.library.types import BOOLEAN, REAL
from blogllvm_rt import random
from blogllvm_rt.staging import Cell, Int, Real, select

from .staged import X, autoregression, doubts, draw, normal, run, staged, values

FALSE_ALARM = 1e-5


@pytest.mark.parametrize(("correlation", "chains"), [(0, 2), (-0.5, 1), (0.99, 2), (0.995, 1)])
def test_two_standard_errors_cover_the_truth(correlation, chains):
    executable, runs = compile_program(autoregression(correlation)), 200
    results = [draw(executable, draws=16_000, warmup=0, chains=chains, seed=seed) for seed in range(runs)]
    # An error that is itself estimated, from as few as 40 independent draws, covers a little under 95.4%.
    fewest, most = stats.binom.ppf(FALSE_ALARM, runs, 0.94), stats.binom.isf(FALSE_ALARM, runs, 0.96)
    assert fewest <= sum(abs(x.mean) < 2 * x.mcse for x, _ in results) <= most
    assert fewest <= sum(abs(high.probs["true"] - 0.5) < 2 * high.mcse for _, high in results) <= most


@pytest.mark.parametrize("correlation", [0, 0.9, 0.99, 0.999])
@pytest.mark.parametrize("draws", [500, 16_000])
def test_rhat_and_ess_are_close_to_arviz(correlation, draws):
    with warnings.catch_warnings(action="ignore"):
        import arviz

    for answer in run(autoregression(correlation), draws=draws):
        trace = answer.draws.astype(float)
        assert trace.shape == (4, draws)
        assert answer.rhat == pytest.approx(arviz.rhat(trace, method="split"), abs=1e-6)
        assert answer.ess == pytest.approx(arviz.ess(trace, method="mean"), rel=0.25)


def test_only_a_slow_chain_warns():
    assert not doubts(run(autoregression(0.5), draws=10_000))
    assert "X" in doubts(run(autoregression(0.999), draws=10_000))


@pytest.mark.parametrize("draws", [1, 2, 3, 4, 5, 9])
def test_a_very_short_run_warns(draws):
    result = run(autoregression(0.5), draws=draws, chains=1)
    assert result["X"].mean == pytest.approx(result["X"].draws.mean())
    assert "Run for longer" in doubts(result)


def start_anywhere():
    X.value = normal()


def test_chains_that_are_stuck_apart_warn():
    result = run(staged({"X": REAL}, values(lambda: X.value), start=start_anywhere), draws=1000)
    assert "disagree on X (stuck apart)" in doubts(result)
    assert result["X"].rhat is None
    assert result["X"].mcse > result["X"].sd / 3


def test_a_stuck_part_under_fast_noise_warns():
    program = staged({"X": REAL}, values(lambda: X.value * 0.05 + normal()), start=start_anywhere)
    result = run(program, draws=500_000, chains=8)
    assert result["X"].rhat < 1.01
    assert "X" in doubts(result)


def test_a_monitor_warns_and_is_not_reported():
    def record(recording):
        with recording.draw(None):
            recording.value(0, normal())
            recording.monitor(0, (X.value * 100.0).to_int())

    result = run(staged({"Y": REAL}, record, start=start_anywhere, monitors=["#Blip"]), draws=1000)
    assert [answer.query for answer in result] == ["Y"]
    assert "disagree on #Blip" in doubts(result)


def setting(cells):
    def start():
        for name, value in cells.items():
            Cell(Int, name).value = value

    return start


@pytest.mark.parametrize(
    ("cells", "constant", "warns"),
    [({}, False, True), ({}, True, False), ({"moves.blocked": 0}, False, False), ({"moves.blocked": 1}, False, True)],
)
def test_a_query_that_never_changed_warns_unless_vouched_for(cells, constant, warns):
    record = values(lambda: Int(1), lambda: Real(0.1))
    program = staged({"B": BOOLEAN, "R": REAL}, record, start=setting(cells), constant=[constant] * 2)
    result = run(program, draws=1000)
    assert doubts(result).startswith("B and R never changed") == warns == bool(doubts(result))
    assert (result["B"].probs, result["R"].mean, result["R"].sd) == ({"true": 1, "false": 0}, 0.1, 0)
    assert (result["B"].mcse, result["B"].ess, result["B"].rhat) == (0, None, None)


@pytest.mark.parametrize(("other", "warns"), [(1e-9, False), (0.0, True), (0.2, True)])
def test_conditional_averages_vouch_only_for_negligible_values(other, warns):
    def record(recording):
        with recording.draw(None):
            recording.trace(0, Int(1))
            recording.share(0, Int(1), Real(1 - other))
            recording.share(0, Int(0), Real(other))

    assert bool(doubts(run(staged({"B": BOOLEAN}, record), draws=1000))) == warns


@pytest.mark.parametrize(
    ("accepted", "impossible", "warns"), [(0, 0, True), (0, 999, True), (1, 0, False), (0, 1000, False)]
)
def test_births_that_are_never_accepted_warn(accepted, impossible, warns):
    def record(recording):
        with recording.draw(None):
            recording.monitor(0, Int(3))

    cells = {"births.tried.#T": 1000, "births.accepted.#T": accepted, "births.impossible.#T": impossible}
    assert ("births" in doubts(run(staged({}, record, start=setting(cells), monitors=["#T"]), draws=100))) == warns


def test_dominant_weights_warn():
    def record(recording):
        with recording.draw(normal() * 10.0):
            recording.value(0, random.coin().to_int())

    assert "A few weights dominate" in doubts(run(staged({"B": BOOLEAN}, record, weighted=True), draws=10_000))


@pytest.mark.parametrize("log_weight", [None, -math.inf, math.nan])
def test_no_weight_at_all_names_the_observation(log_weight):
    def record(recording):
        Cell(Int, "evidence.unmet").value = 1
        if log_weight is None:
            return recording.skip()
        with recording.draw(Real(log_weight)):
            recording.value(0, Int(1))

    with pytest.raises(BlogError, match=r"hand.blog:2:13: error: none of 400 draws .* failed on this observation"):
        run(staged({"B": BOOLEAN}, record, weighted=True), draws=100)


def test_a_real_whose_spread_changes_warns():
    draws = Cell(Int, "test.draws")

    def shrinking():
        draws.value += 1
        return (random.uniform() - 0.5) * select(draws.value < 20_000, Real(1e6), 1)

    assert "drifts" in doubts(run(staged({"R": REAL}, values(shrinking)), draws=100_000, warmup=0))
