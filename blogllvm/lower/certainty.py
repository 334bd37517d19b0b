"""Variables whose trees leave them one value, given their constant arguments and perhaps some plain observations."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

from ..core.model import Family, Observation, Role
from ..core.terms import Const, Leaf, Read, Term
from ..core.traversal import constant_arguments, is_within, replaced, tails, walk
from ..library.types import MATRIX, Constant
from .simplification import Simplifier

Direct = Mapping[str, Mapping[tuple[Constant, ...], Observation]]  # by family and arguments

# What these limits let pass is still caught, by the search for a first world.
_LARGEST_TREE, _MOST_OBSERVATIONS = 300, 200


class Certainty:
    def __init__(self, simplifier: Simplifier, families: Mapping[str, Family]) -> None:
        self._simplifier = simplifier
        self._families = {name: family for name, family in families.items() if _may_be_certain(family)}

    def folded(self, term: Term) -> Term:
        """The value of a variable such as the fixed start of a series, so that no one waits for it to change."""
        if isinstance(term, Read) and term.family in self._families and constant_arguments(term) is not None:
            family = self._families[term.family]
            body = self._simplifier.specialise(family.parameters, family.body, term.arguments)
            if isinstance(body, Const):
                return Const(term.type, body.value)
        return term

    def check(self, direct: Direct) -> None:
        """Reports an observation that others rule out, and says which."""
        for name, family in self._families.items():
            if name in direct and any(isinstance(node, Read) and node.family in direct for node in walk(family.body)):
                for observation in itertools.islice(direct[name].values(), _MOST_OBSERVATIONS):
                    self._check(family, observation, direct)

    def _check(self, family: Family, observation: Observation, direct: Direct) -> None:
        arguments = [Const(p.type, value) for p, value in zip(family.parameters, observation.arguments, strict=True)]
        body = self._simplifier.specialise(family.parameters, family.body, arguments)
        causes = {
            node: other
            for node in walk(body)
            if isinstance(node, Read)
            and (at := constant_arguments(node)) is not None
            and (other := direct.get(node.family, {}).get(at)) is not None
        }

        def is_ruled_out(reads: Sequence[Read]) -> bool:
            tree = body
            for read in reads:
                tree = replaced(tree, read, Const(read.type, causes[read].value))
            tree = self._simplifier.substitute(tree, {})
            return isinstance(tree, Const) and tree.value != observation.value

        needed = list(causes)
        if not needed or not is_ruled_out(needed):
            return
        for read in causes:
            if is_ruled_out(rest := [other for other in needed if other != read]):
                needed = rest
        places = " and ".join(f"`{read.family}` at {causes[read].span}" for read in needed)
        message = f"`{family.name}` can never have this value" + f", given the evidence on {places}" * bool(needed)
        self._simplifier.known.error(message, observation.span, f"its definition is at {family.span}")


def _may_be_certain(family: Family) -> bool:
    return (
        family.role is Role.RANDOM
        and is_within(family.body, _LARGEST_TREE)
        and not all(isinstance(tail, Leaf) for tail in tails(family.body))
        and not any(node.type == MATRIX for node in walk(family.body))
    )
