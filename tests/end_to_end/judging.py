"""Compare a run with exact answers: `{"probs": ...}`, or `{"mean": ..., "sd": ...}` with an optional `"null"`."""

import math

import blogllvm

LIMIT = 6.0  # standard errors
# A value this rare may be missed, or overcounted, by more than a normal approximation allows: in effective draws.
_RARE = 12
_ROUNDING = 1e-6  # of the stored answers
_KURTOSIS = 9  # an exponential's; it bounds the error of an estimated standard deviation

FORMS = {"held": {}, "general": {"general": True}}


def build(text, **options):
    return blogllvm.compile(text, **{"opt": 0, "cache": False} | options)


def doubts(result):
    return [warning.message for warning in result.warnings if warning.kind == "convergence"]


def chance(p):
    return {"probs": {"true": p, "false": 1 - p}}


def misses(result, exact):
    """The figures that are further from the truth than the run's own error allows."""
    found = []
    for answer, truth in zip(result, exact, strict=True):
        for figure, got, wanted, tolerance in _figures(answer, truth, answer.ess or result.draws):
            if got is None or not abs(got - wanted) <= tolerance + _ROUNDING * abs(wanted):
                found.append(f"{figure} of {answer.query} is {got}, not {wanted:.6g} within {tolerance:.2g}")
    return found


def _figures(answer, truth, ess):
    error = answer.mcse or 0
    if "probs" in truth:
        for label in truth["probs"].keys() | answer.probs.keys():
            got, wanted = answer.probs.get(label, 0), truth["probs"].get(label, 0)
            yield f"P({label})", got, wanted, LIMIT * error + _RARE / ess
        return
    # An Integer's `mcse` is of its probabilities.
    error = error if answer.probs is None else truth["sd"] / math.sqrt(ess)
    yield "the mean", answer.mean, truth["mean"], LIMIT * error
    # Averaged conditionals can put the ESS above the draws, and they do less for a second moment.
    draws = min(ess, answer.draws.size)
    yield "the sd", answer.sd, truth["sd"], LIMIT * truth["sd"] * math.sqrt((_KURTOSIS - 1) / (4 * draws))
    null = truth.get("null", 0)
    yield "P(null)", answer.null, null, LIMIT * math.sqrt(null * (1 - null) / draws)


def settled(model, draws=1000, most=1_100_000):
    """A run without a convergence warning: the draws are quadrupled until there is none."""
    while True:
        result = model.sample(draws, seed=1)
        if not doubts(result):
            return result
        draws *= 4
        assert draws <= most, f"still warns after {result.draws} draws: {doubts(result)}"


def assert_right(model, exact, **lengths):
    assert misses(settled(model, **lengths), exact) == []
