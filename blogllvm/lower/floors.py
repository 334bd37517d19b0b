"""The least value that each Integer variable can have on the way down a tree.

It shows where a step back cannot pass `@0`: in `if t == @0 then ... else X(prev(t))`, the argument is plain `t - 1`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.terms import Const, Local, Op
from ..library.types import INTEGER
from .folding import Fact
from .knowledge import Knowledge

Floors = Mapping[int, int]  # by uid

# For `variable OP constant` and whether it holds: how far above the constant the variable then starts.
_LEADS = {
    ("int_greater", True): 1, ("int_at_least", True): 0, ("equal", True): 0,
    ("int_at_most", False): 1, ("int_less", False): 0,
}  # fmt: skip
_MIRRORED = {"int_less": "int_greater", "int_at_most": "int_at_least"}
_MIRRORED |= {after: before for before, after in _MIRRORED.items()}


def floor(known: Knowledge, floors: Floors, local: Local) -> int | None:
    return floors.get(local.uid, 0 if local.uid in known.timesteps else None)


def raised(known: Knowledge, floors: Floors, facts: Iterable[Fact]) -> Floors:
    for term, truth in facts:
        match term:
            case Op(_, name, (Local() as local, Const(_, int(bound)))):
                pass
            case Op(_, name, (Const(_, int(bound)), Local() as local)):
                name = _MIRRORED.get(name, name)
            case _:
                continue
        if local.type != INTEGER or known.may_be_null(local):
            continue
        least = floor(known, floors, local)
        lead = 1 if (name, truth, least) == ("equal", False, bound) else _LEADS.get((name, truth))
        if lead is not None and (least is None or bound + lead > least):
            floors = {**floors, local.uid: bound + lead}
    return floors
