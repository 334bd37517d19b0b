"""The kernels that change a few variables of a family at once, picked at random."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from blogllvm_rt import random
from blogllvm_rt.staging import Bool, Int, Real, Var, for_range, only_if, select, when
from blogllvm_rt.varying import nominal, whole
from blogllvm_rt.weights import Weight

from ....analysis.intervals import Range
from ....core.terms import Aggregate
from ....plan.joint.swaps import REDRAWN, Redraw, Swap
from ...moves.metropolis import metropolis
from ...moves.transaction import UPDATES
from ...values import Val
from ..audit import Audit, log_density
from ..store import Store
from ..totals import Totals
from ..transaction import HeldTransaction

_FEWEST_TRIES = 2
_MOST_DOUBLINGS = 10  # of the amount that passes between two Integers
_LARGEST_PASSING = 2**52


def emit_swap(store: Store, move: Swap) -> None:
    picks = _Picks(store, move)
    with picks.each_try(2 * move.pairs) as (chosen, current):
        proposed = [Var(current[number ^ 1], "proposed") for number in range(len(current))]
        if move.transfers:
            with when(random.coin(), "transfer"):
                passed = _after_transfer(current, store.facts.ranges.families[move.subjects[0]])
                for word, value in zip(proposed, passed, strict=True):
                    word.value = value
        picks.propose(chosen, current, [word.value for word in proposed], Audit(store))


def _after_transfer(current: Sequence[Int], values: Range) -> list[Int]:
    """Each pair comes in either order alike, so the proposal is symmetric. No value may leave its range."""
    size = nominal(whole(min(values.size, 2**_MOST_DOUBLINGS)))
    amount = 1 + random.below(Int(1) << random.below(Int(min(size.bit_length() - 1, _MOST_DOUBLINGS))))
    low, high = whole(max(values.low, -_LARGEST_PASSING)), whole(min(values.high, _LARGEST_PASSING))
    passed, is_inside = [word + (amount if k % 2 else -amount) for k, word in enumerate(current)], Bool(True)
    for word in (*current, *passed):
        is_inside &= (word >= low) & (word <= high)
    return [select(is_inside, new, old) for new, old in zip(passed, current, strict=True)]


def emit_redraw(store: Store, move: Redraw) -> None:
    picks, held = _Picks(store, move), store.families[move.subjects[0]]
    with picks.each_try(REDRAWN) as (chosen, current):
        for arguments in chosen:
            store.draw(held, arguments, Weight())
        proposed = picks.words(chosen)
        picks.assign(chosen, current)
        audit = Audit(store, own=lambda: sum((log_density(store, held, arguments) for arguments in chosen), Real(0)))
        picks.propose(chosen, current, proposed, audit)


Chosen = Sequence[Sequence[Int]]  # the arguments of each variable


class _Picks:
    def __init__(self, store: Store, move: Swap | Redraw) -> None:
        self._store, self._move, self._held = store, move, store.families[move.subjects[0]]
        self._totals = _SharedTotals(store, move.totals)

    @contextmanager
    def each_try(self, count: int) -> Iterator[tuple[Chosen, list[Int]]]:
        """Distinct latent variables, with their values. A sweep picks each variable about once."""
        held = self._held
        listings = [self._store.values_of(dimension) for dimension in held.layout.dimensions]
        size = math.prod((listing.count for listing in listings), start=Int(1))
        with for_range(0, select(size >= count, size // count + _FEWEST_TRIES, 0), "try"):
            chosen = [[Int(each.at(random.below(each.count))) for each in listings] for _ in range(count)]
            if isinstance(self._move, Swap) and self._move.pairs == 2:
                (top, left), (bottom, right) = chosen[0], chosen[2]
                chosen[1], chosen[3] = [top, right], [bottom, left]
            elif len(listings) > 1:
                # A constraint often holds along one argument, as on a row of a table.
                free = random.below(Int(len(listings) + 1))
                for position, arguments in itertools.product(range(len(listings)), chosen[1:]):
                    is_own = (free == position) | (free == len(listings))
                    arguments[position] = select(is_own, arguments[position], chosen[0][position])
            indices, is_fit = [held.index(arguments) for arguments in chosen], Bool(True)
            for number, index in enumerate(indices):
                is_fit &= ~held.is_observed(index)
                for earlier in indices[:number]:
                    is_fit &= index != earlier
            UPDATES.value += 1
            with when(is_fit, "fit"):
                yield chosen, self.words(chosen)

    def words(self, chosen: Chosen) -> list[Int]:
        return [self._held.values[self._held.index(arguments)] for arguments in chosen]

    def assign(self, chosen: Chosen, words: Sequence[Int]) -> None:
        for arguments, word in zip(chosen, words, strict=True):
            self._held.set(word, arguments)

    def propose(self, chosen: Chosen, current: Sequence[Int], proposed: Sequence[Int], audit: Audit) -> None:
        def refile() -> None:
            if index := self._store.index_of(self._held.family.name):
                for arguments in chosen:
                    index.refile(arguments[0])

        differs = Bool(False)
        for old, new in zip(current, proposed, strict=True):
            differs |= old != new
        moved = [argument for arguments in chosen for argument in arguments]
        with only_if(differs, "differs"), self._totals.moving_all(moved):
            undo = partial(self.assign, chosen, current)
            transaction = HeldTransaction(self._store, self._move.steps, moved, audit, keep=refile, undo=undo)
            metropolis(transaction.open(), partial(self.assign, chosen, proposed))


class _SharedTotals(Totals):
    @contextmanager
    def moving_all(self, objects: Sequence[Int]) -> Iterator[None]:
        """Within this, only the shares of these distinct objects change."""

        def shares(term: Aggregate) -> Any:
            return sum(self._share(term, obj) for obj in objects)

        def reader(term: Aggregate, rest: Any) -> Callable[[], Val]:
            return lambda: self._value(term, rest + sum(self._share(term, obj) for obj in objects[1:]), objects[0])

        rests = [total.value - shares(term) for term, total in zip(self._terms, self._totals, strict=True)]
        self._store.totals.update({id(term): reader(term, rest) for term, rest in zip(self._terms, rests, strict=True)})
        yield
        self._store.totals.clear()
        for term, total, rest in zip(self._terms, self._totals, rests, strict=True):
            total.value = rest + shares(term)
