"""When to derive the moves that change an object's members together with its attributes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from blogllvm_rt.varying import nominal

from ...analysis import Facts
from ...analysis.association import Link, find_links
from ...analysis.blanket import Among, Exactly, Step
from ...analysis.dependencies import population
from ...analysis.sites import Reaction
from ...core.terms import Const, Draw, Term
from ...core.traversal import tails
from ...library.types import REAL, Kind
from ...options import Options
from ..moves import Derived, Method, Move, OriginMove, Update
from .guesses import Guess, Way, guesses

_MOST_VAGUE_VALUES = 8  # that a member's observations can take together, for a newborn from the prior to fit often
_FEWEST_PROLIFIC = 2.5  # expected members, from which an object with none is rare
_FEWEST_CROWDED = 32  # choices, from which one object's members take long to leave it one by one
_FEWEST_INDEXED = 128  # members


@dataclass(frozen=True, eq=False)
class Regrouping(Derived):
    link: Link
    guesses: tuple[Guess, ...]
    studies: bool  # whether this is the kernel that learns which members are alike
    is_forced: bool = False  # to run however few the objects are

    @property
    def walked_steps(self) -> tuple[Step, ...]:
        step = Step(self.link.name, ((Among(self.link.inverse, Exactly(0)),),), False, Reaction.KEPT)
        return (step,) if self.link.arity == 1 else ()


class Split(Regrouping):
    """splits an object in two, or merges two, sharing the members out one by one, with attributes drawn given them."""


class Found(Regrouping):
    """creates an object together with members that had none, its attributes drawn given them; or the reverse."""


class Trade(Regrouping):
    """moves, swaps or shares out anew the members of two objects, and draws their attributes given the result."""


class Near(Regrouping):
    """weighs the owners of a member's likely companions, a few others and a new one. The full step is then rare."""


class Renew(Regrouping):
    """proposes all of an object's attributes anew given its members, with their small latent variables summed out."""


R = TypeVar("R", bound=Regrouping)


def _derived(kind: type[R], facts: Facts, link: Link, moves: list[Move]) -> R:
    is_first = not any(isinstance(move, Regrouping) and move.link.name == link.name for move in moves)
    members = population(link.members.type.name) if link.linked else link.name
    return kind(
        f"{kind.__name__.lower()}.{link.name}", link, guesses(facts, link), is_first,
        subjects=(members,) if kind is Near else (population(link.type.name), members),
        description=kind.__doc__ or "", turn=0 if kind is Near else 2,
    )  # fmt: skip


def _links(facts: Facts, options: Options) -> Iterator[Link]:
    for link in find_links(facts):
        if options.every_move or _is_sharp(facts, link) or _is_crowded(facts, link):
            yield link


def _is_sharp(facts: Facts, link: Link) -> bool:
    """Whether the members say so much about their owner that one drawn from the prior seldom fits."""
    values = 1.0
    for name in {reader for guess in guesses(facts, link) for reader in guess.readers}:
        family, layout = facts.model.families[name], facts.layouts[name]
        size = math.inf if family.type == REAL or family.type.kind is Kind.MATRIX else facts.ranges.families[name].size
        values *= size ** min(max(layout.fixed_size // max(link.members.size or 1, 1), 1), 8)
    return values > _MOST_VAGUE_VALUES


def _is_crowded(facts: Facts, link: Link) -> bool:
    if link.linked is None:
        return nominal(link.members.size or 0) >= _FEWEST_CROWDED
    statement, places = facts.model.families[link.linked], nominal(facts.layouts[link.linked].fixed_size)
    return any(_usual_count(end) * places >= _FEWEST_PROLIFIC for end in tails(statement.body))


def _usual_count(end: Term) -> float:
    """About minus the logarithm of the chance of no offspring."""
    if isinstance(end, Const):
        return math.inf if end.value else 0
    if not isinstance(end, Draw):
        return math.inf
    match end.distribution.name, [p.value if isinstance(p, Const) else None for p in end.parameters]:
        case "Poisson", [float(rate)]:
            return rate
        case "Geometric", [float(chance)]:
            return -math.log(chance)
        case ("Bernoulli", [float(chance)]) if chance < 1:
            return -math.log1p(-chance)
    return math.inf


def with_splits(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    return [*moves, *(_derived(Split, facts, link, moves) for link in _links(facts, options))]


def with_foundings(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    return [*moves, *(_derived(Found, facts, link, moves) for link in _links(facts, options) if link.has_loose)]


def with_trades(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    links = (link for link in _links(facts, options) if options.every_move or _is_sharp(facts, link))
    return [*moves, *(_derived(Trade, facts, link, moves) for link in links)]


def with_near_steps(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    for link in (link for link in _links(facts, options) if not (link.shared or link.is_optional)):
        if options.every_move or (_is_sharp(facts, link) and nominal(link.members.size or 0) >= _FEWEST_INDEXED):
            near = replace(_derived(Near, facts, link, moves), is_forced=options.every_move)
            moves = [near, *(replace(m, thinned_by=near.name) if _is_replaced(near, m) else m for m in moves)]
    return moves


def with_renewals(facts: Facts, moves: list[Move], options: Options) -> list[Move]:
    """Where an attribute and its members' flags hold each other in place, or `near` has made its Gibbs step rare."""
    for link in (link for link in _links(facts, options) if not link.shared):
        renew = _derived(Renew, facts, link, moves)
        flagged = {child for summed in link.summed for child in summed.children}
        has_near = any(isinstance(move, Near) and move.link.name == link.name for move in moves)
        if any(flagged.intersection(g.readers) or (has_near and g.way is Way.COPIED) for g in renew.guesses):
            moves = [*moves, replace(renew, subjects=(population(link.type.name),))]
    return moves


def _is_replaced(near: Near, move: Move) -> bool:
    """Whether the move weighs every object, or every value of an attribute that members mostly copy."""
    if isinstance(move, OriginMove):
        return near.link.linked is not None and move.type == near.link.members.type
    copied = (guess.family for guess in near.guesses if guess.way is Way.COPIED)
    return isinstance(move, Update) and move.method is Method.GIBBS and move.family in (near.link.name, *copied)
