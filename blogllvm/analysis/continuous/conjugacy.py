"""Find Real families whose full conditional has a closed form, on whichever branches are live."""

from __future__ import annotations

import enum
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...core.model import Family
from ...core.terms import Aggregate, Case, Const, Draw, If, Let, Local, Op, Read, Term
from ...core.traversal import tails, walk
from ...library.types import REAL
from ..facts import Facts
from ..trees import branches
from .pairing import ONE, ZERO, Finder, NotConjugate, require, sum_of_changes


class Pairing(enum.Enum):
    """What the variable X is to its children. The value is how the likelihood goes, with statistics a and b."""

    MEAN = "exp(-a X^2 / 2 + b X)"
    RATE = "X^a exp(-b X)"
    SCALE = "X^-a exp(-b / X)"
    CHANCE = "X^a (1 - X)^b"


_PRIORS = {
    Pairing.MEAN: {"Gaussian", "UniformReal"},
    Pairing.RATE: {"Gamma", "Exponential"},
    Pairing.SCALE: {"InvGamma"},
    Pairing.CHANCE: {"Beta", "UniformReal"},
}
# By distribution and parameter: the power of a rate that the parameter must be proportional to.
_RATE_POWERS = {
    ("Poisson", 0): 1, ("Exponential", 0): 1, ("Gamma", 1): 1, ("InvGamma", 1): 1, ("Gaussian", 1): -1,
    ("Laplace", 1): -1,
}  # fmt: skip
_CHANCES = {("Bernoulli", 0), ("Binomial", 1), ("Geometric", 0), ("NegativeBinomial", 1)}


@dataclass(frozen=True)
class Use:
    """How a child's leaf uses the family."""

    parameter: int
    factor: Term  # the slope of a mean, else 1 or 0 for whether the target variable is used at all
    sole: Read | None  # the one variable that the leaf always reads, if it is that simple
    sole_factor: Term  # the factor where that one is the target


@dataclass(frozen=True, eq=False)
class Conjugacy:
    pairing: Pairing
    target: tuple[Local, ...]  # stand for the arguments of the variable that is updated
    uses: Mapping[int, Use]  # by the identity of the leaf


def find_conjugacy(facts: Facts, family: Family) -> Conjugacy | None:
    if family.type != REAL:
        return None
    for pairing in Pairing:
        if all(_is_prior(pairing, end) for end in tails(family.body)):
            finder = _Finder(family, pairing)
            try:
                for child in facts.readers(family.name):
                    finder.visit(facts.model.families[child].body)
            except NotConjugate:
                continue
            return Conjugacy(pairing, finder.target, finder.uses)
    return None


def _is_prior(pairing: Pairing, end: Term) -> bool:
    if not isinstance(end, Draw):
        return isinstance(end, Const)
    if pairing is Pairing.CHANCE and end.distribution.name == "UniformReal":
        return end.parameters == (ZERO, ONE)
    return end.distribution.name in _PRIORS[pairing]


class _Finder(Finder):
    def __init__(self, family: Family, pairing: Pairing) -> None:
        super().__init__(family)
        self._pairing = pairing
        self.uses: dict[int, Use] = {}

    def visit(self, term: Term) -> None:
        if not self._reads(term):
            return
        if branches(term):
            self._require_free_switches(term)
            for arm in branches(term):
                self.visit(arm)
            return
        if not isinstance(term, Draw):
            raise NotConjugate
        position, *others = (i for i, parameter in enumerate(term.parameters) if self._reads(parameter))
        place, parameter = (term.distribution.name, position), term.parameters[position]
        require(not others)
        if self._pairing is Pairing.MEAN:
            require(place == ("Gaussian", 0))
            power = 1
        elif self._pairing is Pairing.CHANCE:
            require(place in _CHANCES)
            power = 1
        else:
            require(place in _RATE_POWERS)
            power = _RATE_POWERS[place] * (1 if self._pairing is Pairing.RATE else -1)
        reads = self._reads(parameter)
        is_sole = len(reads) == 1 and not any(isinstance(t, If | Case | Let | Aggregate) for t in walk(parameter))
        factor, sole_factor = (self._factor(parameter, power, is_target) for is_target in (False, True))
        self.uses[id(term)] = Use(position, factor, reads[0] if is_sole else None, sole_factor)

    def _factor(self, term: Term, power: int, is_target: bool) -> Term:
        """The derivative of a mean. For the other pairings, 1 if the term is a multiple of the target to the power."""

        def of(inner: Term, inner_power: int = power) -> Term:
            return self._factor(inner, inner_power, is_target)

        is_mean = self._pairing is Pairing.MEAN
        if not self._reads(term):
            return ZERO
        match term:
            case Read() if term.family == self._family.name and power == 1 and not self._reads(*term.arguments):
                return ONE if is_target else self._is_target(term)
            case If():
                self._require_free_switches(term)
                arms = tuple((condition, of(arm)) for condition, arm in term.arms)
                return If(REAL, arms, of(term.otherwise), ZERO)
            case Case():
                self._require_free_switches(term)
                return Case(REAL, term.keys, tuple((key, of(arm)) for key, arm in term.arms), of(term.otherwise))
            case Let():
                self._require_free_switches(term)
                return replace(term, body=of(term.body))
            case Op(name="add" | "subtract" | "negate") if is_mean:
                return replace(term, operands=tuple(map(of, term.operands)))
            case Op(name="multiply" | "divide", operands=(a, b)) if self._pairing is not Pairing.CHANCE:
                require(not (self._reads(a) and self._reads(b)))
                if not is_mean:
                    return of(a) if self._reads(a) else of(b, -power if term.name == "divide" else power)
                require(term.name == "multiply" or self._reads(a))
                return replace(term, operands=(of(a), b) if self._reads(a) else (a, of(b)))
            case Aggregate(kind="sum") if is_mean and len(self._reads(term)) == len(self._reads(term.members.element)):
                return sum_of_changes(term, of(term.members.element))
        raise NotConjugate
