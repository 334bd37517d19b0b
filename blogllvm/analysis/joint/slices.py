"""Sort the factors of a discrete chain by the steps that they read: one, a few that follow each other, or more."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from blogllvm_rt.varying import Varying, nominal

from ...core.terms import Case, Const, Local, Op, Read, Term
from ..blanket import Among, Change, Exactly, Inverse, Pick, Step, joint_blanket
from ..facts import Facts
from ..recursions import LONGEST_SPAN, inner_sites, reach
from ..sites import Reaction, Reference
from .ties import is_determined, is_steep

_LONGEST_CALENDAR = 1_000_000  # steps


@dataclass(frozen=True)
class Dated(Step):
    """Children that name the steps that they read by constants. The calendar finds them, and not the selectors."""

    calendar: tuple[tuple[int, int], ...]  # in order: the highest step that each reads, and its argument if it has one


@dataclass(frozen=True)
class Slices:
    """The selectors take the arguments of a variable of the chain."""

    single: tuple[Step, ...]  # what reads that step alone
    double: tuple[Step, ...]  # what reads it and some of the `span` below
    rest: tuple[Step, ...]  # all else, for the whole chain at once: what reads more, or is drawn at random with it
    span: int


def span_of(facts: Facts, members: Sequence[str], position: int) -> int:
    """How many steps make one state: as many as the chain reads back, unless single moves will do for so many."""
    order = reach((site for _, site in inner_sites(members, facts.sites)), position)
    return order if 1 < order <= LONGEST_SPAN and any(is_steep(facts, name) for name in members) else 1


def slices_of(facts: Facts, members: Sequence[str], position: int, level: Reaction) -> Slices:
    """The members take the same arguments, and the one at this position counts the steps."""
    count, span = len(facts.layouts[members[0]].dimensions), span_of(facts, members, position)

    def reached(*, at_step: bool, in_line: bool) -> tuple[Step, ...]:
        selector = tuple(Exactly(i) if (at_step if i == position else in_line) else None for i in range(count))
        return joint_blanket(facts, [Change(name, Reference.VARIABLE, selector) for name in members], level)

    single: list[Step] = []
    double: list[Step] = []
    rest: list[Step] = []
    followers: set[str] = set()
    late: set[str] = set()  # the followers that get their values only after the whole chain has
    # A child may be found through its object, and not its time. All the children at that time will then do.
    for own, any_line, whole in zip(
        reached(at_step=True, in_line=True),
        reached(at_step=True, in_line=False),
        reached(at_step=False, in_line=True),
        strict=True,
    ):
        found = _closing(own, position, span) or _closing(any_line, position, span)
        if found is None and not own.follows and own.family not in members:
            found = _dated(facts, any_line, members, position, span, followers)
        followers.update([own.family] * own.follows)
        is_drawn = own.follows and not is_determined(facts, own.family)
        if found is None or is_drawn or any(site.parent in late for site in facts.sites[own.family]):
            rest.append(whole)
            late.update([own.family] * own.follows)
        else:
            (double if found[1] else single).append(found[0])
    return Slices(tuple(single), tuple(double), tuple(rest), span)


def _closing(step: Step, position: int, span: int) -> tuple[Step, bool] | None:
    """The variables for which a given step is the highest that they read, and whether they read lower ones too."""
    ways: set[tuple[int, tuple[Inverse, ...]]] = set()
    offsets: list[int] = []
    for selector in step.selectors:
        timed = [(i, *found) for i, pick in enumerate(selector) if (found := _from_step(pick, position))]
        if len(timed) != 1:
            return None
        ways.add(timed[0][:2])
        offsets.append(timed[0][2])
    if len(ways) > 1 or max(offsets) - min(offsets) > span:
        return None
    ((parameter, lists),) = ways
    pick: Exactly | Among = Exactly(position, min(offsets))
    for inverse in reversed(lists):
        pick = Among(inverse, pick)
    selectors = dict.fromkeys((*selector[:parameter], pick, *selector[parameter + 1 :]) for selector in step.selectors)
    return replace(step, selectors=tuple(selectors)), max(offsets) > min(offsets)


def _dated(
    facts: Facts, step: Step, members: Sequence[str], position: int, span: int, followers: set[str]
) -> tuple[Step, bool] | None:
    """The same, for a single variable or a group of observations."""
    family, layout, sites = facts.model.families[step.family], facts.layouts[step.family], facts.sites[step.family]
    is_listed = (
        len(layout.dimensions) <= 1 and layout.growing is None and nominal(layout.fixed_size) <= _LONGEST_CALENDAR
    )
    if not is_listed or layout.has_gaps or any(site.parent in followers for site in sites):
        return None
    low = layout.dimensions[0].low if layout.dimensions else 0
    arguments = range(low, low + layout.fixed_size)
    times = [site.term.arguments[position] for site in sites if isinstance(site.term, Read) and site.parent in members]
    columns = [column for time in times if (column := _tabulated(time, family.parameters, arguments))]
    if not columns or len(columns) < len(times) or max(map(max, columns)) - min(map(min, columns)) > _LONGEST_CALENDAR:
        return None
    spread = max(max(read) - min(read) for read in zip(*columns, strict=True))
    calendar = sorted(zip(map(max, zip(*columns, strict=True)), arguments, strict=True))
    everything = ((None,) * len(layout.dimensions),)
    dated = Dated(step.family, everything, False, step.reaction, tuple(calendar))
    return (dated, spread > 0) if spread <= span else None


def _tabulated(term: Term, parameters: Sequence[Local], arguments: range) -> list[int] | None:
    """The value of an Integer term at each argument, if that is plain to see."""
    match term:
        case Const(value=int(value)) if not isinstance(value, Varying):
            return [value] * len(arguments)
        case Local() if term in parameters:
            return list(arguments)
        case Case(keys=(key,)) if key in parameters:
            arms = {pattern: arm for (pattern,), arm in term.arms}
            found = [_tabulated(arms.get(a, term.otherwise), parameters, range(a, a + 1)) for a in arguments]
            return [each[0] for each in found if each] if all(found) else None
        case Op(name="int_add" | "int_subtract"):
            left, right = (_tabulated(operand, parameters, arguments) for operand in term.operands)
            sign = 1 if term.name == "int_add" else -1
            return [a + sign * b for a, b in zip(left, right, strict=True)] if left and right else None
    return None


def _from_step(pick: Pick, position: int) -> tuple[tuple[Inverse, ...], int] | None:
    """The inverse lists and the offset by which a pick comes from the step, if it does."""
    lists = []
    while isinstance(pick, Among):
        lists.append(pick.inverse)
        pick = pick.values
    return (tuple(lists), pick.offset) if pick is not None and pick.argument == position else None
