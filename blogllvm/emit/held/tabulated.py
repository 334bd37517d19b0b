"""The kernel that draws single variables from tabulated conditionals."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.staging import Function, Int, Real, Table, for_range, locate
from blogllvm_rt.staging.maths import maximum
from blogllvm_rt.weights import Picker, Weight

from ...plan import Tabulated
from ...plan.blocks import FactoredDraw
from ...plan.moves import TableDraw
from ..evaluation.tables import count_passed
from ..moves.transaction import UPDATES
from .audit import Audit
from .store import Store

_DRAWS_IN_A_FUNCTION = 64  # LLVM's time grows faster than a function does


def emit_tabulated(store: Store, move: Tabulated) -> None:
    _emit_draws(store, move.draws[:_DRAWS_IN_A_FUNCTION])
    for start in range(_DRAWS_IN_A_FUNCTION, len(move.draws), _DRAWS_IN_A_FUNCTION):
        body = partial(_emit_draws, store, move.draws[start : start + _DRAWS_IN_A_FUNCTION])
        Function(f"{move.name}.from.{start}", [], None, body, attributes=["noinline"])()
    UPDATES.value += len(move.draws)
    Audit(store).structures()


def _emit_draws(store: Store, draws: Sequence[TableDraw]) -> None:
    for draw in draws:
        locate(store.model.families[draw.family].span)
        position = _from_factors(store, draw) if isinstance(draw, FactoredDraw) else _from_totals(store, draw)
        store.families[draw.family].set(position + draw.words.start, [])


def _row(store: Store, given: Iterable[tuple[str, range]]) -> Int:
    row = Int(0)
    for name, words in given:
        row = row * len(words) + (store.families[name].values[0] - words.start)
    return row


def _from_totals(store: Store, draw: TableDraw) -> Int:
    if not (width := len(draw.words) - 1):
        return Int(0)
    totals = Table(Real, f"{draw.family}.conditional", draw.totals)
    return count_passed(totals, _row(store, draw.given) * width, width, random.uniform())


def _from_factors(store: Store, draw: FactoredDraw) -> Int:
    words, width = dict(draw.given), len(draw.words)
    tables = [Table(Real, f"{draw.family}.factor", factor.logs) for factor in draw.factors]
    starts = [_row(store, ((name, words[name]) for name in factor.variables[:-1])) * width for factor in draw.factors]
    picker = Picker(Int(width), alike=True)
    with for_range(0, width, "value") as position:
        weight = Weight()
        for table, start in zip(tables, starts, strict=True):
            weight.add_log(table[start + position])
        picker.add(position, weight)
    return maximum(picker.pick(), 0)
