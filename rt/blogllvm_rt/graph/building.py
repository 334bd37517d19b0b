"""The second half of a transaction: evaluate what was touched, and instantiate what that needs."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Sequence

from ..faults import PENDING, check_depth, check_stop, fail_if_pending
from ..staging import Bool, Cell, Function, Int, Real, Var, for_range, loop, otherwise, ret, select, when
from ..weights import LOG_SLACK, is_repairing
from . import ancestry, edges, marking, nodes, objects
from .journal import put, put_real
from .nodes import FLAW, LOG_DENSITY, STATE, TASK, THRESHOLD, VALUE, State, Task, Trait
from .transaction import LOG_RATIO


class Purpose(enum.IntEnum):
    """What `evaluate` is asked for."""

    WEIGH = 0  # the density of the variable's value
    DRAW = 1  # a new value, and its density
    LIST = 2  # the values that it can take


class Return(enum.IntEnum):
    """What becomes of a dropped variable that is needed again."""

    REDRAWN = 0  # as in Figure 5
    KEPT = 1  # as in Figure 2
    CHECKED = 2  # kept if its value is possible; nothing is rejected


# What `evaluate` leaves. MISSES says how far a value of no weight is from having some, and is -1 after a fault.
DRAWN, DENSITY = Cell(Int, "evaluated.value"), Cell(Real, "evaluated.log_density")
MISSES, HELD = Cell(Int, "evaluated.misses"), Cell(Int, "evaluated.object")
RETURNING = Cell(Int, "transaction.returning")
NEW_THRESHOLD = Cell(Int, "transaction.new_threshold")  # UNCUT where new variables need no edges
THOROUGH = Cell(Int, "transaction.thorough")  # not 0 where building goes on in a world of no weight


class Builder:
    def __init__(
        self,
        directory: nodes.Directory,
        evaluate: Callable[[Int, Int], None],
        blame: Callable[[Int], None],
    ) -> None:
        """`evaluate(node, purpose)` runs a variable's tree, and `blame(node)` names it for any limit that is met."""
        self.directory, self.evaluate, self.blame = directory, evaluate, blame
        self.recruit: Callable[[Int], Int] = objects.create  # makes an object for an owner
        keys = [(f"key{position}", Int) for position in range(directory.width)]
        heading = [("reader", Int), ("tag", Int), ("family", Int), ("traits", Int)]
        self._demand = Function("graph.demand", [*heading, *keys], Int, self._emit_demand, attributes=["noinline"])
        self.update = Function("graph.update", [("node", Int), ("draws", Bool)], None, self._emit_update)
        self.resize = Function("graph.resize", [("owner", Int), ("count", Int)], None, self._emit_resize)
        self.build = Function("graph.build", [], None, self._emit_build, attributes=["noinline"])

    def demand(self, reader: Int, tag: Int, family: Int, traits: Int, keys: Sequence[Int]) -> Int:
        """A variable that is up to date, or 0 if it is waiting for the reader."""
        node: Int = self._demand(reader, tag, family, traits, *self.padded(keys))
        return node

    def padded(self, keys: Sequence[Int]) -> list[Int]:
        return [*keys, *[Int(0)] * (self.directory.width - len(keys))]

    def _emit_demand(self, reader: Int, tag: Int, family: Int, traits: Int, *keys: Int) -> Int:
        found, draws = Var(self.directory.find(family, keys), "node"), Var(Bool(True), "draws")
        is_stale = Var(Bool(True), "stale")
        marking.WORK.value += 1
        with when(found.value == 0, "missing"):
            found.value = self.directory.add(family, traits, keys)
            THRESHOLD[found.value] = NEW_THRESHOLD.value
        with otherwise():
            node = found.value
            with when(STATE[node] == State.BUSY, "cycle", rare=True):
                ret(Int(0))
            draws.value, is_stale.value = TASK[node] == Task.REDRAW, TASK[node] >= Task.REDRAW
            with when(STATE[node] == State.LIMBO, "returns"):
                is_stale.value = Bool(True)
                draws.value |= (RETURNING.value == Return.REDRAWN) & (TASK[node] != Task.CHANGED)
                nodes.MOVABLE_COUNT.value += nodes.movable_share(node)
                put(THRESHOLD, node, 0)
        with when(is_stale.value, "stale"):
            self.update(found.value, draws.value)
        edges.record(reader, found.value, tag)
        return found.value

    def _emit_update(self, node: Int, draws: Bool) -> None:
        check_depth()
        check_stop()
        marking.WORK.value += 1
        holds_anew, is_forgiven = marking.gets_new_value(node), nodes.has(node, Trait.FORGIVEN)
        put(STATE, node, State.BUSY)
        put(TASK, node, Task.NONE)
        drawing = Var(draws, "drawing")
        with loop("evaluate") as evaluating:
            self.evaluate(node, drawing.value.to_int())
            evaluating.leave_if(drawing.value | is_forgiven | (MISSES.value == 0) | (RETURNING.value != Return.CHECKED))
            drawing.value = Bool(True)
        value, misses, held = DRAWN.value, MISSES.value, HELD.value
        put(STATE, node, State.LIVE)
        density = Var(DENSITY.value, "log_density")
        with when((misses != 0) | (FLAW[node] != 0), "flawed", rare=True):
            put(FLAW, node, select(misses < 0, Int(nodes.FAILED), (misses > 0).to_int()))
            with when(misses > 0, "impossible"):
                density.value = select(is_forgiven, LOG_SLACK.value * misses.to_real(), -math.inf)
            with when(misses < 0, "failed"):
                density.value = LOG_SLACK.value
        with when(~drawing.value | (misses < 0), "weighed"):
            LOG_RATIO.value += density.value - select(drawing.value, Real(0), LOG_DENSITY[node])
        with when(drawing.value, "drawn"):
            self._adopt(node, value)
        put_real(LOG_DENSITY, node, density.value)
        with when(holds_anew & (held != 0), "holds"):
            edges.attach(node, held, Int(edges.tag(edges.HOLDS_VALUE)))

    def _adopt(self, node: Int, value: Int) -> None:
        with when(nodes.has(node, Trait.OWNS), "owner"):
            # Each candidate of a Gibbs step must be independent of the current world's objects.
            with when(RETURNING.value == Return.REDRAWN, "replace"):
                self.resize(node, 0)
            self.resize(node, value)
        with otherwise():
            put(VALUE, node, value)

    def _emit_resize(self, owner: Int, count: Int) -> None:
        with when(count < VALUE[owner], "fewer"):
            with when(~objects.shrink(owner, count), "in.use"):
                LOG_RATIO.value = -math.inf
        with when(count > VALUE[owner], "more"):
            self.blame(owner)
            nodes.reserve(count - VALUE[owner])
            with for_range(VALUE[owner], count, "object"):
                objects.give(owner, self.recruit(owner))

    def _emit_build(self) -> None:
        with for_range(0, marking.TOUCHED.size.value, "position") as position:
            is_hopeless = (LOG_RATIO.value == -math.inf) & (THOROUGH.value == 0)
            with when(is_hopeless & (PENDING.value == 0), "hopeless"):
                ret()
            node = marking.TOUCHED[position]
            with when((STATE[node] == State.LIVE) & (TASK[node] != Task.NONE), "waiting"):
                self.update(node, TASK[node] == Task.REDRAW)
        with when(PENDING.value != 0, "fault", rare=True):
            self.settle_fault()

    @staticmethod
    def settle_fault() -> None:
        """Raise the pending fault, unless its world is impossible. A repair leaves that to its next full build."""
        with when((THOROUGH.value != 0) | ~is_repairing(), "judged"):
            with when(~ancestry.is_excused(), "real"):
                fail_if_pending()
        PENDING.value = 0
