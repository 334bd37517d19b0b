"""The kernel that draws a part's variables one after another from tables. Its code does not grow with their number."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Int, Real, Table, Var, for_range

from ....plan.joint.coverage import Grounded
from ...moves.transaction import UPDATES
from ..audit import Audit
from ..columns import HeldFamily
from ..store import Store
from .states import Slot

_DIGITS = Column(Int, "exact.digit")


def emit_grounded(store: Store, move: Grounded) -> None:
    def table(name: str, values: Iterable[int]) -> Table[Int]:
        return Table(Int, f"{move.name}.{name}", [*values, 0])  # none is empty

    draws, numbers = move.draws, {draw.family: number for number, draw in enumerate(move.draws)}
    shares = Table(Real, f"{move.name}.shares", np.concatenate([*(draw.totals.ravel() for draw in draws), [1.0]]))
    starts = table("start", np.cumsum([0, *(draw.totals.size for draw in draws)]))
    widths = table("width", (len(draw.words) - 1 for draw in draws))
    firsts = table("first", np.cumsum([0, *(len(draw.given) for draw in draws)]))
    given = table("given", (numbers[name] for draw in draws for name, _ in draw.given))
    strides = table("stride", (math.prod(d.totals.shape[k + 1 :]) for d in draws for k in range(len(d.given))))
    _DIGITS.reserve(len(draws))
    with for_range(0, len(draws), "variable") as number:
        row, digit, point = Var(starts[number], "row"), Var(Int(0), "digit"), random.uniform()
        with for_range(firsts[number], firsts[number + 1], "given", vector=False) as at:
            row.value += _DIGITS[given[at]] * strides[at]
        with for_range(0, widths[number], "value", vector=False) as value:
            digit.value += (shares[row.value + value] < point).to_int()
        _DIGITS[number] = digit.value

    def write(held: HeldFamily, own_numbers: Table[Int], arguments: list[Int]) -> None:
        slot = Slot(store, held, arguments)
        slot.assign(_DIGITS[own_numbers[held.index(arguments)]])
        slot.refile()

    for held in (store.families[name] for name in move.subjects):
        own = {index: numbers[name] for name, (family, index) in move.places.items() if family == held.family.name}
        own_numbers = table(f"{held.family.name}.number", (own.get(i, 0) for i in range(held.layout.fixed_size)))
        store.each(held, partial(write, held, own_numbers))
    UPDATES.value += len(draws)
    Audit(store).structures()
