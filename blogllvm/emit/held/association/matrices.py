"""The distribution of a conjugate matrix attribute, given the members of a group."""

from __future__ import annotations

from collections.abc import Callable

from blogllvm_rt.matrices import algebra, heap
from blogllvm_rt.matrices.views import Matrix, filled
from blogllvm_rt.staging import Bool, Int, only_if

from ....plan.association.guesses import Guess
from ...evaluation.leaves import Leaf
from ...matrices.leaves import OverMatrices
from ..columns import HeldFamily
from ..matrices.conjugate import PAIRS
from ..matrices.hearing import Listener, Use, hear_child
from .groups import Group
from .members import Members


def with_matrix_posterior(members: Members, guess: Guess, arguments: list[Int], group: Group, use: Use) -> None:
    conjugacy, held = guess.matrix_conjugacy, members.store.families[guess.family]
    assert conjugacy is not None
    pair, index, type = PAIRS[conjugacy.part], held.index(arguments), held.family.type

    def hear_group(statistics: Matrix) -> None:
        def tell(variable: list[Int], add: Callable[[Matrix], None]) -> None:
            with only_if(held.index(variable) == index, "own"):
                add(statistics)

        def hear(child: HeldFamily, own: list[Int]) -> None:
            listener = Listener(guess.family, conjugacy, arguments, tell)
            with members.guessing(child, own):
                hear_child(members.store, listener, pair, child, own, Bool(False), lambda: statistics)

        algebra.copy(statistics, filled(statistics.rows, statistics.columns, 0))
        with group.each() as member:
            members.each_variable(member, hear, [name for name in guess.readers if name in conjugacy.bodies])

    def at_prior(prior: Leaf) -> None:
        if isinstance(prior, OverMatrices):
            current = heap.view(held.values[index], type.rows, type.columns)
            with only_if((held.values[index] >= 0) & current.has_shape(prior.rows, prior.columns), "fits"):
                statistics = prior.scratch.block(prior.rows, pair.width(prior.rows))
                hear_group(statistics)
                pair.with_posterior(prior, statistics, current, use)

    members.quietly(held, arguments, at_prior)
