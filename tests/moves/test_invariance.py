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
TEXTS = {**{name: (CASES / f"{name}.blog").read_text() for name in NAMES}, "three-way switch": THREE_WAY_SWITCH}


@pytest.mark.parametrize("general", [False, True], ids=["specialised", "general"])
@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_every_move_keeps_the_posterior(text, general):
    exact = posterior(text, budget=5_000_000)
    faults, moves = checks.invariance(text, exact, 1, worlds=12_000, general=general)
    assert moves
    assert faults == []
