"""Which variable of the general form moves next, by which kernel, and how many steps make a draw."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from blogllvm_rt import random
from blogllvm_rt.graph import marking, nodes
from blogllvm_rt.graph.nodes import FAMILY, FLAW, MOVABLE
from blogllvm_rt.staging import (
    Cell,
    Function,
    Int,
    Real,
    for_range,
    otherwise,
    select,
    switch,
    when,
)
from blogllvm_rt.staging.maths import maximum

from ...analysis.dependencies import population_type
from ...analysis.matrices import geometries
from ...analysis.measures import has_finite_domain, is_mixed
from ...analysis.sites import Reaction
from ...core.model import Role
from ...library.types import MATRIX
from ...plan import Method, Plan
from ..matrices.collection import safe_point
from ..moves.transaction import UPDATES
from ..moves.tuning import is_adapting
from .encoding import Encoding
from .kernels import Kernels

_WIDE_STEPS_PER_DEEP = 8
_COST_RATE = 0.01
_KEEPING_COST, _WIDE_COST = Cell(Real, "graph.keeping_cost"), Cell(Real, "graph.wide_cost")
_USUAL_SIZE = Cell(Real, "graph.usual_size")


class Schedule:
    def __init__(self, plan: Plan, encoding: Encoding, kernels: Kernels) -> None:
        self._plan, self._encoding, self._kernels = plan, encoding, kernels

    def reset(self) -> None:
        self.adapt(1)
        _WIDE_COST.value = _USUAL_SIZE.value * 0.5  # until warm-up shows better, assume that it reaches far

    def adapt(self, rate: float = 0.02) -> None:
        """A draw takes as many steps as a usual world has variables. The number is frozen before recording."""
        _USUAL_SIZE.value += (MOVABLE.size.value.to_real() - _USUAL_SIZE.value) * rate

    def steps(self) -> None:
        with for_range(0, maximum((_USUAL_SIZE.value + 0.5).to_int(), 1), "step"):
            with when(MOVABLE.size.value > 0, "any"):
                self.step(self._move)

    def step(self, move: Callable[[Int], None]) -> None:
        node = MOVABLE[random.below(MOVABLE.size.value)]
        UPDATES.value += 1
        # A wide move may redraw a long line of descendants, so it gets at most half the steps, and about half the work.
        keeping_cost, wide_cost = _KEEPING_COST.value + 1, _WIDE_COST.value + 1
        is_wide = random.uniform() * (keeping_cost + maximum(wide_cost, keeping_cost)) < keeping_cost
        wide_level = Int(Reaction.LOOSE)
        if self._plan.engine == "auto":  # now and then, redraw every latent descendant
            wide_level = select(random.below(Int(_WIDE_STEPS_PER_DEEP)) == 0, Int(Reaction.KEPT), wide_level)
        marking.LEVEL.value, before = select(is_wide, wide_level, Reaction.MIXED), marking.WORK.value
        with when(FLAW[node] != nodes.FAILED, "sound"):
            move(node)
        safe_point(self._encoding.model)
        for cost, applies in ((_WIDE_COST, is_wide), (_KEEPING_COST, ~is_wide)):
            with when(is_adapting() & applies, "adapt"):
                cost.value += ((marking.WORK.value - before).to_real() - cost.value) * _COST_RATE

    def choices(self, plan: Plan) -> dict[str, list[Function]]:
        """The kernels that each family takes turns with."""
        kernels, model, chosen = self._kernels, self._encoding.model, {}
        facts = plan.facts
        sites = (
            s
            for name in facts.general
            if name in model.families and model.families[name].role is Role.NUMBER
            for s in facts.sites[name]
        )
        resizes = any(site.reaction < Reaction.KEPT for site in sites)
        keeps_all = plan.engine == "noblock" and not any(map(is_mixed, self._encoding.families))
        for name, method in plan.methods.items():
            if population_type(name) is not None:
                own = [kernels.origin_gibbs, kernels.origin_prior]
            elif model.families[name].role is Role.NUMBER:
                own = [kernels.count, kernels.count]
            elif method is Method.WALK and model.families[name].type == MATRIX:
                chosen[name] = [kernels.matrix_walk(geometries(model.families[name].body)), kernels.prior]
                continue
            elif method is Method.WALK:
                chosen[name] = [
                    kernels.walks[model.families[name].type],
                    kernels.gibbs if has_finite_domain(model.families[name]) else kernels.prior,
                ]
                continue
            else:
                own = [kernels.noblock if keeps_all else kernels.gibbs, kernels.prior]
            # Only a Metropolis-Hastings step can change a count along with its parent and keep the objects.
            chosen[name] = own[1:] if method is Method.PRIOR else own if resizes else own[:1]
        return chosen

    def _move(self, node: Int) -> None:
        def take_turns(kernels: tuple[Function, ...]) -> None:
            if len(kernels) == 1:
                kernels[0](node)
                return
            with when(random.coin(), "first"):
                kernels[0](node)
            with otherwise():
                kernels[1](node)

        families: dict[tuple[Function, ...], list[int]] = {}
        for name, kernels in self.choices(self._plan).items():
            families.setdefault(tuple(kernels), []).append(self._encoding.numbers[name])
        switch(FAMILY[node], [(numbers, partial(take_turns, own)) for own, numbers in families.items()], lambda: None)
