import json
import math

import numpy as np
import pytest

from blogllvm.core.model import Family, ObjectType, Role
from blogllvm.driver.chain import Chain
from blogllvm.jit import compile_program
from blogllvm.library.types import BOOLEAN, INTEGER, REAL, Kind, Type
from blogllvm.program.protocol import NULL, NULL_INTEGER, Command
from blogllvm_rt import random
from blogllvm_rt.staging import Int, Real, Table, for_range, otherwise, select, when

from .staged import SPAN, STEP, doubts, normal, run, set_of, staged, values

BALL = Type("Ball", Kind.OBJECT)
NODE = Type("Node", Kind.OBJECT)


def cycle(*words, kind=Int):
    return lambda: Table(kind, "cycle", list(words))[STEP.value % len(words)]


def balls(*names):
    return {"Ball": ObjectType(BALL, names, (), {}, ())}


@pytest.mark.parametrize("padding", [0, 60], ids=["in line", "out of line"])
def test_every_type_is_counted_exactly(padding):
    queries = {"b": BOOLEAN, "i": INTEGER, "r": REAL, "o": BALL} | {f"p{n}": BOOLEAN for n in range(padding)}
    record = values(
        cycle(1, 1, 0, NULL),
        cycle(-1, 3, 10**12, NULL_INTEGER),
        cycle(math.nan, 1.0, 2.0, 6.0, kind=Real),
        cycle(1, 0, 1, NULL),
        *[lambda: Int(0)] * padding,
    )
    result = run(staged(queries, record, types=balls("Ann", "Bo")), draws=400, warmup=0, chains=2)
    assert list(result["b"].probs.items()) == [("true", 0.5), ("false", 0.25), ("null", 0.25)]
    assert list(result["i"].probs.items()) == [("-1", 0.25), ("3", 0.25), ("1000000000000", 0.25), ("null", 0.25)]
    assert (result["i"].mean, result["i"].sd) == pytest.approx((np.mean([-1, 3, 1e12]), np.std([-1, 3, 1e12])))
    assert (result["r"].mean, result["r"].sd, result["r"].null) == pytest.approx((3, np.std([1, 2, 6]), 0.25))
    assert result["o"].probs == {"Ann": 0.25, "Bo": 0.5, "null": 0.25}
    np.testing.assert_array_equal(result["b"].draws[1, :4], [1, 1, 0, np.nan])
    np.testing.assert_array_equal(result["i"].draws[1, :4], [-1, 3, 1e12, np.nan])
    np.testing.assert_array_equal(result["r"].draws[1, :4], [np.nan, 1, 2, 6])
    assert result["o"].draws[0, :4].tolist() == ["Bo", "Ann", "Bo", "null"]
    assert result["o"].draws.shape == (2, 400)
    report = json.loads(json.dumps(result.as_json(), allow_nan=False))["queries"]
    assert list(report[0]) == ["query", "type", "probs", "mcse", "ess", "rhat"]
    assert list(report[1]) == ["query", "type", "probs", "mean", "sd", "mcse", "ess", "rhat"]
    assert list(report[2]) == ["query", "type", "mean", "sd", "null", "mcse", "ess", "rhat"]


def test_a_value_outside_its_stated_range_is_still_counted():
    result = run(staged({"i": INTEGER}, values(cycle(0, 2, 9, -5)), ranges=[(0.0, 2.0)]), draws=8, warmup=0)
    assert result[0].probs == {"-5": 0.25, "0": 0.25, "2": 0.25, "9": 0.25}


def test_large_values_keep_their_spread():
    record = values(cycle(1e15, 1e15 + 2, kind=Real), cycle(2**62, 2**62 + 2))
    result = run(staged({"r": REAL, "i": INTEGER}, record), draws=10**5)
    assert (result["r"].mean, result["r"].sd, result["i"].sd) == (1e15 + 1, 1, 1)
    assert result["i"].draws.dtype == np.int64


def test_a_spread_that_underflows_is_not_called_exact():
    record = values(cycle(1e-200, 3e-200, kind=Real), lambda: Real(1e-200), cycle(1e-140, 3e-140, kind=Real))
    result = run(staged({"tiny": REAL, "still": REAL, "small": REAL}, record), draws=1000)
    assert result["tiny"].mean / 1e-200 == pytest.approx(2) and result["small"].sd / 1e-140 == pytest.approx(1)
    assert (result["tiny"].sd, result["tiny"].mcse, result["still"].sd) == (None, None, 0)
    assert [w.message.split()[0] for w in result.warnings if "too little" in w.message] == ["tiny"]


def test_rounded_draws_of_an_integer_are_reported():
    record = values(cycle(2**53 + 1, NULL_INTEGER), cycle(2**53, NULL_INTEGER))
    result = run(staged({"big": INTEGER, "exact": INTEGER}, record), draws=100)
    assert [w.message.split()[3] for w in result.warnings if "rounded" in w.message] == ["big"]


def test_figures_that_are_not_defined_are_null():
    record = values(lambda: Real(math.nan), cycle(math.inf, 1.0, kind=Real), lambda: Int(NULL_INTEGER))
    result = run(staged({"null": REAL, "inf": REAL, "none": INTEGER}, record), draws=100)
    assert [(answer.mean, answer.sd) for answer in result] == [(None, None)] * 3
    assert (result["null"].null, result["none"].probs) == (1, {"null": 1})
    assert "NaN" not in json.dumps(result.as_json(), allow_nan=False)
    assert "inf took values too large" in str(result)


@pytest.mark.parametrize("count", [10_000, 10_001, 30_000])
def test_an_integer_loses_its_probabilities_past_ten_thousand_values(count):
    answer = run(staged({"i": INTEGER}, values(lambda: STEP.value % count)), draws=count, warmup=0, chains=2)[0]
    assert (answer.probs is None) == (count > 10_000)
    assert (answer.mean, answer.sd) == pytest.approx((np.arange(count).mean(), np.arange(count).std()))


def test_null_may_be_the_value_too_many():
    record = values(lambda: select(STEP.value < 10_000, STEP.value + 100, NULL_INTEGER))
    answer = run(staged({"i": INTEGER}, record), draws=20_000, warmup=0, chains=1)[0]
    assert (answer.probs, answer.null, answer.mean) == (None, 0.5, pytest.approx(5099.5))


def test_memory_and_trace_stay_bounded():
    def record(recording):
        with recording.draw(None):
            recording.value(0, STEP.value)
            with recording.members(1) as add:
                add(STEP.value)

    program = staged({"i": INTEGER, "s": set_of(INTEGER)}, record)
    with Chain(compile_program(program)) as chain:
        chain.run(Command.START)
        chain.run(Command.SAMPLE, 10**5)
        early = chain["memory.used"]
        chain.run(Command.SAMPLE, 10**7)
        assert chain["memory.used"] == early < 2**26
    result = run(program, draws=100_000, warmup=0, chains=1)
    assert result["i"].draws[0].tolist() == list(range(7, 100_000, 8))
    assert result["s"].probs is None
    assert result["s"].draws[0, [0, -1]].tolist() == ["{7}", "?"]
    assert "s took more than 10,000 values" in result.warnings[0].message


def test_many_named_objects_are_all_counted():
    program = staged({"o": BALL}, values(lambda: STEP.value), types=balls(*(f"b{n}" for n in range(12_000))))
    assert run(program, draws=12_000, warmup=0, chains=1)[0].probs == {f"b{n}": 1 / 12_000 for n in range(12_000)}


class Nodes:
    """Object 0 is Root, 1 is pinned as N, 2 is pinned with no name. Up to 9 they have no origin, and later two."""

    def statement(self, type, obj):
        return (obj >= 10).to_int()

    def origin(self, type, function, obj):
        return obj // 10 - 1 if function == "Parent" else select(obj % 2 == 0, Int(-7), 7)


def node_program(queries, record):
    families = {
        name: Family(name, Role.NUMBER, (), INTEGER, None, SPAN, generates=NODE, origins=origins)
        for name, origins in {"#Node": (), "#Node(Parent, Day)": ("Parent", "Day")}.items()
    }
    types = {"Node": ObjectType(NODE, ("Root",), ("N", None), {"Parent": NODE, "Day": INTEGER}, tuple(families))}
    return staged(queries, record, types=types, families=families, objects=Nodes())


def test_unnamed_objects_are_labelled_by_their_origins():
    result = run(node_program({"n": NODE}, values(cycle(0, 1, 2, 5, 10, 12, 21, 310, NULL, NULL))), draws=10, warmup=0)
    assert result[0].probs == {
        "Root": 0.1,
        "N": 0.1,
        "Node()": 0.2,
        "Node(Parent = Root, Day = -7)": 0.2,
        "Node(Parent = N, Day = 7)": 0.1,
        "Node(Parent = Node(Parent = Node(), Day = -7), Day = -7)": 0.1,
        "null": 0.2,
    }


def test_sets_are_labelled_by_their_sorted_members():
    def record(recording):
        with recording.draw(None):
            with recording.members(0) as add, when(STEP.value % 2 == 0):
                shift = random.below(Int(3))
                with for_range(0, 3) as place:
                    add(Table(Int, "members", [0, 1, 5])[(place + shift) % 3])
            with recording.members(1) as add:
                shift = random.below(Int(101))
                with for_range(0, 101) as place:
                    add((place * 37 + shift) % 101 - 50)
            with recording.members(2) as add:
                for number in (2.5, -1.0, 2.5, -3.0):
                    add(Real(number))

    result = run(node_program({"n": set_of(NODE), "i": set_of(INTEGER), "r": set_of(REAL)}, record), draws=20_000)
    assert result["n"].probs == {"{}": 0.5, "{N, Node(), Root}": 0.5}
    assert result["i"].probs == {"{" + ", ".join(map(str, range(-50, 51))) + "}": 1}
    assert result["r"].probs == {"{-3.0, -1.0, 2.5, 2.5}": 1}


def test_conditional_averages_replace_draws():
    def record(recording):
        with recording.draw(None):
            recording.trace(0, (random.uniform() < 0.3).to_int())
            recording.share(0, Int(1), Real(0.3))
            recording.share(0, Int(0), Real(0.7))
            centre = normal()
            recording.trace(1, centre + normal() * 2.0)
            recording.moments(1, centre, Real(4))

    result = run(staged({"b": BOOLEAN, "r": REAL}, record), draws=50_000)
    assert result["b"].probs == pytest.approx({"true": 0.3, "false": 0.7})
    assert result["b"].mcse < 1e-9
    assert result["r"].sd == pytest.approx(math.sqrt(5), rel=5 * math.sqrt(2 / 200_000) / 10)
    assert result["r"].mcse == pytest.approx(math.sqrt(1 / 200_000), rel=0.25)
    assert result["r"].draws.std() == pytest.approx(math.sqrt(5), rel=0.03)
    assert not doubts(result)


@pytest.mark.parametrize("offset", [-1e5, 0, 1e5])
def test_weighted_draws_give_the_posterior_at_any_scale(offset):
    """A standard normal prior and an observation of 1 with variance 1; half of the draws have weight zero."""

    def record(recording):
        x = normal()
        with when(random.coin()):
            recording.skip()
        with otherwise(), recording.draw((x - 1.0) * (x - 1.0) * -0.5 + offset):
            recording.value(0, x)
            recording.value(1, (x > 0.5).to_int())

    result = run(staged({"x": REAL, "high": BOOLEAN}, record, weighted=True), draws=50_000)
    assert abs(result["x"].mean - 0.5) < 5 * result["x"].mcse < 0.02
    assert result["x"].sd == pytest.approx(math.sqrt(0.5), rel=0.02)
    assert abs(result["high"].probs["true"] - 0.5) < 5 * result["high"].mcse < 0.02
    assert result["x"].draws.mean() == pytest.approx(0.5, abs=0.03)
    assert (result.draws, result.warmup, doubts(result)) == (50_000, 0, "")
