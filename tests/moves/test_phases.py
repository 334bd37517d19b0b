"""Nothing from the search for a first world, or from warm-up, is recorded."""

import pytest

from tests.end_to_end.judging import FORMS, build

# A forward draw almost never meets this evidence, so the search passes through many worlds that break it.
MODEL = """
    random Boolean Lit(Integer i) ~ BooleanDistrib(0.2);
    random Boolean Seen(Integer i) ~ if Lit(i) then BooleanDistrib(0.9) else false;
    obs Seen(0) = true; obs Seen(1) = true; obs Seen(2) = true; obs Seen(3) = true; obs Seen(4) = true;
    query size({i for Integer i : i >= 0 & i <= 4 & Lit(i)});
"""


@pytest.mark.parametrize("engine", ["auto", "mh"])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_only_feasible_worlds_are_recorded(form, engine):
    result = build(MODEL, engine=engine, **form).sample(3, warmup=0, chains=8, seed=1)
    assert result[0].probs == {"5": 1.0}
    assert result[0].draws.shape == (8, 3)
