"""How each attribute of an object is proposed, given the members that the object is to explain."""

from __future__ import annotations

import enum
from collections.abc import Iterator
from dataclasses import dataclass

from ...analysis import Facts
from ...analysis.association import Link
from ...analysis.continuous.conjugacy import Conjugacy, Pairing, find_conjugacy
from ...analysis.continuous.matrix_conjugacy import MatrixConjugacy, find_matrix_conjugacy
from ...analysis.measures import has_finite_domain
from ...analysis.trees import is_certain
from ...core.model import Family, Role
from ...core.terms import Draw, Read
from ...library.types import REAL, Kind

FEW_VALUES = 16
_MOST_JOINT = 256  # Gaussian variables of one object


class Way(enum.Enum):
    PRIOR = enum.auto()
    LISTED = enum.auto()  # weigh every value
    COPIED = enum.auto()  # weigh the values that members show, and let one draw from the prior stand for the rest
    CONJUGATE = enum.auto()
    MATRIX = enum.auto()  # conjugate too
    SHARE = enum.auto()  # a Gamma variable that is the object's weight in the choice
    GAUSSIAN = enum.auto()  # jointly with the object's other such variables
    CLIMBED = enum.auto()  # around a mode that a search finds


@dataclass(frozen=True, eq=False)
class Guess:
    family: str
    way: Way
    readers: tuple[str, ...]  # the members' families that read it
    conjugacy: Conjugacy | None = None
    matrix_conjugacy: MatrixConjugacy | None = None


def guesses(facts: Facts, link: Link) -> tuple[Guess, ...]:
    families = [facts.model.families[name] for name in link.own]
    found = [_guess(facts, link, family) for family in families if family.role is not Role.NUMBER]
    if sum(facts.layouts[guess.family].fixed_size for guess in found if guess.way is Way.GAUSSIAN) > _MOST_JOINT:
        return tuple(Guess(g.family, Way.PRIOR, g.readers) if g.way is Way.GAUSSIAN else g for g in found)
    return tuple(found)


def gamma_share(facts: Facts, link: Link) -> Draw | None:
    """The prior of the weights of a choice, if they are Gamma variables."""
    weight = link.share.weight if link.share else None
    if not isinstance(weight, Read) or link.share is None or weight.arguments != (link.share.object,):
        return None
    body = facts.model.families[weight.family].body
    return body if isinstance(body, Draw) and body.distribution.name in ("Gamma", "Exponential") else None


def _guess(facts: Facts, link: Link, family: Family) -> Guess:
    name, readers = family.name, tuple(_readers(facts, link, family.name))
    if gamma_share(facts, link) is family.body:
        return Guess(name, Way.SHARE, readers)
    if (conjugacy := find_conjugacy(facts, family)) is not None:
        return Guess(name, Way.GAUSSIAN if conjugacy.pairing is Pairing.MEAN else Way.CONJUGATE, readers, conjugacy)
    if readers and family.type.kind is Kind.MATRIX and (pair := find_matrix_conjugacy(facts, family)):
        return Guess(name, Way.MATRIX, readers, matrix_conjugacy=pair)
    if not readers or is_certain(family.body) or family.type.kind in (Kind.MATRIX, Kind.STRING):
        return Guess(name, Way.PRIOR, readers)
    is_shown = any(facts.model.families[reader].type == family.type for reader in readers)
    if has_finite_domain(family) and (
        facts.ranges.families[name].size <= FEW_VALUES or not is_shown or family.type == REAL
    ):
        return Guess(name, Way.LISTED, readers)
    return Guess(name, Way.CLIMBED if family.type == REAL else Way.COPIED if is_shown else Way.PRIOR, readers)


def _readers(facts: Facts, link: Link, name: str) -> Iterator[str]:
    return (reader for reader, _ in link.local if any(site.parent == name for site in facts.sites[reader]))
