"""Which counts a number statement allows, and whether moves can pass between them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ..core.model import Family, Model
from ..core.terms import Categorical, Choice, Const, Draw, Term
from ..core.traversal import tails
from .dependencies import generated
from .matrices import is_discrete
from .ranges import Ranges
from .sites import Reaction, Site


class Counts:
    def __init__(self, model: Model, ranges: Ranges, sites: Mapping[str, Sequence[Site]]) -> None:
        self._model, self._ranges, self._sites = model, ranges, sites

    def _allowed(self, statement: Family) -> list[Sequence[int] | None]:
        """For each end of the tree, its counts in order, if they are finite and the same in every world."""
        terms = self._ranges.explore(statement.body, statement.parameters).terms

        def of_end(end: Term) -> Sequence[int] | None:
            match end:
                case Const(value=int() | None as count):
                    return [count or 0]
                case Draw(parameters=(Const(value=int(low)), Const(value=int(high)))):
                    return range(low, high + 1) or None if end.distribution.name == "UniformInt" else None
                case Categorical():
                    found: set[int] = set()
                    for value, weight in zip(end.values, end.weights, strict=True):
                        if isinstance(weight, Const) and weight.value == 0:
                            continue
                        bounds, own = terms.get(id(weight)), of_end(value)
                        is_positive = isinstance(weight, Const) or (bounds and bounds.low > 0 and not bounds.null)
                        if not (is_positive and own):
                            return None
                        found.update(own)
                    return sorted(found) or None
            return None

        return [*map(of_end, tails(statement.body))]

    def may_have_gaps(self, statement: Family) -> bool:
        return any(
            counts[-1] - counts[0] >= len(counts)
            if counts
            else isinstance(end, Categorical | Choice) or is_discrete(end)
            for end, counts in zip(tails(statement.body), self._allowed(statement), strict=True)
        )

    def may_require_objects(self, statement: Family) -> bool:
        ends = zip(tails(statement.body), self._allowed(statement), strict=True)
        return any(counts[0] != 0 if counts else _may_rule_out_none(end) for end, counts in ends)

    def owners(self, statement: Family) -> list[str]:
        """The types of its origins whose objects come and go."""
        types = (local.type for local in statement.parameters if generated(self._model, local.type))
        return [type.name for type in types if not self._model.types[type.name].pinned]

    def are_joined_by_regrouping(self, statement: Family) -> bool:
        """Whether splits, merges, foundings and swaps reach every way to share the observed objects among owners."""
        assert statement.generates is not None
        declared, owners = self._model.types[statement.generates.name], self.owners(statement)
        allowed = [counts for counts in self._allowed(statement) if counts]
        if not declared.pinned or len(owners) != 1 or len(allowed) != len(list(tails(statement.body))):
            return False
        if rivals := [name for name in declared.statements if name != statement.name]:
            # Any owner can then set all its members loose. To cross a gap it has to die and be born again.
            return all(map(self._is_free, rivals)) and (
                not (self.may_have_gaps(statement) or len(allowed) > 1)
                or all(map(self._is_free, self._model.types[owners[0]].statements))
            )
        if len(allowed) > 1 or self.may_have_gaps(statement):
            return False
        least, most, members = allowed[0][0], allowed[0][-1], declared.pinned_count
        is_settled = len(statement.parameters) == 1 and least > 0 and math.ceil(members / most) == members // least
        return most >= 2 * least or most == least or is_settled

    def _is_free(self, name: str) -> bool:
        """Whether the statement allows every count."""
        ends = tails(self._model.families[name].body)
        is_unbounded = all(isinstance(end, Draw) and not end.distribution.finite for end in ends)
        return is_unbounded and all(site.reaction is Reaction.KEPT for site in self._sites[name])


def _may_rule_out_none(end: Term) -> bool:
    least = end.parameters[0] if isinstance(end, Draw) and end.distribution.name == "UniformInt" else end
    if isinstance(least, Draw):
        chance = least.parameters[-1]
        return least.distribution.finite and isinstance(chance, Const) and chance.value == 1
    return not isinstance(least, Const) or bool(least.value)
