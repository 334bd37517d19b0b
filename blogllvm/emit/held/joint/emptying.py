"""The kernel that jumps between no objects and a few. All of the prior cancels but the chance of having none."""

from __future__ import annotations

from blogllvm_rt.arrays import Column
from blogllvm_rt.staging import Int, Var, for_range, otherwise, ret, when
from blogllvm_rt.weights import Weight, is_repairing

from ....library.types import INTEGER
from ....plan.joint.emptying import Emptying
from ...evaluation.leaves import Leaf
from ...moves.metropolis import metropolis
from ...moves.transaction import UPDATES, Assign
from ...values import Val
from ..audit import Audit
from ..lives import Lives
from ..store import Store
from ..transaction import HeldTransaction

_MOST_OBJECTS = 16  # in either direction
_OBJECTS = Column(Int, "emptying.object")


def emit_emptying(store: Store, move: Emptying) -> None:
    with when(is_repairing(), "repairing", rare=True):
        ret()
    _OBJECTS.reserve(_MOST_OBJECTS)
    jump = _Jump(store, move)
    count = jump.population.generated_count
    with when(count == 0, "empty"):
        jump.fill()
    with otherwise(), when(count <= _MOST_OBJECTS, "few"):
        jump.empty(count)
    UPDATES.value += 1
    Audit(store).structures()


class _Jump:
    def __init__(self, store: Store, move: Emptying) -> None:
        self._store, self._move, self._lives = store, move, Lives(store, move.type)
        self.population = self._lives.population
        self._roster, (self._statement,) = self.population.roster, store.statements(self.population)

    def _transaction(self, keep: Assign, undo: Assign) -> HeldTransaction:
        audit = Audit(self._store, is_on=False)
        return HeldTransaction(self._store, self._move.steps, [], audit, keep=keep, undo=undo).open()

    def _weigh_none(self, weight: Weight) -> None:
        none = Val.constant(INTEGER, 0)
        self._store.decide(self._statement.family, [], lambda leaf: leaf.weigh(none, weight), weight)

    def _list(self, count: Int) -> None:
        with for_range(0, count, "object", vector=False) as position:
            self._roster.append(_OBJECTS[position])

    def empty(self, count: Int) -> None:
        def keep() -> None:
            self._statement.set(Int(0), [])
            with for_range(0, count, "object", vector=False) as position:
                self._lives.forget(_OBJECTS[position])

        chance = Weight("none")
        self._weigh_none(chance)
        # A tree may fail at a count that cannot be, so that world is never built.
        with when(~chance.is_zero, "possible"):
            with for_range(0, count, "object", vector=False) as position:
                _OBJECTS[position] = self._roster[position]
            transaction = self._transaction(keep, lambda: self._list(count))
            metropolis(transaction, self._roster.clear, after=lambda weight: weight.absorb(chance))

    def fill(self) -> None:
        drawn = Var(Int(0), "drawn")

        def draw(leaf: Leaf) -> None:
            drawn.value = Int(leaf.draw())

        self._store.decide(self._statement.family, [], draw, Weight())
        count = drawn.value

        def conceive(weight: Weight) -> None:
            with for_range(0, count, "object", vector=False) as position:
                _OBJECTS[position] = self._lives.conceive(weight, self._lives.place)

        def keep() -> None:
            self._roster.clear()
            with for_range(0, count, "object", vector=False) as position:
                self._lives.admit(_OBJECTS[position], self._lives.place)

        def undo() -> None:
            self._roster.clear()
            with for_range(0, count, "object", vector=False) as position:
                self.population.numbers.give_back(_OBJECTS[position])

        with when((count > 0) & (count <= _MOST_OBJECTS), "few"):
            metropolis(
                self._transaction(keep, undo), lambda: self._list(count), before=self._weigh_none, after=conceive
            )
