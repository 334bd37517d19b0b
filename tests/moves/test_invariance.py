"""Each move keeps the posterior of the small cases, from exact starts and so whether or not it mixes."""

from pathlib import Path

import pytest

from tests.campaign import checks
from tests.oracle import posterior

CASES = Path(__file__).parents[1] / "cases"
NAMES = (
    "paper/blade-flash", "paper/infinite-chain", "core/count-evidence", "core/empty-set", "core/filtered-choice",
    "core/named-geometric", "core/nested-origins", "core/reversing-edges", "core/two-origins", "core/world-size",
    "mixing/parity",
)  # fmt: skip
# With three values, a step that kept the variables outside the core would favour the current one's neighbours.
THREE_WAY_SWITCH = """
    random Integer Way ~ UniformInt(0, 2);
    random Boolean Shared ~ BooleanDistrib(0.2);
    random Boolean Seen ~ BooleanDistrib(if Way == 2 then 0.2 else if Shared then 0.95 else 0.01);
    obs Seen = true;
    query Way; query Way == 0 & Shared; query Way == 1 & Shared;
"""
CHOICES = """
    type Fish; type Catch; distinct Fish Nemo; distinct Catch C[2];
    #Fish ~ Geometric(0.7);
    random Boolean Spotted(Fish f) ~ BooleanDistrib(0.3);
    random Fish Caught(Catch c) ~ UniformChoice({f for Fish f});
    random Real Length(Catch c) ~ Gaussian(if Spotted(Caught(c)) then 2.0 else 0.0, 1);
    obs Length(C[0]) = 2.0; obs Length(C[1]) = -0.5;
    query size({f for Fish f}); query Caught(C[0]) == Caught(C[1]); query Spotted(Caught(C[1]));
"""
TEXTS = {
    **{name: (CASES / f"{name}.blog").read_text() for name in NAMES},
    "three-way switch": THREE_WAY_SWITCH,
    "choices": CHOICES,
}


@pytest.mark.parametrize("general", [False, True], ids=["held", "general"])
@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_every_move_keeps_the_posterior(text, general):
    exact = posterior(text, budget=5_000_000)
    faults, moves = checks.invariance(text, exact, 1, worlds=12_000, general=general)
    assert moves
    assert faults == []
