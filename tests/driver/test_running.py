import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from blogllvm import BlogError
from blogllvm.driver import schedule, team
from blogllvm.driver.chain import Chain, random_state
from blogllvm.driver.goal import Goal
from blogllvm.driver.limits import parse_size
from blogllvm.driver.progress import Progress
from blogllvm.driver.settings import Settings
from blogllvm.jit import compile_program
from blogllvm.library.types import BOOLEAN, INTEGER, REAL
from blogllvm.program.protocol import NULL_INTEGER, Command, Fault
from blogllvm_rt.arrays import Column
from blogllvm_rt.faults import CULPRIT, check_depth, fail_if
from blogllvm_rt.staging import Function, Int, Real, ret, stack_words, store, when

from .staged import SPAN, STEP, autoregression, draw, run, staged, values


@pytest.fixture(scope="module")
def executable():
    return compile_program(autoregression(0.5))


def figures(result):
    return result.as_json() | {"seconds": None, "trace": result[0].draws.tolist()}


def test_a_seed_fixes_the_result_whatever_the_cores(executable, monkeypatch):
    results = []
    for cores in (1, 3, 8):
        monkeypatch.setattr(team, "usable_cores", lambda cores=cores: cores)
        results.append(figures(draw(executable, draws=5000)))
    assert results[0] == results[1] == results[2] != figures(draw(executable, draws=5000, seed=2))
    assert (results[0]["draws"], results[0]["warmup"], results[0]["updates"]) == (5000, 500, 4 * 5500)


def test_chains_and_seeds_get_unrelated_streams(executable):
    assert len({random_state(seed, chain) for seed in range(100) for chain in range(100)}) == 10_000
    traces = np.concatenate([draw(executable, draws=10_000, seed=seed)[0].draws for seed in (1, 2)])
    assert np.abs(np.corrcoef(traces) - np.eye(8)).max() < 5 * np.sqrt(5 / 3 / 10_000)


def test_two_threads_can_compile_and_sample_at_once(executable):
    def work(index):
        return figures(draw(executable if index % 2 else compile_program(autoregression(0.5)), draws=20_000))

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(work, range(8)))
    assert all(result == results[0] for result in results)


class SimulatedTeam:
    """Advances a clock of its own in place of sampling."""

    round_seconds, progress = team.Team.round_seconds, Progress()

    def __init__(self, monkeypatch, per_draw, start=0.0, latency=0.0):
        self.wall, self.recorded, self.longest = 1.0, 0, 0.0
        self._per_draw, self._start, self._latency = per_draw, start, latency
        monkeypatch.setattr(schedule, "perf_counter", lambda: self.wall)

    def run(self, command, count, deadline=None):
        work = 2e-4 + (self._start if command == Command.START else count * self._per_draw)
        self.wall, self.longest = self.wall + work + self._latency, max(self.longest, work)
        self.recorded += count * (command == Command.SAMPLE)
        return min(work + self._latency, 4 * work)

    def timed(self, seconds):
        plan = schedule.Schedule(self, Goal(None, seconds, None), None)
        assert plan.run(judge=None) == "seconds"
        return plan.tally


@pytest.mark.parametrize("per_draw", [2e-8, 1e-5, 1e-2, 0.3])
@pytest.mark.parametrize("seconds", [1, 8])
def test_a_timed_run_keeps_to_its_time(monkeypatch, per_draw, seconds):
    simulated = SimulatedTeam(monkeypatch, per_draw)
    tally = simulated.timed(seconds)
    assert simulated.longest < max(0.2, 1.1 * per_draw)
    assert sum(tally.seconds.values()) == pytest.approx(seconds, abs=0.01 * seconds + per_draw * 0.51)
    assert tally.warmup > 0
    assert simulated.recorded * per_draw > (0.88 if per_draw < 1e-4 else 0.73) * seconds - 2 * per_draw


def test_threads_that_are_slow_to_start_do_not_starve_a_timed_run(monkeypatch):
    simulated = SimulatedTeam(monkeypatch, 1e-7, latency=0.01)
    assert simulated.timed(0.25).warmup >= 500
    assert simulated.recorded * 1e-7 > 0.1


def test_a_start_that_takes_all_the_time_still_gives_a_draw(monkeypatch):
    simulated = SimulatedTeam(monkeypatch, 0.1, start=5)
    simulated.timed(1)
    assert simulated.recorded == 1


def test_a_warmup_that_does_not_fit_is_cut_and_reported(executable):
    result = draw(executable, seconds=0.1, warmup=10**12)
    assert "Warm-up was cut" in result.warnings[0].message


def test_a_fault_shows_its_details_and_place():
    fault = Fault(("variance ", REAL, " of X(", INTEGER, ", ", INTEGER, ") when ", BOOLEAN), SPAN, "Make it positive.")

    def move():
        fail_if(STEP.value == 7, fault, Real(-0.5), STEP.value, Int(NULL_INTEGER), Int(1))

    with pytest.raises(BlogError) as caught:
        run(staged({}, values(), move=move))
    assert str(caught.value).splitlines() == [
        "hand.blog:2:13: error: variance -0.5 of X(7, null) when true",
        "  random Real X;",
        "              ^",
        "  Make it positive.",
    ]


def recursion(depth):
    def descend(remaining):
        check_depth()
        with when(remaining == 0):
            ret()
        store(remaining, stack_words(62, "frame"))
        parent(remaining - 1)

    def start():
        CULPRIT.value = 1
        parent(Int(depth))

    parent = Function("parent", [("remaining", Int)], None, descend)
    return staged({}, values(), start=start)


def test_a_million_frames_fit_by_default_and_the_limit_names_its_flag():
    executable = compile_program(recursion(10**6), opt=0)
    assert draw(executable, draws=1, chains=1).draws == 1
    with pytest.raises(BlogError, match=r"(?s)hand.blog:2:13: .*stack limit of 256M while working on X.*--stack-limit"):
        draw(executable, draws=1, chains=1, stack_limit="256M")


def test_the_memory_limit_names_its_flag():
    def start():
        CULPRIT.value = 1
        Column(Int, "world").reserve(10**6)

    executable = compile_program(staged({}, values(), start=start))
    with pytest.raises(BlogError, match=r"(?s)memory limit of 2M while working on X.*--memory-limit"):
        draw(executable, draws=1, memory_limit="2M")
    assert draw(executable, draws=1, memory_limit="16M").draws == 1


def test_a_chain_exposes_cells_and_columns_until_closed():
    column = Column(Real, "squares")

    def move():
        column.reserve(STEP.value + 1)
        column[STEP.value] = (STEP.value * STEP.value).to_real()

    chain = Chain(compile_program(staged({}, values(), move=move)))
    gc.collect()
    chain["step"] = 2
    chain.run(Command.WARM, 3)
    assert (chain["step"], chain.get("absent"), "absent" in chain) == (5, 0, False)
    assert chain.column("squares", np.float64)[:6].tolist() == [0, 0, 4, 9, 16, 0]
    chain.close()
    assert chain.column("squares").size == 0
    with pytest.raises(ValueError, match="closed"):
        chain.run(Command.WARM, 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"draws": 0},
        {"draws": 1, "seconds": 1},
        {"draws": 1, "precision": 0.1},
        {"precision": 0},
        {"precision": 3},
        {"seconds": float("nan")},
        {"warmup": -1},
        {"chains": 0},
        {"seed": -1},
        {"memory_limit": "lots"},
        {"stack_limit": 5},
    ],
)
def test_wrong_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"must|not"):
        Settings(**settings)


def test_sizes():
    assert [parse_size(size) for size in ("512m", "1.5GiB", "2048 KB", 2**21)] == [2**29, 3 * 2**29, 2**21, 2**21]


def test_all_draws_are_stored_on_request_while_they_fit(executable):
    thinned, whole = (draw(executable, draws=40_000, store_all=store_all) for store_all in (False, True))
    assert (thinned.stored_draws, whole.stored_draws, whole.resume(30_000).stored_draws) == (10_000, 40_000, 70_000)
    assert (whole[0].draws[:, 3::4] == thinned[0].draws).all() and whole[0].mean == thinned[0].mean
    assert 16_384 <= draw(executable, draws=300_000, store_all=True, memory_limit="64M").stored_draws < 2**16
