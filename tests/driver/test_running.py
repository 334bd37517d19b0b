import gc
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from blogllvm import BlogError
from blogllvm.driver import schedule, team
from blogllvm.driver.chain import Chain, random_state
from blogllvm.driver.limits import parse_size
from blogllvm.driver.sampling import Interrupted, Settings
from blogllvm.jit import compile_program
from blogllvm.library.types import BOOLEAN, INTEGER, REAL
from blogllvm.program.protocol import NULL_INTEGER, UPDATES, Command, Fault
from blogllvm_rt.faults import CULPRIT, check_depth, check_stop, fail_if
from blogllvm_rt.staging import Cell, Function, Int, Real, external, loop, ret, stack_words, store, when
from blogllvm_rt.storage import Column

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


def test_the_reported_seed_and_draws_repeat_a_default_run(executable):
    first = draw(executable, seed=None)
    assert figures(first) == figures(draw(executable, seed=first.seed, draws=first.draws))


def test_a_large_model_gets_fewer_draws_by_default():
    def move():
        Cell(Int, UPDATES).value += 100_000

    assert run(staged({}, values(), move=move)).draws == 1000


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

    def __init__(self, monkeypatch, per_draw, start=0.0, latency=0.0):
        self.wall, self.cpu, self.recorded = 1.0, 0.0, 0
        self._per_draw, self._start, self._latency = per_draw, start, latency
        monkeypatch.setattr(schedule, "perf_counter", lambda: self.wall)
        monkeypatch.setattr(schedule, "process_time", lambda: self.cpu)

    def run(self, command, count, deadline=None):
        work = 2e-4 + (self._start if command == Command.START else count * self._per_draw)
        self.wall, self.cpu = self.wall + work + self._latency, self.cpu + work
        self.recorded += count * (command == Command.SAMPLE)


@pytest.mark.parametrize("per_draw", [2e-8, 1e-5, 1e-2, 0.3])
@pytest.mark.parametrize("seconds", [1, 8])
def test_a_timed_run_keeps_to_its_time(monkeypatch, per_draw, seconds):
    simulated = SimulatedTeam(monkeypatch, per_draw)
    plan = schedule.Schedule(simulated, None, seconds, None)
    plan.run()
    assert sum(plan.seconds.values()) == pytest.approx(seconds, abs=0.01 * seconds + per_draw * 0.51)
    assert plan.warmup_draws > 0
    assert simulated.recorded * per_draw > (0.88 if per_draw < 1e-4 else 0.73) * seconds - 2 * per_draw


def test_threads_that_are_slow_to_start_do_not_starve_a_timed_run(monkeypatch):
    simulated = SimulatedTeam(monkeypatch, 1e-7, latency=0.01)
    plan = schedule.Schedule(simulated, None, 0.25, None)
    plan.run()
    assert plan.warmup_draws >= 500
    assert simulated.recorded * 1e-7 > 0.1


def test_a_start_that_takes_all_the_time_still_gives_a_draw(monkeypatch):
    simulated = SimulatedTeam(monkeypatch, 0.1, start=5)
    schedule.Schedule(simulated, None, 1, None).run()
    assert simulated.recorded == 1


def test_a_warmup_that_does_not_fit_is_cut_and_reported(executable):
    result = draw(executable, seconds=0.1, warmup=10**12)
    assert "Warm-up was cut" in result.warnings[0].message


def hanging_program(before_hanging=lambda: None):
    """Draw 5,000 records one query and never gets to the other."""

    def hang():
        with when(STEP.value == 5000):
            before_hanging()
            with loop():
                check_stop()
        return Int(1)

    return staged({"step": INTEGER, "one": BOOLEAN}, values(lambda: STEP.value, hang))


def assert_is_a_whole_prefix(result):
    assert 0 < result.draws <= 5000
    assert result["step"].probs == {str(step): pytest.approx(1 / result.draws) for step in range(result.draws)}
    assert result["one"].draws.shape == (4, result.draws)


def test_the_deadline_ends_a_draw_that_hangs():
    assert_is_a_whole_prefix(run(hanging_program(), seconds=0.5, warmup=0))


def test_ctrl_c_stops_the_chains_and_keeps_their_draws(monkeypatch):
    monkeypatch.setattr(team, "usable_cores", lambda: 1)
    program = hanging_program(lambda: external("raise", None, Int)(int(signal.SIGINT)))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(Interrupted) as caught:
            run(program, draws=10**9, warmup=0)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert_is_a_whole_prefix(caught.value.result)
    for thread in threading.enumerate():
        if thread.name == "blogllvm chain":
            thread.join()


@pytest.mark.parametrize("weighted", [False, True])
def test_ctrl_c_before_the_first_draw_gives_no_result(monkeypatch, weighted):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(team.Team, "run", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        run(staged({"step": INTEGER}, values(lambda: STEP.value), weighted=weighted))
    assert not isinstance(caught.value, Interrupted)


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
