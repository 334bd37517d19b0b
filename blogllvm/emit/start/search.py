"""The search for a first feasible world.

A world is drawn forward with the evidence in place. While some of it has no weight, ordinary moves run with a
penalty in place of each zero, and the penalty grows from round to round. Where an observation is missed by some
distance, that costs too. Then the search starts afresh.
"""

from __future__ import annotations

import math
from typing import Protocol

from blogllvm_rt.faults import check_stop, fail_if
from blogllvm_rt.staging import Int, Real, Var, for_range, loop, ret, select, when
from blogllvm_rt.staging.maths import exp, maximum, minimum
from blogllvm_rt.weights import LEAST_SLACK, LOG_SLACK, SLACK, be_strict

from ...program.protocol import Fault
from ..moves.transaction import RELAXED
from ..observations import UNMET
from .starting_values import IS_FIRST_ATTEMPT, IS_SQUARED, SLOPE, STRETCH

_RELAXED_SWEEPS = 8
_GENTLE_ROUNDS, _ROUNDS = 18, 28  # the later rounds outweigh any density
_FEWEST_ATTEMPTS = 3
_MOST_STRETCH = 9
# A stretched attempt may have drawn a huge world. It is cut off at this share of the budget, or at a multiple of
# what all the plain attempts took, and is charged no more.
_STRETCHED_SHARE, _STRETCHED_MULTIPLE = 0.125, 4
_INFEASIBLE = Fault(
    ("no world was found that agrees with this observation and the rest of the evidence",),
    None,
    "The evidence is impossible under the model, or too unlikely to find. Check it, or allow for noise.",
    at_unmet=True,
)


class Searchable(Protocol):
    @property
    def has_pinned_objects(self) -> bool: ...

    def restart(self, attempt: Int) -> None:
        """Draw a new world forward. Later attempts make sure that observed objects have somewhere to come from."""

    def unmet(self) -> Int:
        """0 if the world is feasible, else the number of an observation to blame."""

    def penalty_changed(self) -> None: ...

    def sweep(self) -> None: ...

    def spent(self) -> Real:
        """The work done so far, as a share of what a search may do."""


def find_first_world(world: Searchable) -> None:
    """Emit this as the whole body of a function."""
    attempt, allowance = Var(Int(0), "attempt"), Var(Real(math.inf), "allowance")
    charged = Var(world.spent(), "charged")
    with loop("attempt"):
        check_stop()
        began = world.spent()
        limit = began + allowance.value
        _penalise(Real(-60))
        RELAXED.value, IS_SQUARED.value, SLOPE.value = 1, attempt.value & 4, 0
        IS_FIRST_ATTEMPT.value = (attempt.value == 0).to_int()
        STRETCH.value = select(attempt.value < _FEWEST_ATTEMPTS, 0, (attempt.value % _MOST_STRETCH).to_real())
        world.restart(attempt.value)
        STRETCH.value = IS_FIRST_ATTEMPT.value = 0
        if world.has_pinned_objects:
            _sweeps(world, Int(_RELAXED_SWEEPS), limit)
        RELAXED.value = 0
        penalty = Var(Real(-2), "penalty")
        with for_range(0, _ROUNDS, "round") as round_number:
            unmet = world.unmet()
            with when(unmet == 0, "feasible"):
                be_strict()
                SLOPE.value = 0
                UNMET.value = 0
                ret()
            UNMET.value = unmet
            _penalise(penalty.value)
            SLOPE.value = -penalty.value * select(attempt.value % 4 == 3, 0, exp(_steepness(attempt.value)))
            world.penalty_changed()
            _sweeps(world, minimum(1 + (attempt.value >> 2), 8), limit)
            penalty.value *= select(round_number < _GENTLE_ROUNDS, Real(1.25), 10)
        attempt.value += 1
        charged.value += minimum(world.spent() - began, allowance.value)
        fail_if((attempt.value >= _FEWEST_ATTEMPTS) & (charged.value > 1), _INFEASIBLE)
        with when(attempt.value == _FEWEST_ATTEMPTS, "stretching"):
            allowance.value = maximum(charged.value * _STRETCHED_MULTIPLE, _STRETCHED_SHARE)


def _steepness(attempt: Int) -> Real:
    """As a logarithm. Nothing says what unit a distance has, so the attempts try several."""
    return -2 - 3 * (attempt % 4).to_real()


def _penalise(log_slack: Real) -> None:
    LOG_SLACK.value, SLACK.value = log_slack, maximum(exp(log_slack), LEAST_SLACK)


def _sweeps(world: Searchable, count: Int, limit: Real) -> None:
    with for_range(0, count, "sweep"), when(world.spent() < limit, "allowed"):
        check_stop()
        world.sweep()
