"""The moves of a held family's variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from blogllvm_rt.varying import nominal

from ..analysis import Facts
from ..analysis.association import share_of
from ..analysis.blanket import Change, Exactly, Step
from ..analysis.continuous.conjugacy import find_conjugacy
from ..analysis.continuous.matrix_conjugacy import Part, find_matrix_conjugacy
from ..analysis.intervals import INF
from ..analysis.matrices import is_discrete
from ..analysis.measures import has_finite_domain
from ..analysis.sites import Reaction, Reference
from ..analysis.totals import running_totals
from ..analysis.trees import is_certain, whole_type
from ..core.model import Family, Role
from ..core.terms import Choice, Draw
from ..core.traversal import tails
from ..library.types import INTEGER, MATRIX, REAL
from .moves import Conjugate, ConjugateMatrix, Method, Move, Support, Update
from .styles import Style, deep_style, styles

_WIDEST_RANGE = 32
_WIDEST_LISTED = 1000  # an Integer with more values may get too few from listing them, or none
_FEWEST_LANES = 8


def basic_method(family: Family, engine: str) -> Method:
    """As the paper has it."""
    return Method.GIBBS if engine != "mh" and has_finite_domain(family) else Method.PRIOR


def can_step(facts: Facts, family: Family) -> bool:
    """Whether it is a number or a matrix with so many values that moves to nearby ones are needed."""
    if family.type == INTEGER and family.role is not Role.NUMBER and not _is_discrete(family):
        return facts.ranges.families[family.name].size > _WIDEST_LISTED
    return family.type in (REAL, MATRIX) and not has_finite_domain(family)


def _is_discrete(family: Family) -> bool:
    """Whether its values only number some weights, so that no two are nearer than any others."""
    draws = [end for end in tails(family.body) if isinstance(end, Draw)]
    return bool(draws) and all(map(is_discrete, draws))


def variable_styles(facts: Facts, family: Family, engine: str) -> list[Style]:
    if family.role is Role.NUMBER or is_certain(family.body) or not facts.layouts[family.name].has_latent:
        return []
    two_valued = family.type != REAL and facts.ranges.families[family.name].size <= 2
    return styles(facts, _change(family), engine, two_valued=two_valued)


def _change(family: Family) -> Change:
    return Change(family.name, Reference.VARIABLE, tuple(Exactly(i) for i in range(len(family.parameters))))


def deep_move(facts: Facts, family: Family, usual: list[Style]) -> Update | None:
    """For a variable with few values, a rare Gibbs step that draws its descendants anew for each."""
    support = _support(facts, family)
    if not usual or support is not Support.RANGE or not has_finite_domain(family):
        return None
    style = deep_style(facts, _change(family), usual)
    name = f"{Method.GIBBS.value}.{family.name}.deep"
    return Update(name, family.name, Method.GIBBS, support, True, steps=style.steps, is_rare=True) if style else None


def variable_moves(facts: Facts, family: Family, style: Style, engine: str) -> Iterator[Move]:
    name, support = family.name, _support(facts, family)
    methods = [basic_method(family, engine)]
    if engine == "auto" and can_step(facts, family) and family.type == MATRIX:
        conjugate = _conjugate_matrix(facts, family, style)
        if conjugate is not None and not style.redraws:
            yield conjugate
            return
        methods += [] if conjugate is not None and style.wide else [Method.WALK]
    elif engine == "auto" and can_step(facts, family):
        conjugacy = find_conjugacy(facts, family)
        if conjugacy is not None and style.wide and _is_only_unneeded(facts, style):
            return  # nothing holds back the conjugate draw
        if conjugacy is not None and not style.redraws:
            is_simple = all(use.sole for use in conjugacy.uses.values()) and not facts.layouts[name].recursion
            yield Conjugate(
                f"conjugate.{name}", name, conjugacy, is_simple and bool(family.parameters), steps=style.steps
            )
            return
        # A slice needs a fixed conditional. The proposal from the prior stays, to reach distant modes.
        is_fixed = all(is_certain(facts.model.families[step.family].body) for step in style.steps if step.follows)
        methods += [] if conjugacy is not None and style.wide else [Method.SLICE if is_fixed else Method.WALK]
    is_by_object = len(family.parameters) == 1 and not facts.layouts[name].recursion
    totals = running_totals(facts, family.parameters[0].type, name, style.steps) if is_by_object else ()
    for method in methods:
        in_lanes = (
            method is Method.GIBBS
            and support is not Support.LISTED
            and are_independent(facts, name, style.steps)
            and nominal(facts.layouts[name].fixed_size) >= _FEWEST_LANES
        )
        yield Update(
            f"{method.value}.{name}{style.suffix}",
            name,
            method,
            support,
            style.wide,
            in_lanes,
            steps=style.steps,
            totals=totals,
        )


def _conjugate_matrix(facts: Facts, family: Family, style: Style) -> ConjugateMatrix | None:
    if (conjugacy := find_matrix_conjugacy(facts, family)) is None:
        return None
    can_pass_on = conjugacy.part is Part.MEAN or family.name not in conjugacy.bodies
    in_one_pass = conjugacy.is_sole and can_pass_on
    return ConjugateMatrix(f"conjugate.{family.name}", family.name, conjugacy, in_one_pass, steps=style.steps)


def _is_only_unneeded(facts: Facts, style: Style) -> bool:
    """Whether it redraws children only because they may be outside the core, and they are drawn given their own."""
    followers = [facts.model.families[step.family] for step in style.steps if step.follows]
    is_smooth = all(site.reaction is Reaction.KEPT for family in followers for site in facts.sites[family.name])
    return is_smooth and all(find_conjugacy(facts, family) for family in followers)


def _support(facts: Facts, family: Family) -> Support:
    if isinstance(family.body, Choice) and (whole_type(family.body.members) or share_of(facts, family)):
        return Support.OBJECTS
    size = facts.ranges.families[family.name].size
    is_dense = size < INF if all(map(is_discrete, tails(family.body))) else size <= _WIDEST_RANGE
    return Support.RANGE if family.type not in (REAL, MATRIX) and size > 0 and is_dense else Support.LISTED


def are_independent(facts: Facts, name: str, steps: Sequence[Step]) -> bool:
    """Whether each variable's children are its own: one of each family, at the same argument."""
    layout = facts.layouts[name]
    if len(layout.dimensions) != 1 or layout.growing is not None:
        return False
    if layout.observed or layout.recursion or any(step.follows for step in steps):
        return False
    return all(step.selectors == ((Exactly(0),),) for step in steps)
