"""The auxiliary-variable Gibbs step of the paper's Section 3.2, which keeps the variables outside the core.

Whatever a candidate lacks is drawn given the current value, and held until the step is over.
"""

from __future__ import annotations

from blogllvm_rt.arrays import Stack
from blogllvm_rt.faults import fail_if
from blogllvm_rt.graph import edges, marking
from blogllvm_rt.graph.building import THOROUGH, Return
from blogllvm_rt.graph.nodes import CREATED, FAMILY, TRAITS
from blogllvm_rt.graph.transaction import Savepoint
from blogllvm_rt.staging import Int, Var, for_range, loop, region, when

from ...analysis.sites import Reaction
from ...program.protocol import Fault
from ..moves.transaction import Assign, Run
from .encoding import COUNTS, Encoding
from .transaction import GeneralTransaction
from .variables import Variables

_HELD = Stack(Int, "noblock.held")
_MOST_AUXILIARY = 1000
_ENDLESS = Fault(
    (f"noblock needs more than {_MOST_AUXILIARY} auxiliary variables to move this one, and may need infinitely many",),
    None,
    "Use --engine gibbs, which needs none.",
)


class NoblockTransaction(GeneralTransaction):
    def __init__(self, encoding: Encoding, variables: Variables, node: Int, candidates: Run) -> None:
        super().__init__(encoding, variables, Return.KEPT, COUNTS)
        marking.LEVEL.value = Reaction.DETERMINED
        _HELD.size.value = 0
        auxiliary = Var(Int(0), "auxiliary")
        with loop("augment") as augmenting:
            with region("probe") as probe:
                self.builder.blame(node)
                fail_if(auxiliary.value > _MOST_AUXILIARY, _ENDLESS)
                before, held = Savepoint(), _HELD.size.value
                self.change(node)
                with for_range(0, edges.DROPPED.size.value, "position") as position:
                    _HELD.push(edges.DROPPED[position])
                with when(_HELD.size.value > held, "dropped"):
                    before.restore()
                    with for_range(held, _HELD.size.value, "position") as position:
                        edges.retain(_HELD[position])
                    probe.leave()
                with for_range(0, candidates.count, "candidate") as position:
                    self._build_thoroughly(candidates.at(position).assign)
                    with when(CREATED.size.value > self.core.created, "lacks"):
                        self._instantiate(CREATED[self.core.created], before)
                        auxiliary.value += 1
                        probe.leave()
                    self.retract()
                augmenting.leave()

    def _build_thoroughly(self, assign: Assign) -> None:
        THOROUGH.value = 1
        super().repeat(assign)
        THOROUGH.value = 0

    def _instantiate(self, lacking: Int, current_world: Savepoint) -> None:
        directory = self.builder.directory
        family, traits = FAMILY[lacking], TRAITS[lacking]
        keys = [directory.key(lacking, position) for position in range(directory.width)]
        current_world.restore()
        node = self.builder.demand(Int(0), Int(edges.tag(edges.FIRST_SITE)), family, traits, keys)
        edges.retain(node)
        _HELD.push(node)
        self.builder.build()

    def repeat(self, assign: Assign) -> None:
        super().repeat(assign)
        dropped = edges.DROPPED.size.value
        with for_range(0, _HELD.size.value, "position") as position:
            edges.release(_HELD[position])
        edges.drop_unread(dropped)
