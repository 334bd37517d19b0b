"""Named owners whose attributes have come to fit their members."""

import itertools
import math

from scipy import stats

from tests.campaign import checks
from tests.end_to_end.judging import assert_right, build
from tests.oracle import posterior

RUNNERS = """
    type Runner; type Sighting; distinct Runner R0, R1, R2; origin Runner Who(Sighting);
    fixed Real Form(Runner r) = if r == R0 then 4.0 else if r == R1 then 5.0 else 6.5;
    obs {s for Sighting s} = {A, B, C}; query Who(A);
"""


def test_precise_readings_do_not_pin_who_was_seen():
    text = """
        #Sighting(Who = r) ~ 1;
        random Real Pace(Runner r) ~ Gaussian(Form(r), 1);
        random Real Clocked(Sighting s) ~ Gaussian(Pace(Who(s)), 0.0001);
        obs Clocked(A) = 4.6; obs Clocked(B) = 5.1; obs Clocked(C) = 6.0;
    """
    weights = {"R0": 0, "R1": 0, "R2": 0}
    for order in itertools.permutations(range(3)):
        means = [(4.0, 5.0, 6.5)[runner] for runner in order]
        weights[f"R{order[0]}"] += math.prod(stats.norm.pdf([4.6, 5.1, 6.0], means, 1.0001**0.5))
    exact = {"probs": {runner: weight / sum(weights.values()) for runner, weight in weights.items()}}
    assert_right(build(RUNNERS + text), [exact], draws=4000, most=4000)


def test_it_keeps_the_posterior_with_clutter_and_unlike_counts():
    text = f"""{RUNNERS}
        #Sighting ~ Binomial(2, 0.3); #Sighting(Who = r) ~ Binomial(2, 2 / Form(r));
        random Boolean Tall(Runner r) ~ Bernoulli(Form(r) / 8);
        random Boolean Wins ~ Bernoulli(if Tall(R0) then 0.7 else 0.2); obs Wins = true;
        random Boolean Looms(Sighting s) ~ Bernoulli(if Tall(Who(s)) == true then 0.9 else 0.2);
        obs Looms(A) = true; obs Looms(B) = false; query Tall(R0); query Tall(R2); query Who(B);
    """
    faults, moves = checks.invariance(text, posterior(text), 1, worlds=20_000, engines=("auto",))
    assert "swap.Who.whole" in moves
    assert faults == []
