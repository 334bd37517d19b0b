"""Switches that other latent variables can hold in place, as the parameters of rival explanations do.

Those in use fit the data, and the idle ones follow their prior. So another value of the switch fits badly,
however likely it is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from blogllvm_rt.varying import nominal

from ..core.model import Family, Role
from ..core.terms import Read
from ..library.types import MATRIX, REAL
from .facts import Facts
from .measures import has_finite_domain
from .trees import is_certain


def anchors(facts: Facts, name: str) -> tuple[str, ...]:
    """Among its children and their parents, the latent families that are continuous or larger than it.

    There are none if it has more variables than they: it then assigns data to parameters, which stay in use.
    """
    families, size = facts.model.families, _size(facts, name)
    is_switch = has_finite_domain(families[name]) or any(site.contingent for _, site in facts.children.get(name, ()))
    if not (size and is_switch and _is_drawn(facts, families[name])):
        return ()

    def parents(child: str) -> Iterable[str]:
        return (site.parent for site in facts.sites[child] if isinstance(site.term, Read))

    def can_hold(family: Family) -> bool:
        is_continuous = family.type in (REAL, MATRIX) and not has_finite_domain(family)
        may_be_larger = not 0 < _size(facts, family.name) <= size
        return family.name != name and _is_drawn(facts, family) and (is_continuous or may_be_larger)

    children = _past_determined(facts, facts.readers(name), facts.readers)
    around = [*children, *(parent for child in children for parent in parents(child))]
    found = tuple(other for other in _past_determined(facts, around, parents) if can_hold(families[other]))
    return found if sum(_size(facts, other) or 1 for other in found) >= size else ()


def _past_determined(facts: Facts, names: Iterable[str], step: Callable[[str], Iterable[str]]) -> list[str]:
    found = list(dict.fromkeys(names))
    for name in found:  # which grows
        if is_certain(facts.model.families[name].body):
            found += [other for other in dict.fromkeys(step(name)) if other not in found]
    return found


def _is_drawn(facts: Facts, family: Family) -> bool:
    layout = facts.layouts.get(family.name)
    has_latent = layout.has_latent if layout else not family.observations
    return has_latent and family.role is not Role.NUMBER and not is_certain(family.body)


def _size(facts: Facts, name: str) -> int:
    """0 if it differs between worlds, or is not known."""
    if (layout := facts.layouts.get(name)) is None:
        return int(not facts.model.families[name].parameters)
    return nominal(layout.fixed_size) if layout.growing is None else 0
