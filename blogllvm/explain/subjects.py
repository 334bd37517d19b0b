"""What to call a family or a population, and where it is defined."""

from __future__ import annotations

from ..analysis.dependencies import population, population_type
from ..core.model import Family, Model, Role


def subjects(model: Model) -> list[str]:
    return [*model.families, *(population(name) for name, declared in model.types.items() if declared.statements)]


def defining_family(model: Model, name: str) -> Family:
    """For a population, its first number statement."""
    type_name = population_type(name)
    return model.families[name if type_name is None else model.types[type_name].statements[0]]


def title(model: Model, name: str) -> str:
    if (type_name := population_type(name)) is not None:
        origins = ", ".join(model.types[type_name].origins)
        return f"objects of {type_name}" + f", with origins {origins}" * bool(origins)
    family = model.families[name]
    return f"the observation on line {family.span.line}" if family.role is Role.HELPER else name
