"""The move that proposes a whole new world from the prior, in which the observed objects get new places too.

Each new object of an observed type takes a random one of the names that are left. If the observed sets may leave
some objects out, it does so only on the toss of a coin, so a world with U unnamed ones is proposed 2^U times too
seldom.
"""

from __future__ import annotations

import math
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.graph import marking, objects
from blogllvm_rt.graph.building import Return
from blogllvm_rt.graph.journal import put
from blogllvm_rt.graph.nodes import OWNER, Task, Trait
from blogllvm_rt.graph.transaction import LOG_RATIO
from blogllvm_rt.profiling import ACCEPTED, is_profiling
from blogllvm_rt.staging import Bool, Cell, Function, Int, Var, for_range, only_if, otherwise, select, when

from ...core.terms import Const
from ..moves.metropolis import metropolis
from ..moves.tuning import is_adapting
from ..profiling import first_tally, tally_one_update
from .encoding import Encoding
from .transaction import GeneralTransaction
from .variables import Variables

_IS_NAMING = Cell(Int, "fresh.naming")
_SWEEPS, _HAS_WORKED = Cell(Int, "general.fresh.sweeps"), Cell(Int, "general.fresh.has_worked")
_TRIAL_SWEEPS = 256
_OFTEN, _SELDOM = 2, 32  # sweeps for each try


def take_turn() -> Bool:
    """Whether this sweep makes the move. It may be the only way between modes, so it runs often where it ever works."""
    sweeps = _SWEEPS.value
    _SWEEPS.value = sweeps + 1
    is_on_trial = is_adapting() & (sweeps < _TRIAL_SWEEPS) & (_HAS_WORKED.value == 0)
    return is_on_trial | (sweeps % select(_HAS_WORKED.value != 0, Int(_OFTEN), _SELDOM) == 0)


class Fresh:
    def __init__(self, encoding: Encoding, variables: Variables) -> None:
        self._encoding, self._variables = encoding, variables
        kernel = Function("general.fresh", [], None, self._emit, attributes=["noinline"])
        self.kernel = partial(self._tally, kernel) if is_profiling() else kernel
        self._named = {
            name: (encoding.first_pinned[name], encoding.first_pinned[name] + count)
            for name in encoding.types
            if (count := encoding.model.types[name].pinned_count)
        }
        sets = encoding.facts.pinned.values()
        self._all_named = {
            s.binder.local.type.name for s in sets if isinstance(s.condition, Const) and s.condition.value
        }
        if encoding.plan.redraws_general:
            variables.builder.recruit = self._recruit

    def _tally(self, kernel: Function) -> None:
        number = first_tally(self._encoding.model, kernel.name, [None])
        tally_one_update(Int(number), kernel, lambda: ACCEPTED.value)

    def _emit(self) -> None:
        transaction = GeneralTransaction(self._encoding, self._variables, Return.REDRAWN)
        transaction.is_picked = False  # so |V| plays no part
        for name, named in self._named.items():
            unnamed = objects.count(Int(self._encoding.object_family(name))) - (named[1] - named[0])
            LOG_RATIO.value -= unnamed.to_real() * math.log(2)
            with for_range(*named, name) as obj:
                objects.take(obj)
                put(OWNER, obj, 0)
        marking.touch_all(Int(Task.REDRAW), Int(Trait.OBSERVED))
        transaction.reduce()
        _IS_NAMING.value = 1
        accepted = metropolis(transaction, lambda: None)
        _HAS_WORKED.value |= (accepted & is_adapting()).to_int()
        _IS_NAMING.value = 0

    def _recruit(self, owner: Int) -> Int:
        recruit = Var(Int(0), "recruit")
        for name, named in self._named.items():
            is_own = objects.family_of_objects(owner) == self._encoding.object_family(name)
            with when((_IS_NAMING.value != 0) & is_own, name):
                with when(Bool(True) if name in self._all_named else random.coin(), "named"):
                    left = Var(Int(0), "left")
                    with for_range(*named, name) as obj, only_if(OWNER[obj] == 0, "unplaced"):
                        left.value += 1
                        recruit.value = select(random.below(left.value) == 0, obj, recruit.value)
                    LOG_RATIO.value = select(left.value == 0, -math.inf, LOG_RATIO.value)
                with otherwise():
                    LOG_RATIO.value += math.log(2)
        with when(recruit.value == 0, "unnamed"):
            recruit.value = objects.create(owner)
        return recruit.value
