"""What ends a run, and how it goes on."""

import gc
import math
import pickle
import signal
import threading
import weakref

import pytest

import blogllvm
from blogllvm.driver import progress, team
from blogllvm.driver.chain import Chain
from blogllvm.jit import compile_program
from blogllvm.library.types import BOOLEAN, INTEGER, REAL
from blogllvm.program.protocol import UPDATES, Command
from blogllvm_rt.faults import check_stop
from blogllvm_rt.staging import Cell, Int, Real, external, loop, select, when

from .staged import STEP, autoregression, doubts, draw, normal, run, staged, values
from .test_running import figures

PATIENT = 600  # a time cap that a busy machine does not reach
WALK = """
    random Real X(Timestep t) ~ Gaussian(if t == @0 then 0.0 else X(prev(t)), 1);
    random Real Y(Timestep t) ~ Gaussian(X(t), 1);
    obs Y(@0) = 1; obs Y(@1) = 2; query X(@1);
"""  # X(@1) has mean 1.4 and variance 0.6


@pytest.fixture(scope="module")
def slow():
    """Each 99 draws are worth one."""
    return compile_program(autoregression(0.98))


@pytest.fixture(scope="module", params=["auto", "lw", "pf"])
def walk(request):
    return blogllvm.compile(WALK, engine=request.param, opt=0)


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def interrupt(monkeypatch):
    """Ctrl-C comes as a chain that has recorded so many draws, or islands, starts a round."""

    def after(draws, *, hangs=False):
        usual, sent = Chain.run, threading.Lock()

        def run_or_interrupt(chain, command, count=0):
            if command == Command.SAMPLE and chain.get("statistics.draws") >= draws and sent.acquire(blocking=False):
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                while hangs and not chain["stop"]:
                    threading.Event().wait(0.01)
            usual(chain, command, count)

        monkeypatch.setattr(Chain, "run", run_or_interrupt)

    return after


def test_a_run_goes_on_until_it_is_precise_and_not_much_further(slow):
    result = draw(slow, precision=0.01, seconds=PATIENT)
    assert (result.stopped_by, result.warnings) == ("precision", ())
    assert result["X"].mcse <= 0.01 * result["X"].sd and result["X > 0"].mcse <= 0.01
    assert 0.6 < result.draws * 4 / (99 / 0.01**2) < 2.5


def test_a_seed_fixes_a_precise_run_however_its_rounds_fall(slow, monkeypatch):
    first = draw(slow, precision=0.02, seconds=PATIENT, seed=None)
    monkeypatch.setattr(team.Team, "round_seconds", 1e-4)
    assert figures(first) == figures(draw(slow, precision=0.02, seconds=PATIENT, seed=first.seed))
    counted = draw(slow, draws=first.draws, warmup=first.warmup, seed=first.seed)
    assert figures(first)["queries"] == figures(counted)["queries"]


def test_every_engine_reaches_the_precision_by_default_or_on_request(walk):
    for precision, choices in ((0.005, {}), (0.002, {"precision": 0.002, "seconds": PATIENT})):
        result = walk.sample(seed=1, **choices)
        assert result.stopped_by == "precision" and result[0].mcse <= precision * result[0].sd
        assert abs(result[0].mean - 1.4) < 5 * precision * math.sqrt(0.6)


def test_the_time_cap_stops_what_precision_cannot(walk):
    result = walk.sample(precision=1e-7, seconds=0.2)
    assert result.stopped_by == "time_cap" and result.draws > 0


def test_a_small_error_does_not_stop_a_chain_that_has_not_converged():
    def shifted():
        return normal() + select(STEP.value < 1000, Real(1), Real(0))

    program = staged({"X": REAL}, values(shifted))
    early = run(program, draws=1000, warmup=500)
    assert early[0].mcse < 0.3 * early[0].sd and doubts(early)
    result = run(program, precision=0.3, seconds=PATIENT)
    assert (result.stopped_by, doubts(result)) == ("precision", "") and abs(result[0].mean) < 0.1


def test_a_large_model_is_first_judged_sooner():
    def move():
        Cell(Int, UPDATES).value += 100_000

    assert [run(staged({}, values(), move=each)).draws for each in (move, None)] == [1000, 40_000]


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
    result = run(program, draws=10**9, warmup=0)
    assert_is_a_whole_prefix(result)
    assert result.stopped_by == "interrupt"
    for thread in threading.enumerate():
        if thread.name == "blogllvm chain":
            thread.join()


@pytest.mark.parametrize("weighted", [False, True])
def test_ctrl_c_before_the_first_draw_gives_no_result(monkeypatch, weighted):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(team.Team, "run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(staged({"step": INTEGER}, values(lambda: STEP.value), weighted=weighted))


def test_ctrl_c_keeps_the_islands_that_have_ended(interrupt):
    interrupt(2, hangs=True)
    result = blogllvm.compile(WALK, engine="pf", opt=0).sample(16000, chains=1, seed=1)
    assert (result.draws, result.stopped_by) == (2000, "interrupt")
    assert abs(result[0].mean - 1.4) < 0.3


def test_a_resumed_run_is_one_longer_run(walk):
    short = walk.sample(3001, warmup=100, seed=1)
    before, whole = figures(short), figures(walk.sample(20_000, warmup=100, seed=1))
    assert figures(short.resume(16_999)) == figures(short.resume(999).resume(16_000)) == whole
    assert figures(short) == before
    assert short.resume(precision=0.5, seconds=PATIENT).draws >= short.draws
    assert short.resume(precision=0.004, seconds=PATIENT)[0].mcse <= 0.004 * 0.8


@pytest.mark.parametrize("hangs", [False, True])
def test_an_interrupted_run_can_be_resumed(slow, interrupt, hangs):
    interrupt(5000, hangs=hangs)
    part = draw(slow, draws=10**12, warmup=10)
    assert part.stopped_by == "interrupt"
    assert figures(part.resume(1000)) == figures(draw(slow, draws=part.draws + 1000, warmup=10))


def test_ctrl_c_does_not_wait_for_a_slow_draw_that_ignores_it(slow, monkeypatch):
    usual, released = Chain.run, threading.Event()

    def run_deafly(chain, command, count=0):
        if count and chain.get("statistics.draws") >= 65:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            released.wait()
        else:
            usual(chain, command, count)

    with monkeypatch.context() as patch:
        patch.setattr(team, "_GRACE_SECONDS", 0)  # every draw is slow
        patch.setattr(Chain, "run", run_deafly)
        try:
            part = draw(slow, draws=10**6, warmup=10, chains=1)
        finally:
            released.set()
    assert part.draws >= 65 and part.stopped_by == "interrupt"
    assert figures(part.resume(36)) == figures(draw(slow, draws=part.draws + 36, warmup=10, chains=1))


def test_a_timed_run_can_be_resumed_by_time(slow):
    first = draw(slow, seconds=0.05)
    second = first.resume(seconds=0.05)
    assert second.draws > first.draws and second.seconds["sample"] > first.seconds["sample"]
    assert figures(second)["queries"] == figures(draw(slow, draws=second.draws, warmup=first.warmup))["queries"]


def test_the_chains_go_with_the_result_and_not_into_a_pickle(slow):
    result = draw(slow, draws=100)
    with pytest.raises(ValueError, match="no chains"):
        pickle.loads(pickle.dumps(result)).resume(1)
    for thread in threading.enumerate():
        if thread.name == "blogllvm chain":
            thread.join()
    chain = weakref.ref(result._sequel.chains[0])
    gc.disable()
    try:
        del result
        assert chain() is None
    finally:
        gc.enable()


def test_the_bar_is_shown_only_when_asked_for_or_watched(slow, monkeypatch, capsys):
    draw(slow, draws=10, progress=True)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    draw(slow, draws=10)
    assert capsys.readouterr() == ("", "")
    draw(slow, draws=10, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "%|" in err and "\n" not in err
