"""Emit the choice among the arms of an `if` or a `case`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from blogllvm_rt.staging import Bool, Int, Table, current_module, region, switch, when

from ...core.terms import Aggregate, Case, Choice, Const, If, Let, Local, Op, Origin, Read, Term
from ...core.traversal import map_children, walk
from ...library.operations import OPERATIONS, SCALAR_OPERATIONS
from ...library.types import MATRIX, Constant
from ..values import Val, choose, table_of
from .tables import ArmIndex, Grid

if TYPE_CHECKING:
    from .terms import Evaluator

_MOST_BRANCHES = 8  # a longer case finds its arm in a table
_FEWEST_ALIKE = 3
_MOST_SPECULATED = 32  # nodes
_LARGEST_GRID = 2**62
Fillers = dict[Local, Callable[[Int], Val]]  # what stands in each blank of an outline, by the number of the arm


def branch(evaluator: Evaluator, term: If | Case, take: Callable[[Term], None], *, share: bool = True) -> None:
    """Emit `take(arm)` where each arm is chosen. With `share`, arms that differ only in constants become one."""
    if isinstance(term, If):
        _branch_if(evaluator, term, take)
        return
    keys, grid = [evaluator.value(key) for key in term.keys], Grid(evaluator.model, term)
    default = partial(take, term.otherwise)
    if grid.size > _LARGEST_GRID:
        _compare_in_turn(term, keys, take)
    elif len(term.arms) <= _MOST_BRANCHES or not share:
        switch(grid.cell(keys), [([grid.cell_of(pattern)], partial(take, arm)) for pattern, arm in term.arms], default)
    else:
        long_case = current_module().once(("case", id(term)), lambda: _LongCase(evaluator.name, grid, term))
        long_case.branch(evaluator, keys, take)


def follow(
    evaluator: Evaluator, term: Term, visit: Callable[[Term], None], is_wanted: Callable[[Term], bool] = lambda _: True
) -> None:
    """Emit `visit(end)` for the end that a tree's switches lead to. Parts that are not wanted are left out."""
    if not is_wanted(term):
        return
    if isinstance(term, Let):
        evaluator.bind(term.local, evaluator.value(term.value))
        follow(evaluator, term.body, visit, is_wanted)
    elif isinstance(term, If | Case):
        branch(evaluator, term, lambda arm: follow(evaluator, arm, visit, is_wanted))
    else:
        visit(term)


def is_speculative(evaluator: Evaluator, needed: Sequence[Term]) -> bool:
    """Whether to evaluate what is `needed` for every arm of an `if`, and select: a random branch is costly."""
    nodes = list(islice(walk(*needed), _MOST_SPECULATED + 1))

    def is_safe(node: Term) -> bool:
        if isinstance(node, Read | Origin):
            return evaluator.access.is_free(node)
        if isinstance(node, Op):
            is_scalar = node.name in SCALAR_OPERATIONS and node.operands[0].type != MATRIX
            return is_scalar and OPERATIONS[node.name].fault is None and node.name not in ("exp", "atan2")
        return isinstance(node, Const | Local | If)

    return len(nodes) <= _MOST_SPECULATED and all(map(is_safe, nodes))


def select_arm(evaluator: Evaluator, term: If, value_of: Callable[[Term], Val]) -> Val:
    def either(condition: Bool, yes: Val, no: Val) -> Val:
        return Val.of(yes.type, choose(condition, yes.word, no.word), yes.nullable or no.nullable)

    result = value_of(term.otherwise)
    for condition, arm in reversed(term.arms):
        truth = evaluator.value(condition)
        if truth.nullable:
            result = either(truth.null, value_of(term.on_null), result)
        result = either(truth.is_true, value_of(arm), result)
    return result


def _branch_if(evaluator: Evaluator, term: If, take: Callable[[Term], None]) -> None:
    with region("if") as whole:
        meets_null = False
        with region("tests") as tests:
            for condition, arm in term.arms:
                truth = evaluator.value(condition)
                with when(truth.is_true, "then"):
                    take(arm)
                    whole.leave()
                if truth.nullable and (len(term.arms) > 1 or term.on_null != term.otherwise):
                    meets_null = True
                    tests.leave_if(truth.null)
            take(term.otherwise)
            whole.leave()
        if meets_null:
            take(term.on_null)


def _compare_in_turn(term: Case, keys: Sequence[Val], take: Callable[[Term], None]) -> None:
    with region("case") as whole:
        for pattern, arm in term.arms:
            matches = Bool(True)
            for key, value in zip(keys, pattern, strict=True):
                matches &= key.whole == int(value or 0)
            with when(matches, "matches"):
                take(arm)
                whole.leave()
        take(term.otherwise)


class _LongCase:
    def __init__(self, name: str, grid: Grid, case: Case) -> None:
        self._case, self._grid, self._index = case, grid, ArmIndex(name, grid, case)
        arms = [*(arm for _, arm in case.arms), case.otherwise]
        alike: dict[object, list[tuple[int, list[Const]]]] = {}
        for number, arm in enumerate(arms):
            outline, constants = _outline(arm) if _is_plain(arm) else (number, [])
            shapes = tuple((term.type.rows, term.type.columns) for term in walk(arm))  # which equality ignores
            alike.setdefault((outline, shapes), []).append((number, constants))
        self._groups: list[tuple[Term, Fillers]] = []
        group_of = [0] * len(arms)
        for members in alike.values():
            for part in [members] if len(members) >= _FEWEST_ALIKE else [[member] for member in members]:
                for number, _ in part:
                    group_of[number] = len(self._groups)
                self._groups.append(self._share(name, arms, part))
        self._group = Table(Int, f"{name}.group", group_of)

    @staticmethod
    def _share(name: str, arms: list[Term], members: list[tuple[int, list[Const]]]) -> tuple[Term, Fillers]:
        if len(members) == 1:
            return arms[members[0][0]], {}
        fillers: Fillers = {}
        for position, first in enumerate(members[0][1]):
            values = {number: constants[position].value for number, constants in members}
            fillers[_blank(first, position)] = _filler(name, first, values, len(arms))
        return _outline(arms[members[0][0]])[0], fillers

    def branch(self, evaluator: Evaluator, keys: Sequence[Val], take: Callable[[Term], None]) -> None:
        arm = self._index.arm(self._grid.cell(keys)).named("arm")

        def enter(group: int) -> None:
            term, fillers = self._groups[group]
            for blank, fill in fillers.items():
                evaluator.bind(blank, fill(arm))
            take(term)

        if len(self._groups) == 1:
            enter(0)
        else:
            later = [([group], partial(enter, group)) for group in range(1, len(self._groups))]
            switch(self._group[arm], later, partial(enter, 0))


def _filler(name: str, first: Const, values: dict[int, Constant], arms: int) -> Callable[[Int], Val]:
    if len(set(values.values())) == 1:
        return lambda _: Val.constant(first.type, first.value)
    table = table_of(first.type, f"{name}.constant", [values.get(number) for number in range(arms)])
    return lambda arm: Val.of(first.type, table[arm], None in values.values())


def _is_plain(arm: Term) -> bool:
    """Whether an arm has no sites, which are known by their identity, and no branches."""
    return not any(isinstance(term, Read | Origin | Aggregate | Choice | If | Case | Let) for term in walk(arm))


def _blank(constant: Const, position: int) -> Local:
    return Local(constant.type, "constant", -1 - position)


def _outline(arm: Term) -> tuple[Term, list[Const]]:
    """The arm with a blank in place of each constant, and those constants."""
    constants: list[Const] = []

    def blanked(term: Term) -> Term:
        if not isinstance(term, Const):
            return map_children(term, blanked)
        constants.append(term)
        return _blank(term, len(constants) - 1)

    return blanked(arm), constants
