"""Models on which a chain that starts from the prior would stay in the wrong place."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.end_to_end.judging import FORMS, assert_right, build, chance, doubts, misses

SWITCH = """
    random Boolean Fault ~ BooleanDistrib(0.02);
    random Real Heat ~ if Fault then Gaussian(90, 4) else Gaussian(20, 4);
    random Real Reading ~ Gaussian(Heat, 25);
    obs Reading = 88;
    query Heat;
"""
HEAT = {"mean": (90 / 4 + 88 / 25) / (1 / 4 + 1 / 25), "sd": (1 / 4 + 1 / 25) ** -0.5}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_latent_child_does_not_hold_its_switch(form):
    answer = build(SWITCH, **form).sample(20_000, seed=1)["Heat"]
    assert answer.mean == pytest.approx(HEAT["mean"], abs=6 * answer.mcse + 1e-9)


@pytest.mark.parametrize("engine", ["gibbs", "mh"])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_an_engine_that_cannot_free_it_warns(form, engine):
    result = build(SWITCH, engine=engine, **form).sample(20_000, seed=1)
    assert doubts(result) or not misses(result, [HEAT])


def test_a_mixture_finds_all_its_components():
    points = [centre + offset for centre in (-8, 0, 7) for offset in np.linspace(-1, 1, 10)]
    text = """
        type K; #K ~ Poisson(3);
        random Real Centre(K k) ~ Gaussian(0, 100);
        random K Of(Integer i) ~ UniformChoice({k for K k});
        random Real X(Integer i) ~ Gaussian(Centre(Of(i)), 1);
        query size({k for K k}) < 3;
    """ + "".join(f"obs X({i}) = {x:.3f};" for i, x in enumerate(points))
    assert build(text).sample(2000, chains=8, seed=1)[0].probs["true"] == 0


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_proposal_that_overflows_is_rejected(form):
    text = "random Real B ~ Gaussian(0, 1000000); random Integer Y ~ Poisson(exp(B)); obs Y = 5; query B > 1.5;"
    # The prior is as good as flat, which makes exp(B) a Gamma(5, 1).
    assert_right(build(text, **form), [chance(stats.gamma.sf(math.exp(1.5), 5))], draws=4000)


def test_a_probability_too_small_for_the_bounds_hides_no_variable():
    text = """
        random Integer K ~ UniformInt(1, 2);
        random Integer N ~ Binomial(1, 0.5 + exp(-300.0 * K));
        random Real M(Integer n) ~ Gaussian(n, 1);
        random Real Y ~ Gaussian(M(N), 1);
        obs Y = 2.0; query N == 1;
    """
    assert_right(build(text), [chance(1 / (1 + math.exp(-0.75)))], draws=4000)


def test_a_model_may_use_the_names_of_the_runtime():
    def text(names):
        steps = (f"random Real {name}(Integer i) ~ Gaussian(0, 1);" for name in names)
        total = " + ".join(f"{name}(0)" for name in names)
        return (
            f"{''.join(steps)} random Real Y ~ Laplace({total}, 1); obs Y = 3.0; query {names[0]}(0) + {names[1]}(7);"
        )

    cells = build(text(["a", "b"]))._executable.program.offsets
    names = sorted({cell.partition(".")[0] for cell in cells} - {"a", "b", "Y", "query", "random"} | {"general"})
    plain = [f"v{number}" for number in range(len(names))]
    got, wanted = (build(text(own)).sample(500, seed=1)[0] for own in (names, plain))
    assert {"node", "stop"} <= set(names)
    assert got.mean == pytest.approx(wanted.mean, abs=6 * math.hypot(got.mcse, wanted.mcse))
