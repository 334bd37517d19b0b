"""The share of the campaign that every test run takes."""

import pytest
from hypothesis import HealthCheck, assume, given, settings

from tests.random_models import random_models, solve

from . import trials


@pytest.mark.parametrize("seed", range(40))
def test_discrete_model(seed):
    outcome = trials.discrete(seed)
    assert outcome.faults == [], outcome.text


@pytest.mark.parametrize("seed", range(20))
def test_continuous_model(seed):
    outcome = trials.continuous(seed)
    assert outcome.faults == [], outcome.text


@settings(max_examples=6, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))
@given(random_models())
def test_shrinkable_model(model):
    posterior = solve(model)
    assume(posterior is not None)
    assert trials.check_discrete(model, posterior, 1, ()).faults == []
