"""Matrices are reclaimed, and their sizes stay out of the IR."""

import numpy as np
import pytest

from tests.end_to_end.judging import build

# Each move makes matrices of several kinds: draws, factors, temporaries and a computed value.
CHURN = """random Real Scale ~ Gamma(2, 2);
    random RealMatrix S ~ InverseWishart(eye(6), 12);
    random RealMatrix Spread ~ if Scale > 1 then Scale * S else InverseWishart(eye(6), 12);
    random RealMatrix X(Integer i) ~ MultivarGaussian(if i > 0 then S * ones(6, 1) else zeros(6, 1), Spread);
    random Real Y(Integer i) ~ Laplace(matsum(X(i)), 1);
    random RealMatrix Later ~ MultivarGaussian(X(0), S + S);
    obs Y(0) = 1; obs Y(1) = 2;
    query Later[0];"""


@pytest.mark.parametrize("options", [{}, {"general": True}, {"engine": "lw"}], ids=str)
def test_memory_stays_flat(options):
    """Without collection, these draws would take tens of megabytes."""
    result = build(CHURN, **options).sample(10_000, chains=1, seed=1, memory_limit=2**20)
    assert np.isfinite(result[0].draws).all()


def test_the_ir_is_the_same_for_matrices_of_any_size():
    text = """fixed RealMatrix X;
        random RealMatrix W ~ MultivarGaussian(zeros(2, 1), eye(2));
        random Real Y(Integer i) ~ Gaussian(X[i] * W, 1);
        query W[0];"""
    rng = np.random.default_rng(0)
    small, large = (build(text, data={"X": rng.normal(size=(n, 2)), "Y": rng.normal(size=n)}) for n in (30, 3000))
    assert small.ir(opt=0) == large.ir(opt=0)
