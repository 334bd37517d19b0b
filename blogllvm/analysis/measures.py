"""Whether a family's values have masses, densities or both, and whether they can be listed."""

from __future__ import annotations

from ..core.model import Family, Role
from ..core.terms import (
    Draw,
    Term,
)
from ..core.traversal import is_null, tails
from ..library.types import MATRIX, REAL
from . import matrices
from .matrices import Geometry


def mixes_mass_and_density(tree_ends: list[Term]) -> bool:
    """Whether some ends of a tree give a value with a mass and others with a density, or densities of two kinds."""
    numbers = [end for end in tree_ends if not is_null(end)]
    return len(set(map(_measure, numbers))) > 1


def _measure(end: Term) -> Geometry | None:
    """None for a mass."""
    if isinstance(end, Draw) and end.distribution.result == REAL:
        return Geometry.FREE
    return None if (own := matrices.geometry(end)) is Geometry.COUNTS else own


def is_mixed(family: Family) -> bool:
    return family.type in (REAL, MATRIX) and mixes_mass_and_density(list(tails(family.body)))


def has_finite_domain(family: Family) -> bool:
    """Whether each variable's values can be listed, given its parents."""
    if family.role is Role.NUMBER:
        return False
    return all(end.distribution.finite for end in tails(family.body) if isinstance(end, Draw))
