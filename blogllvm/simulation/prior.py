"""A model without its evidence and queries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..core.model import Model, Role
from ..data.bound import Binder
from ..errors import BlogError, Diagnostic
from ..lower import lower
from ..options import Options
from ..source import Source
from ..syntax import tree
from ..syntax.parser import parse
from ..typecheck import check, typed


def unasked(sources: Sequence[Source], options: Options, binder: Binder) -> typed.Model:
    """Queries go before they are checked, since they may name objects that only the data to come will."""
    files = [parse(source, options.nesting_limit) for source in sources]
    kept = (tuple(each for each in file.statements if not isinstance(each, tree.Query)) for file in files)
    return check([replace(file, statements=statements) for file, statements in zip(files, kept, strict=True)], binder)


def with_evidence(model: typed.Model) -> Model | None:
    """None if the evidence is at fault, which is no reason not to simulate."""
    try:
        return lower(model, pin=True, inline=False)
    except BlogError:
        return None


def prior_of(model: typed.Model) -> Model:
    """Fixed functions keep their data, and so do types without a number statement. Every function has a family."""
    generated = {statement.generates for statement in model.number_statements}
    listed, fixed = model.data.counted & generated, []
    for values in model.data.bound.values:
        if isinstance(function := model.functions[values.function], typed.FixedFunction):
            if kinds := listed & {function.type, *(parameter.type for parameter in function.parameters)}:
                message = (
                    f"`{function.name}` has data for objects of {next(iter(kinds))}, but a simulation draws new ones"
                )
                raise BlogError(Diagnostic(message, function.span, "declare it as `random`, with a distribution"))
            fixed.append(values)
    data = replace(
        model.data, bound=replace(model.data.bound, values=tuple(fixed)), counted=model.data.counted - listed
    )
    # A tree may use the names that an observed set gives. They stay, as names of random members.
    naming = tuple(entry for entry in model.set_evidence if entry.members.type not in listed)
    prior = lower(replace(model, evidence=(), set_evidence=naming, data=data), pin=False, inline=False)
    families = {
        name: replace(family, observations=())
        for name, family in prior.families.items()
        if not (family.role is Role.HELPER and family.observations)
    }
    return replace(prior, families=families, types={name: replace(t, aliases=()) for name, t in prior.types.items()})
