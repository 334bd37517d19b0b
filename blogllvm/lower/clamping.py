"""Evidence that lands on a different variable from world to world, where a draw would never hit the observed value.

    Level(w) ~ D(w)                    Level(w) ~ if w == Sampled then 5.2 else D(w)
    obs Level(Sampled) = 5.2           obs.1 ~ D(Sampled), observed to be 5.2

The variable that the evidence lands on is set to the value, and the helper carries its density. Where several
observations land on one variable, the first carries the density and the others only compare values. A Real or matrix
variable that just copies another passes the evidence on to it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..core.graphs import Graph, components
from ..core.model import Family
from ..core.terms import Aggregate, Binder, Draw, Leaf, Multiset, Read, Term
from ..core.traversal import is_null, tails
from ..library.types import INTEGER, MATRIX, REAL, Constant
from .continuity import Continuity, may_have_density
from .dependencies import references
from .grouping import Group
from .knowledge import FALSE, integer, null
from .simplification import Simplifier

_MOST_COPIES = 100  # that one observation may pass through
NOISE_HINT = "add noise: declare `random Real Y ~ Gaussian(this value, variance);` and observe `Y`"
_IF_CENSORED = "for a censored value, observe `(X > limit) = true`"


@dataclass(frozen=True)
class _Claim:
    """When a group of observations lands on a variable, in terms of the parameters of the variable's family."""

    group: Group
    owner: Term  # for one line, whether it lands there; for several, the first that does, or null
    is_exclusive: bool  # whether no two of its lines can land on one variable


class Clamper:
    def __init__(self, simplifier: Simplifier, families: Mapping[str, Family], continuity: Continuity) -> None:
        self.simplifier, self.known = simplifier, simplifier.known
        self.families, self.continuity = families, continuity
        self._unbounded = {
            name
            for name, family in families.items()
            if family.type in (INTEGER, MATRIX)
            and any(isinstance(t, Draw) and not t.distribution.finite for t in tails(family.body))
        }
        self._claims: dict[str, list[_Claim]] = {}

    def apply(self, groups: Sequence[Group], graph: Graph) -> dict[str, Family]:
        """The families that change, and a helper for each group."""
        moving = [group for group in groups if not is_null(group.lines[0].value)]
        for group in moving:
            self._claim(group)
        self._drop_circular_claims(graph)
        self.known.stop_on_errors()
        result = {name: self._clamped(self.families[name], claims) for name, claims in self._claims.items()}
        for group in groups:
            is_moving = not is_null(group.lines[0].value)
            result[group.name] = group.family(self._carrying(group, group.term) if is_moving else group.term)
        return result

    def _is_site(self, tail: Term) -> bool:
        return isinstance(tail, Read) and (tail.family in self._unbounded or self.continuity.of(tail))

    def _body(self, site: Read) -> Term:
        family = self.families[site.family]
        return self.simplifier.specialise(family.parameters, family.body, site.arguments)

    def _sites(self, group: Group) -> list[Read]:
        """Every variable that the group can land on. Reports what cannot be observed, and then gives none."""
        sites: list[Read] = []
        pending: list[tuple[Term, tuple[str, ...]]] = [(group.term, ())]
        copies = 0
        while pending:
            term, path = pending.pop()
            if not all(isinstance(tail, Read) for tail in self.continuity.borrowed(term)):
                message = "a continuous value can be observed only where it is drawn, but this one is computed"
                self.known.error(message, group.span, NOISE_HINT)
                return []
            for tail in tails(term):
                if not (isinstance(tail, Read) and self._is_site(tail)):
                    continue
                copies += bool(path)
                if tail.family in path or copies > _MOST_COPIES:
                    message = (
                        f"this evidence is passed along a chain of copies of `{tail.family}` that is too long to follow"
                    )
                    self.known.error(message, group.span, NOISE_HINT)
                    return []
                sites.append(tail)
                if may_have_density(tail.type):
                    pending.append((self._body(tail), (*path, tail.family)))
        return sites

    def _claim(self, group: Group) -> None:
        by_family: dict[str, list[Read]] = {}
        for site in self._sites(group):
            by_family.setdefault(site.family, []).append(site)
        for name, sites in by_family.items():
            family = self.families[name]
            if any(isinstance(tail, Leaf) for tail in tails(family.body)):
                self._claims.setdefault(name, []).append(self._owner(group, family, sites))

    def _lands(self, term: Term, family: Family) -> Term:
        """Whether the term's value is that of the family's variable, or a copy of it."""
        simplifier = self.simplifier

        def at(tail: Term) -> Term:
            if not (isinstance(tail, Read) and self._is_site(tail)):
                return FALSE
            if tail.family == family.name:
                pairs = zip(family.parameters, tail.arguments, strict=True)
                return simplifier.conjunction([simplifier.equal(*pair) for pair in pairs])
            onward = self._lands(self._body(tail), family) if may_have_density(tail.type) else FALSE
            return simplifier.unless_null(tail.arguments, onward, FALSE)

        return simplifier.map_tails(term, at)

    def _owner(self, group: Group, family: Family, sites: Sequence[Read]) -> _Claim:
        simplifier, span = self.simplifier, group.span
        lands = self._lands(group.term, family)
        if group.index is None:
            return _Claim(group, simplifier.substitute(lands, {}), True)
        table = self._line_by_arguments(group, sites)
        line = self.known.fresh(INTEGER, "line", nullable=table is not None)
        lands = simplifier.substitute(lands, {group.index.uid: line})
        if table is None:
            lines = Multiset((Binder(line, self._lines_to_search(group, family, sites)),), lands, line)
            return _Claim(group, Aggregate(INTEGER, "min", lines, span), False)
        rows = [(arguments, integer(position)) for arguments, position in table.items()]
        owner = simplifier.branch(INTEGER, [(lands, line)], null(INTEGER), null(INTEGER))
        owner = simplifier.unless_null([line], owner, null(INTEGER))
        return _Claim(
            group, simplifier.let(line, simplifier.case(INTEGER, family.parameters, rows, null(INTEGER)), owner), True
        )

    def _lines_to_search(self, group: Group, family: Family, sites: Sequence[Read]) -> tuple[Term, Term]:
        """The first and the last line that agree with those arguments that are constants, such as a Timestep."""
        assert group.index is not None
        constant, uid, count = self.simplifier.evaluator.constant, group.index.uid, len(group.lines)
        columns = {
            local: [constant(site.arguments[p], {uid: line}) for line in range(count) for site in sites]
            for p, local in enumerate(family.parameters)
            if local.type != REAL
        }
        keys = {
            k: [c.value for c in column if c]
            for k, column in columns.items()
            if all(c and not is_null(c) for c in column)
        }
        if not keys:
            return integer(0), integer(count - 1)
        lines: dict[tuple[Constant, ...], list[int]] = {}
        for number, arguments in enumerate(zip(*keys.values(), strict=True)):
            lines.setdefault(arguments, []).append(number // len(sites))
        first, last = ([(arguments, integer(own[end])) for arguments, own in lines.items()] for end in (0, -1))
        case = self.simplifier.case
        return case(INTEGER, tuple(keys), first, null(INTEGER)), case(INTEGER, tuple(keys), last, null(INTEGER))

    def _line_by_arguments(self, group: Group, sites: Sequence[Read]) -> dict[tuple[Constant, ...], int] | None:
        """If the arguments are constants that single out a line, a table replaces the search through all lines."""
        assert group.index is not None
        if any(argument.type == REAL for argument in sites[0].arguments):
            return None
        table: dict[tuple[Constant, ...], int] = {}
        for position in range(len(group.lines)):
            for site in sites:
                found = [self.simplifier.evaluator.constant(a, {group.index.uid: position}) for a in site.arguments]
                arguments = tuple(constant.value for constant in found if constant is not None)
                if (
                    len(arguments) < len(found)
                    or None in arguments
                    or table.setdefault(arguments, position) != position
                ):
                    return None
        return table

    def _drop_circular_claims(self, graph: Graph) -> None:
        """A variable cannot be set by a test that depends on it. An Integer can do without; a Real cannot."""
        tests = {f"test {name}": references(*(c.owner for c in claims)) for name, claims in self._claims.items()}
        extended = graph | tests | {name: [*graph[name], f"test {name}"] for name in self._claims}
        for component in components(extended):
            for name in (node.removeprefix("test ") for node in component if node in tests and len(component) > 1):
                claims = self._claims.pop(name)
                if may_have_density(self.families[name].type):
                    message = f"which `{name}` this evidence is about depends on `{name}` itself, so it cannot be exact"
                    self.known.error(message, claims[0].group.span, f"{NOISE_HINT}; {_IF_CENSORED}")

    def _clamped(self, family: Family, claims: Sequence[_Claim]) -> Family:
        simplifier, body = self.simplifier, family.body
        for claim in reversed(claims):
            group = claim.group
            if group.index is None:
                body = simplifier.branch(family.type, [(claim.owner, group.value)], body, null(family.type))
                continue
            line = self.known.fresh(INTEGER, "line", nullable=True)
            is_claimed = simplifier.negation(simplifier.equal(line, null(INTEGER)))
            value = simplifier.substitute(group.value, {group.index.uid: line})
            body = simplifier.branch(family.type, [(is_claimed, value)], body, null(family.type))
            body = simplifier.let(line, claim.owner, body)
        return dataclasses.replace(family, body=body, is_clamped=True)

    def _carrying(self, group: Group, term: Term) -> Term:
        """The term with each variable that it lands on replaced by that variable's own decision tree."""
        simplifier = self.simplifier

        def at(tail: Term) -> Term:
            if not (isinstance(tail, Read) and self._is_site(tail)):
                return tail
            if not may_have_density(tail.type) and tail.family not in self._claims:
                return tail
            body = self._carrying(group, self._body(tail)) if may_have_density(tail.type) else self._body(tail)
            arms = [(condition, tail) for condition in self._claimed_earlier(group, tail)]
            body = simplifier.branch(tail.type, arms, body, null(tail.type))
            return simplifier.unless_null(tail.arguments, body, null(tail.type))

        return simplifier.map_tails(term, at) if any(map(self._is_site, tails(term))) else term

    def _claimed_earlier(self, group: Group, site: Read) -> Iterator[Term]:
        simplifier = self.simplifier
        for claim in self._claims.get(site.family, ()):
            if claim.group is group and claim.is_exclusive:
                return
            owner = simplifier.specialise(self.families[site.family].parameters, claim.owner, site.arguments)
            if claim.group.index is None:
                yield owner
            else:
                unclaimed: Term = claim.group.index if claim.group is group else null(INTEGER)
                yield simplifier.negation(simplifier.equal(owner, unclaimed))
            if claim.group is group:
                return
