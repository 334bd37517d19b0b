"""A fault met while sampling is a BlogError with a place and a variable, and Python goes on."""

import subprocess
import sys

import pytest
from scipy import stats

from blogllvm import BlogError

from .judging import FORMS, assert_right, build, chance

pytestmark = pytest.mark.parametrize("form", FORMS)

SMALL = {"memory_limit": "32M", "stack_limit": "8M"}

# The model, whose second line is at fault, and the words that the error must hold.
FAULTS = {
    "negative variance": (
        "random Real Spread ~ Gaussian(1, 1);\nrandom Real Height ~ Gaussian(0, Spread);\nquery Height;",
        ["Height", "variance"],
    ),
    "negative variance of evidence": (
        "random Real Spread ~ Gaussian(1, 1);\nrandom Real Height(Integer i) ~ Gaussian(0, Spread);\n"
        "obs Height(7) = 0.5; query Spread;",
        ["Height(7)", "variance"],
    ),
    "negative weight": (
        "random Real W ~ Gaussian(1, 1);\nrandom Integer Pick ~ Categorical({0 -> W, 1 -> 9.0});\nquery Pick;",
        ["Pick", "weight"],
    ),
    "weights all zero": (
        "random Integer W ~ Poisson(1);\nrandom Integer Pick ~ Categorical({0 -> W, 1 -> W});\n"
        "random Real Y ~ Gaussian(Pick, 1); obs Y = 0.5; query W;",
        ["Pick", "weight"],
    ),
    "probability above one": (
        "random Real P ~ UniformReal(0, 2);\nrandom Boolean Heads ~ BooleanDistrib(P);\nobs Heads = true; query P;",
        ["Heads", "probability"],
    ),
    "overflow": (
        "random Integer N ~ UniformInt(0, 3);\nrandom Integer Huge = N * 4611686018427387904;\nquery Huge;",
        ["Huge", "does not fit in an Integer"],
    ),
    "division by zero": (
        "random Integer N ~ UniformInt(0, 3);\nrandom Integer Share ~ Poisson(12 / N);\nobs Share = 4; query N;",
        ["Share", "by zero"],
    ),
    "remainder by zero in a query": (
        "random Integer N ~ UniformInt(0, 3);\nquery 7 % N;",
        ["7 % N", "by zero"],
    ),
    "negative count": (
        "type Ball;\n#Ball ~ UniformInt(-1, 3);\nquery size({b for Ball b});",
        ["#Ball", "-1"],
    ),
    "cycle in some worlds": (
        "random Boolean C ~ BooleanDistrib(0.5); random Boolean D ~ BooleanDistrib(0.5);\n"
        "random Real Egg ~ if C then Gaussian(Hen, 1) else Gaussian(0, 1);"
        "random Real Hen ~ if D then Gaussian(Egg, 1) else Gaussian(0, 1);\nobs Egg = 1.0; query Hen;",
        ["depends on itself"],
    ),
    "endless random recursion": (
        "random Integer Start ~ Poisson(2);\n"
        "random Real Level(Integer i) ~ if i < 0 then Gaussian(0, 1) else Gaussian(Level(i + 1), 1);\n"
        "query Level(Start);",
        ["Level", "-limit"],
    ),
    "endless fixed recursion": (
        "random Integer Start ~ Poisson(2);\n"
        "fixed Integer Climb(Integer i) = if i < 0 then 0 else Climb(i + 1) % 7 + 1;\nquery Climb(Start);",
        ["Climb", "--stack-limit"],
    ),
    "a world that explodes": (
        "type Star; random Real Mass(Star s) ~ Gaussian(0, 1);\n#Star ~ Poisson(1e12);\n"
        "random Real Total ~ Gaussian(sum({Mass(s) for Star s}), 1); obs Total = 1.0; query size({s for Star s});",
        ["Star", "--memory-limit"],
    ),
    "infeasible evidence": (
        "random Integer A ~ Poisson(3); random Integer B ~ Binomial(A, 0.5); obs A = 2;\nobs B = 5;\nquery A;",
        ["no world was found that agrees with this observation"],
    ),
    "infeasible set evidence": (
        "type Ball; #Ball ~ UniformInt(0, 2);\nobs {b for Ball b} = {B1, B2, B3};\nquery size({b for Ball b});",
        ["no world was found that agrees with this observation"],
    ),
}

DEEP = """random Real Level(Integer i) ~ if i == 0 then Gaussian(0, 1) else Gaussian(Level(i - 1), 1);
random Integer Far ~ UniformInt(100000, 100001);
query Level(Far);"""

CROWD = """type Star; #Star ~ Poisson({rate});
random Real Mass(Star s) ~ Gaussian(0, 1);
query max({{Mass(s) for Star s}});"""


def error_of(model, **settings):
    with pytest.raises(BlogError) as caught:
        model.sample(500, seed=1, **settings)
    return caught.value


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_names_its_place_and_variable(name, form):
    text, words = FAULTS[name]
    is_long = name.startswith("infeasible")  # each chain spends the search's whole budget
    model = build(text, opt=2 if is_long else 0, **FORMS[form])
    for _ in range(2):  # a fault leaves the model fit to run again
        error = error_of(model, chains=1 if is_long else 4, **SMALL)
        (diagnostic,) = error.diagnostics
        assert str(error).startswith("<text>:2:")
        assert [word for word in words if word not in f"{diagnostic.message} {diagnostic.hint}"] == [], str(error)


def test_the_stack_limit_can_be_raised(form):
    model = build(DEEP, **FORMS[form])
    message = str(error_of(model, stack_limit="1M"))
    assert "stack limit of 1M" in message and "Level" in message and "--stack-limit" in message
    assert model.sample(2, chains=1, seed=1, stack_limit="256M")[0].mean is not None


def test_the_memory_limit_can_be_raised(form):
    model = build(CROWD.format(rate=300_000), **FORMS[form])
    message = str(error_of(model, memory_limit="2M"))
    assert message.startswith("<text>:") and "memory limit of 2M" in message and "--memory-limit" in message
    assert 3.5 < model.sample(1, warmup=0, chains=1, seed=1, memory_limit="1G")[0].mean < 8


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and relies on RLIMIT_AS")
def test_a_failed_allocation_is_an_error(form):
    script = f"""
import resource, blogllvm
huge = blogllvm.compile({CROWD.format(rate=2e8)!r}, opt=0, **{FORMS[form]})
coin = blogllvm.compile("random Boolean C ~ BooleanDistrib(0.5); query C;", opt=0)
coin.sample(10, chains=1, stack_limit="8M")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27, resource.RLIM_INFINITY))
try:
    huge.sample(10, chains=1, seed=1, memory_limit="1T", stack_limit="8M")
except blogllvm.BlogError as error:
    print(error)
print(coin.sample(10, chains=1, stack_limit="8M").draws)
"""
    child = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert child.returncode == 0, child.stderr
    assert child.stdout.startswith("<text>:") and "refused a chain more memory while working on" in child.stdout
    assert child.stdout.endswith("\n10\n")


def _calls():
    weights = {
        calls: stats.poisson.pmf(calls, 4)
        * sum(stats.binom.pmf(k, calls, 0.6) * stats.poisson.pmf(2, calls - k) for k in range(calls + 1))
        for calls in range(40)
    }
    return [{"probs": {str(calls): weight / sum(weights.values()) for calls, weight in weights.items()}}]


# Each tree fails for some values of its parents, but only for values that cannot occur together.
NEVER_FAILING = {
    "a difference of counts": (
        """random Integer Calls ~ Poisson(4); random Integer Answered ~ Binomial(Calls, 0.6);
        random Integer Rest ~ Poisson(Calls - Answered); obs Rest = 2; query Calls;""",
        _calls(),
    ),
    "a divisor that differs from zero": (
        """random Integer Low ~ UniformInt(0, 1); random Integer High ~ UniformInt(Low + 1, 2);
        random Boolean Hit ~ BooleanDistrib(1.0 / (High - Low)); obs Hit = true; query Low == 0;""",
        [chance(3 / 7)],
    ),
    "a variance between ordered bounds": (
        """random Real Top ~ UniformReal(0, 1); random Real Under ~ UniformReal(0, Top);
        random Real Noise ~ Gaussian(0, Top - Under);
        random Boolean Up ~ BooleanDistrib(if Noise > 0 then 0.9 else 0.2);
        obs Up = true; query Top > 0.25; query Noise > 0;""",
        [chance(0.75), chance(9 / 11)],
    ),
    "a cycle that needs two exclusive switches": (
        """random Boolean C ~ BooleanDistrib(0.5); random Boolean D ~ BooleanDistrib(if C then 0.0 else 0.5);
        random Boolean Egg ~ BooleanDistrib(if C & Hen then 0.9 else 0.5);
        random Boolean Hen ~ BooleanDistrib(if D & Egg then 0.9 else 0.5);
        obs Egg = true; obs Hen = true; query C;""",
        [chance(0.45 / (0.45 + 0.225 + 0.125))],
    ),
    "a branch that the evidence rules out": (
        """random Integer N ~ UniformInt(0, 2); random Boolean Some ~ BooleanDistrib(N / 2.0);
        random Boolean Hit ~ BooleanDistrib(1.0 / N); obs Some = true; obs Hit = true; query N == 1;""",
        [chance(0.5)],
    ),
}


@pytest.mark.parametrize("engine", ["auto", "mh"])
@pytest.mark.parametrize("name", NEVER_FAILING)
def test_a_fault_in_impossible_worlds_alone_is_none(name, engine, form):
    text, exact = NEVER_FAILING[name]
    assert_right(build(text, engine=engine, **FORMS[form]), exact)
