"""Where evidence can rule values out, single moves may not connect the feasible worlds. A fresh world does."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from ..analysis import Facts
from ..analysis.blanket import Step
from ..analysis.sites import Reaction
from ..core.model import Role
from .moves import Fresh


def has_hard_evidence(facts: Facts, names: Iterable[str]) -> bool:
    """Whether what the evidence, or a count of observed objects, allows can depend on other variables."""
    families = (facts.model.families[name] for name in names if name in facts.model.families)
    fixed = (f for f in families if f.observations or (f.generates and facts.model.types[f.generates.name].pinned))
    return any(site.reaction < Reaction.KEPT for family in fixed for site in facts.sites[family.name])


def fresh_moves(facts: Facts, exact: Collection[str]) -> Iterator[Fresh]:
    """`exact` has the families that are drawn from their posterior anyway."""
    for part in facts.parts:
        names = [name for name in part if name in facts.layouts]
        latent = [n for n in names if facts.layouts[n].has_latent and facts.model.families[n].role is not Role.NUMBER]
        latent = [name for name in latent if not facts.layouts[name].together]  # those cannot follow
        if has_hard_evidence(facts, names) and any(name not in exact for name in latent):
            everything = {name: ((None,) * len(facts.layouts[name].dimensions),) for name in names}
            steps = tuple(Step(name, everything[name], name in latent, Reaction.LOOSE) for name in names)
            yield Fresh(f"fresh.{latent[0]}", steps=steps, is_rare=True)
