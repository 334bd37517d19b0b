"""Tally a held kernel. Its changes are found by comparing what it moves with a copy, outside the timed stretch."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from blogllvm_rt.arrays import Column
from blogllvm_rt.profiling import ACCEPTED, JUDGED, Tally
from blogllvm_rt.staging import Function, Int, Var, for_range, select, when
from blogllvm_rt.staging.maths import minimum

from ...analysis.dependencies import population_type
from ...plan import Births, Derived, Move, Update
from ...plan.subjects import moved_by
from ..moves.transaction import UPDATES
from ..names import own
from ..profiling import first_tally
from ..values import to_bits
from .columns import HeldFamily
from .populations import Population
from .store import Store

_MIXER = 0x9E3779B97F4A7C15


def tally_kernel(store: Store, move: Move, kernel: Callable[[], None]) -> None:
    subjects = moved_by(move)
    tally = Tally(Int(first_tally(store.model, move.name, subjects[:1])))

    def differences() -> Int:
        return sum((_differences(store, name) for name in subjects), Int(0))

    differences()
    before = [cell.value for cell in (UPDATES, JUDGED, ACCEPTED)]
    with tally.timing():
        kernel()
    updates, judged, accepted = (c.value - old for c, old in zip((UPDATES, JUDGED, ACCEPTED), before, strict=True))
    changes = differences()
    # Of several proposals for the same objects, a later one may undo an earlier, so their verdicts are counted.
    if isinstance(move, Births | Derived):
        changes = select((judged > 0) & (updates > 1), accepted, changes)
    elif isinstance(move, Update) and move.with_births:
        changes += accepted
    tally.close(updates, minimum(changes, updates))


def _differences(store: Store, name: str) -> Int:
    """How many variables or objects have changed since the last call."""
    if (type_name := population_type(name)) is not None:
        body = partial(_changed_objects, store.populations[type_name])
    else:
        body = partial(_changed_variables, store, store.families[name])
    count: Int = Function(f"profile.changes.{name}", [], Int, body, attributes=["noinline"])()
    return count


class _Copy:
    def __init__(self, name: str) -> None:
        self._words, self.changes = Column(Int, f"{own(name)}.profiled"), Var(Int(0), "changes")

    def compare(self, index: Int, word: Int) -> None:
        self._words.reserve(index + 1)
        with when(self._words[index] != word, "changed"):
            self._words[index] = word
            self.changes.value += 1


def _changed_variables(store: Store, held: HeldFamily) -> Int:
    copy = _Copy(held.family.name)
    store.each(held, lambda arguments: copy.compare(index := held.index(arguments), to_bits(held.values[index])))
    return copy.changes.value


def _changed_objects(population: Population) -> Int:
    copy = _Copy(f"objects.{population.declared.type.name}")
    limit = population.numbers.limit.value if population.is_open else population.listing.count
    with for_range(population.first_generated, limit, "object") as obj:
        digest = population.statement_of(obj) + 1
        for column in population.origins.values():
            digest = digest * _MIXER + column[obj]
        copy.compare(obj, select(population.roster.has(obj), digest, 0) if population.is_open else digest)
    return copy.changes.value
