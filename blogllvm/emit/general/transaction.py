"""A transaction on the graph."""

from __future__ import annotations

from blogllvm_rt.graph import ancestry, edges, marking, nodes, transaction
from blogllvm_rt.graph.audit import audit
from blogllvm_rt.graph.building import RETURNING, Return
from blogllvm_rt.graph.journal import put
from blogllvm_rt.graph.nodes import TASK, Task
from blogllvm_rt.graph.transaction import LOG_RATIO, Savepoint
from blogllvm_rt.staging import Function, Int, only_if, when
from blogllvm_rt.staging.maths import log
from blogllvm_rt.weights import Weight, is_repairing

from ..checking import require
from ..moves.transaction import Assign
from .encoding import Encoding
from .variables import Variables


class GeneralTransaction:
    """Make one, mark what changes, and then call `reduce`. Weights are relative to the current world's."""

    redraws = True
    is_picked = True  # whether the schedule chose a node for it

    def __init__(self, encoding: Encoding, variables: Variables, returning: Return, bars: Int | int = 0) -> None:
        self._encoding, self._variables, self.builder = encoding, variables, variables.builder
        self.start, self._size = Savepoint(), nodes.MOVABLE_COUNT.value
        self._variable: Int | None = None
        RETURNING.value, marking.BARS.value = returning, bars

    def reduce(self) -> None:
        marking.reduce_to_core()
        self.core = Savepoint()

    def change(self, node: Int, *, weighs_own: bool = False) -> None:
        """Get ready to set a variable. Unless `weighs_own`, its own density is left to the move."""
        self._variable = node
        marking.will_set(node)
        edges.retain(node)
        marking.reduce_to_core()
        if not weighs_own:
            put(TASK, node, Task.NONE)
        self._weighs_own, self.core = weighs_own, Savepoint()

    def weigh_current(self, weight: Weight) -> None:
        """The ratio of the current world to itself is 1."""

    def attempt(self, assign: Assign, weight: Weight) -> None:
        self.repeat(assign)
        # The schedule picks each movable node with chance 1 / |V|, in whichever world it is.
        picking = log(self._size.to_real() / nodes.MOVABLE_COUNT.value.to_real())
        weight.add_log(LOG_RATIO.value + picking if self.is_picked else LOG_RATIO.value)

    def repeat(self, assign: Assign) -> None:
        assign()
        self.builder.build()

    def retract(self) -> None:
        self.core.restore()

    def commit(self) -> None:
        if self._variable is not None:
            if not self._weighs_own:
                put(TASK, self._variable, Task.CHANGED)
                self.builder.build()
            dropped = edges.DROPPED.size.value
            edges.release(self._variable)
            edges.drop_unread(dropped)
        if self._encoding.facts.cyclic:
            circular = ancestry.find_cycle()
            with when(circular != 0, "cycle", rare=True):
                with only_if(~is_repairing()):
                    self._variables.fail_with_cycle(circular)
                self.start.restore()
        transaction.commit()
        self._audit()

    def abort(self) -> None:
        self.start.restore()
        self._audit()

    def _audit(self) -> None:
        def body() -> None:
            with when(~is_repairing(), "audit"):
                audit(self.builder, require)

        if self._encoding.plan.check_moves:
            Function("audit.graph", [], None, body, attributes=["noinline"])()
