"""Terms that differ only in their constants, as one term with blanks, so that one piece of code serves them all."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

from ..core.terms import Const, Local, Term
from ..core.traversal import shape, with_constants
from ..library.types import Constant, Kind


@dataclass(frozen=True, eq=False)
class Alike:
    term: Term
    members: Sequence[int]  # the position of each term that it stands for
    blanks: Mapping[Local, Sequence[Constant]]  # what each of those has in each blank


def gather(terms: Sequence[Term], trait: Callable[[int], Hashable], fewest: int = 2) -> list[Alike]:
    """Terms go together if their `trait` is equal too. Those with fewer than `fewest` of their kind stay alone."""
    kinds: dict[Hashable, list[tuple[int, tuple[Const, ...]]]] = {}
    for position, term in enumerate(terms):
        outline, constants = shape(term)
        # Code is specialised to a constant matrix.
        matrices = tuple(constant.value for constant in constants if constant.type.kind is Kind.MATRIX)
        kinds.setdefault((outline, matrices, trait(position)), []).append((position, constants))
    groups: list[Alike] = []
    for kind in kinds.values():
        if len(kind) < fewest:
            groups += (Alike(terms[position], [position], {}) for position, _ in kind)
        else:
            groups.append(_blanked(terms[kind[0][0]], *zip(*kind, strict=True)))
    return sorted(groups, key=lambda group: group.members[0])


def _blanked(first: Term, members: Sequence[int], rows: Sequence[tuple[Const, ...]]) -> Alike:
    blanks: dict[Hashable, tuple[Local, list[Constant]]] = {}
    fillers: list[Term] = []
    for column in zip(*rows, strict=True):
        type, values = column[0].type, [constant.value for constant in column]
        if values.count(values[0]) == len(values):
            fillers.append(column[0])
        else:
            fillers.append(blanks.setdefault((type, *values), (Local(type, "blank", -1 - len(blanks)), values))[0])
    return Alike(with_constants(first, iter(fillers)), members, dict(blanks.values()))
