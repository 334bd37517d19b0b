"""Gibbs on a discrete family with the conjugate parameters around it integrated out, and then drawn back."""

from __future__ import annotations

from dataclasses import dataclass, replace

from blogllvm_rt.varying import nominal

from ...analysis import Facts
from ...analysis.blanket import Exactly, Step
from ...analysis.continuous.collapsing import Use, can_collapse, prior_of, use_at, uses_in
from ...core.traversal import tails
from ...library.types import REAL
from ...options import Options
from ..moves import Conjugate, ConjugateMatrix, Derived, Method, Move, Support, Update
from .reach import listed

_MOST_CANDIDATES = 10_000
_LEAST_PULL = 1.0


@dataclass(frozen=True, eq=False)
class Collapsed(Derived):
    gibbs: Update  # the move that it stands for
    parameters: tuple[str, ...]
    weights: str | None  # the one among them that the family's own values are drawn by
    is_sequential: bool  # two factors of one step may use the same parameter, so each must hear of those before


def with_collapsing(facts: Facts, sweep: list[Move], options: Options) -> list[Move]:
    if not any(isinstance(move, Conjugate | ConjugateMatrix) for move in sweep):
        return sweep
    found = {move: _collapsed(facts, move) for move in sweep if isinstance(move, Update) and _is_plain(move)}
    chosen: dict[Move, Collapsed] = {
        gibbs: move for gibbs, move in found.items() if move and (options.every_move or _pays(facts, move))
    }
    if options.every_move:
        return [*sweep, *chosen.values()]
    # The conjugate moves of Reals stay: they cost little, and queries are averaged by them.
    drawn = {name for move in chosen.values() for name in move.parameters}
    return [chosen.get(m, m) for m in sweep if not (isinstance(m, ConjugateMatrix) and m.family in drawn)]


def _is_plain(move: Update) -> bool:
    redraws = any(step.follows for step in move.steps)
    return move.method is Method.GIBBS and not (redraws or move.is_rare or move.with_births or move.totals)


def _collapsed(facts: Facts, gibbs: Update) -> Collapsed | None:
    name, children = gibbs.family, [step.family for step in gibbs.steps]
    used = dict.fromkeys(use.read.family for family in (name, *children) for use in uses_in(facts, family))
    free = [each for each in used if each not in children and can_collapse(facts, each)]
    below = {child for each in free for child in facts.readers(each)}
    parameters = [each for each in free if each not in below]
    own = [use_at(facts, end) for end in tails(facts.model.families[name].body)]
    own_parameters = {use.read.family for use in own if use and use.read.family in parameters}
    is_uniform = all(
        use and use.distribution in ("Discrete", "Bernoulli") and use.read.family in parameters for use in own
    )
    weights = next(iter(own_parameters)) if len(own_parameters) == 1 and is_uniform else None
    parameters = [each for each in parameters if each == weights or each not in own_parameters]
    if not parameters or facts.layouts[name].observed:
        return None
    if gibbs.support is Support.LISTED and weights is None:
        if not 0 < facts.ranges.families[name].size <= _MOST_CANDIDATES or facts.model.families[name].type == REAL:
            return None
        gibbs = replace(gibbs, support=Support.RANGE)
    return Collapsed(
        f"collapse.{name}", gibbs, tuple(parameters), weights, _is_sequential(facts, gibbs, parameters, weights),
        steps=gibbs.steps, subjects=(name, *parameters), turn=0,
        description=f"draws each {name} with {listed(parameters)} integrated out (collapsed Gibbs), then draws those.",
    )  # fmt: skip


def _is_sequential(facts: Facts, gibbs: Update, parameters: list[str], weights: str | None) -> bool:
    met = {weights}
    for step in gibbs.steps:
        uses = [use for use in uses_in(facts, step.family) if use.read.family in parameters]
        names = {use.read.family for use in uses}
        if names & met or (uses and not _are_apart(facts, step, uses)):
            return True
        met |= names
    return False


def _are_apart(facts: Facts, step: Step, uses: list[Use]) -> bool:
    """Whether each child of the step uses a variable of its own, as the features of one point do."""
    own = facts.model.families[step.family].parameters
    varying = [local for local, pick in zip(own, step.selectors[0], strict=True) if not isinstance(pick, Exactly)]
    places = {tuple(a if a in varying else None for a in use.read.arguments) for use in uses}
    return len(step.selectors) == 1 and (not varying or (len(places) == 1 and set(varying) <= set(places.pop())))


def _pays(facts: Facts, move: Collapsed) -> bool:
    """A parameter with n children is drawn towards each, which favours its assignment by about 1/n in the log.

    Collapsing pays where that adds up, over the parameters of one assignment, to more than the vector lanes are worth.
    A Dirichlet that the assignment picks is always collapsed, since counts are then faster to weigh by as well.
    """
    layout, pull = facts.layouts[move.gibbs.family], 0.0
    for name in move.parameters if layout.dimensions else ():
        size = nominal(facts.layouts[name].fixed_size)
        if prior_of(facts, name) == "Dirichlet":
            if name != move.weights and facts.layouts[name].dimensions:
                return True
            size *= nominal(facts.model.families[name].type.rows or 1)
        pull += size / max(nominal(layout.fixed_size), 1)
    return pull >= _LEAST_PULL
