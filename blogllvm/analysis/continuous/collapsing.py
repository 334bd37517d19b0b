"""Find held families that can be integrated out, leaving each child a distribution given the other children."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.terms import Categorical, Choice, Draw, Op, Read, Term
from ...core.traversal import tails
from ..facts import Facts
from .matrix_conjugacy import choice_weights, entry_weights
from .pairing import ONE, ZERO, reads_of

# By a child's distribution: the prior that it needs, and the parameter that must be the variable.
_PARTNERS = {
    "Discrete": ("Dirichlet", 0), "Bernoulli": ("Beta", 0), "Binomial": ("Beta", 1), "Poisson": ("Gamma", 0),
    "Gaussian": ("Gaussian", 0),
}  # fmt: skip


@dataclass(frozen=True)
class Use:
    """A leaf, as a child of one variable."""

    distribution: str
    read: Read
    other: Term = ONE  # a number of trials, a variance, or what a rate is multiplied by

    @property
    def prior(self) -> str:
        return _PARTNERS[self.distribution][0]


def use_at(facts: Facts, leaf: Term) -> Use | None:
    """Any choice by weights counts as Discrete, if each value is the number of its row."""
    weights: Term | None = None
    if isinstance(leaf, Choice):
        weights = choice_weights(facts, leaf)
    elif isinstance(leaf, Categorical) and (entries := entry_weights(leaf)):
        weights = entries[0] if [getattr(value, "value", None) for value in leaf.values] == entries[1] else None
    if isinstance(weights, Read):
        return Use("Discrete", weights)
    if not isinstance(leaf, Draw) or (name := leaf.distribution.name) not in _PARTNERS:
        return None
    others = list(leaf.parameters)
    match others.pop(_PARTNERS[name][1]):
        case Read() as read:
            return Use(name, read, *others)
        case Op(name="multiply", operands=operands) if name == "Poisson":
            for rate, factor in (operands, operands[::-1]):
                if isinstance(rate, Read) and prior_of(facts, rate.family) == "Gamma":
                    return Use(name, rate, factor)
    return None


def prior_of(facts: Facts, name: str) -> str | None:
    """The one distribution that all the family's leaves have."""
    names = {_as_prior(end) for end in tails(facts.model.families[name].body)}
    return names.pop() if len(names) == 1 else None


def _as_prior(end: Term) -> str | None:
    if not isinstance(end, Draw):
        return None
    if end.distribution.name == "UniformReal" and end.parameters == (ZERO, ONE):
        return "Beta"
    return "Gamma" if end.distribution.name == "Exponential" else end.distribution.name


def uses_in(facts: Facts, name: str) -> list[Use]:
    return [use for end in tails(facts.model.families[name].body) if (use := use_at(facts, end))]


def can_collapse(facts: Facts, name: str) -> bool:
    """Its variables are all latent and never null, and nothing reads them except as a conjugate child does."""
    family, layout, prior = facts.model.families[name], facts.layouts[name], prior_of(facts, name)
    if layout.observed or layout.recursion or layout.growing is not None or facts.ranges.families[name].null:
        return False
    if prior == "Dirichlet" and family.type.rows is None:
        return False
    for child in facts.readers(name):
        reads = len(reads_of(name, facts.model.families[child].body))
        uses = sum(
            len(end.weights) if isinstance(end, Categorical) else 1
            for end in tails(facts.model.families[child].body)
            if (use := use_at(facts, end)) and use.read.family == name and use.prior == prior
        )
        if reads != uses or facts.model.families[child].generates is not None:
            return False
    return True
