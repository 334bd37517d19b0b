"""The kernel that draws single variables from tabulated conditionals."""

from __future__ import annotations

from blogllvm_rt import random
from blogllvm_rt.staging import Int, Real, Table

from ...plan import Tabulated
from ..moves.transaction import UPDATES
from ..tables import count_passed
from .audit import Audit
from .store import Store


def emit_tabulated(store: Store, move: Tabulated) -> None:
    for draw in move.draws:
        row, width = Int(0), len(draw.words) - 1
        for name, words in draw.given:
            row = row * len(words) + (store.families[name].values[0] - words.start)
        passed = Int(0)
        if width:
            totals = Table(Real, f"{draw.family}.conditional", draw.totals)
            passed = count_passed(totals, row * width, width, random.uniform())
        store.families[draw.family].set(passed + draw.words.start, [])
    UPDATES.value += len(move.draws)
    Audit(store).structures()
