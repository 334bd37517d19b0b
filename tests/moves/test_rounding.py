"""A vague prior proposes values at which doubles round a valid parameter to an invalid one."""

import numpy as np
import pytest
from scipy import special, stats

import blogllvm
from tests.end_to_end.judging import FORMS, assert_right, build, chance

PRIOR = "random Real A ~ Gaussian(0, 10000); query A > 0;"
LOGISTIC = "random Real M = 1 / (1 + exp(-A));"


def beta(a):
    return stats.beta.pdf(0.3, 5 * special.expit(a), 5 * special.expit(-a))


def gaussian(variance):
    return stats.norm.pdf(0.3, 0, np.sqrt(variance))


# Each gives Y, and the likelihood of Y = 0.3.
CASES = {
    "logistic": (LOGISTIC + "random Real Y ~ Beta(5 * M, 5 * (1 - M));", beta),
    "share": ("random Real M = exp(A) / (1 + exp(A)); random Real Y ~ Beta(5 * M, 5 * (1 - M));", beta),
    "fixed function": (
        "fixed Real f(Real x) = 1 / (1 + exp(-x)); random Real Y ~ Beta(5 * f(A), 5 * (1 - f(A)));",
        beta,
    ),
    "softplus": ("random Real Y ~ Gaussian(0, log(1 + exp(A)));", lambda a: gaussian(np.logaddexp(0, a))),
    "interval": (
        "random Real Y ~ UniformReal(1 - exp(A), 1 + exp(A));",
        lambda a: np.where(np.exp(a) > 0.7, np.exp(-a), 0),
    ),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize(("text", "likelihood"), CASES.values(), ids=CASES)
def test_rounding_is_no_fault(text, likelihood, form):
    grid = np.arange(-40, 600, 0.001) + 0.0005
    weights = stats.norm.pdf(grid, 0, 100) * likelihood(grid)
    exact = chance(weights[grid > 0].sum() / weights.sum())
    assert_right(build(PRIOR + text + "obs Y = 0.3;", **form), [exact], draws=20_000)


FAULTS = {
    "a clamped share": ("Beta(1, 1 - min(2 * M, 1.0))", "second shape"),
    "a discrete factor": ("Gaussian(0, N * (1 - M))", "variance"),
    "a branch": ("Gaussian(0, if A > 0 then 1 - M else 0.0)", "variance"),
    "a discrete width": ("UniformReal(M - N, M + N)", "no values"),
    "crossed ends": ("UniformReal(0, M + A)", "no values"),
}


@pytest.mark.parametrize(("distribution", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_true_zero_is_still_a_fault(distribution, cause):
    text = f"""random Real A ~ Gaussian(0, 1); {LOGISTIC} random Integer N ~ UniformInt(0, 1);
        random Real Y ~ {distribution}; obs Y = 0.3; query A;"""
    with pytest.raises(blogllvm.BlogError, match=cause):
        build(text).sample(2000, seed=1)
