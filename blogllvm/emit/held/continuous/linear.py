"""The kernel that draws a linear-Gaussian block, as a step from the current values, which keeps rounding low."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from blogllvm_rt import sparse_gaussian as system
from blogllvm_rt.faults import PENDING
from blogllvm_rt.staging import Bool, Cell, Function, Int, Real, only_if, ret, select, when
from blogllvm_rt.staging.maths import clamp
from blogllvm_rt.weights import Weight

from ....analysis.continuous.linearity import is_gaussian
from ....core.terms import Aggregate, Case, Draw, If, Let, Local, Op, Read, Term
from ....core.traversal import walk
from ....plan.continuous.linear import LinearBlock
from ...evaluation import sets
from ...evaluation.branching import branch
from ...evaluation.terms import Evaluator, evaluating_variable
from ...moves.transaction import UPDATES
from ...moves.tuning import is_adapting
from ...values import Val, any_null
from ..audit import Audit
from ..columns import HeldFamily
from ..joint.steps import each_in_step
from ..store import Store
from .common import Turns, extent, leave_if_repairing

# Elimination may take so many times the work of collecting the factors, plus so much: in every sweep, and at all.
_FREE_RATIO, _FREE_WORK = 8, 200
_MOST_RATIO, _MOST_WORK = 400, 30_000_000
_LEAST_SHARE = 1e-4  # of the sweeps, for a block that cannot be solved


def emit_linear(store: Store, move: LinearBlock) -> None:
    turns, solver = Turns(move.name), Solver(store, move)
    leave_if_repairing()
    turns.leave_unless_due()
    is_drawn = solver.draw()
    with when(is_adapting(), "adapt"):
        share = _FREE_RATIO / solver.effort.value * select(is_drawn, Real(1), 0.01)
        turns.set_share(clamp(share, _LEAST_SHARE, 1))
    with when(is_drawn, "drawn"):
        solver.take()


class Solver:
    """`draw` finds new values for the block, if it can, and `take` puts them into the world."""

    def __init__(self, store: Store, move: LinearBlock) -> None:
        self._store, self._move = store, move
        self.effort = Cell(Real, f"{move.name}.effort")  # of the last draw, over that of collecting the factors
        self.draw = Function(f"{move.name}.draw", [], Bool, self._draw, attributes=["noinline"])
        self.take = Function(f"{move.name}.take", [], None, self._take, attributes=["noinline"])

    def _draw(self) -> Bool:
        store, block = self._store, _Block(self._store, self._move)
        system.begin(block.size)
        factors = [step.family for step in self._move.steps if not step.follows]
        for group in dict.fromkeys(store.facts.layouts[name].together or (name,) for name in factors):
            if len(group) == 1:
                store.each(store.families[group[0]], partial(block.add_factor, store.families[group[0]]))
            else:
                each_in_step(store, [store.families[name] for name in group if name in factors], block.add_factor)
        collecting = system.WORK.value
        is_drawn = system.draw(collecting * _MOST_RATIO + _MOST_WORK)
        self.effort.value = (system.WORK.value + _FREE_WORK).to_real() / (collecting + _FREE_WORK).to_real()
        return is_drawn

    def _take(self) -> None:
        store, block = self._store, _Block(self._store, self._move)
        for step in self._move.steps:
            held = store.families[step.family]
            if step.follows:
                store.each(held, partial(store.draw, held, weight=Weight()))
            elif step.family in self._move.subjects:
                store.each(held, partial(block.take_step, held))
        UPDATES.value += block.size
        Audit(store).structures()


class _Block:
    def __init__(self, store: Store, move: LinearBlock) -> None:
        self.store, self.size = store, Int(0)
        self.determined = {step.family for step in move.steps if step.follows}
        self.offsets: dict[str, Int] = {}
        for name in move.subjects:
            self.offsets[name] = self.size
            self.size += extent(store, store.families[name])

    def take_step(self, held: HeldFamily, arguments: list[Int]) -> None:
        index = held.index(arguments)
        held.values[index] += system.STEP[self.offsets[held.family.name] + index]

    def add_factor(self, held: HeldFamily, arguments: list[Int]) -> None:
        """Parents come first, so a variable is freed before any factor reads it."""
        family, index = held.family, held.index(arguments)

        def failed() -> None:
            PENDING.value = 0
            ret(Bool(False))

        with evaluating_variable(self.store.facts, self.store, family, arguments, failed) as evaluator:
            slopes = _Slopes(self, evaluator)
            slopes.each_end(family.body, partial(self._add_leaf, slopes, held, index))

    def _add_leaf(self, slopes: _Slopes, held: HeldFamily, index: Int, leaf: Term) -> None:
        offset = self.offsets.get(held.family.name)
        if not isinstance(leaf, Draw) or not is_gaussian(leaf) or (offset is None and not slopes.varies(leaf)):
            return
        mean, variance = slopes.evaluator.values(leaf.parameters)
        with only_if(~any_null([mean, variance]), "drawn"):
            if offset is not None:
                with only_if(~held.is_observed(index), "latent"):
                    system.free(offset + index)
                    system.add_term(offset + index, Real(-1))
            slopes.add(leaf.parameters[0], Real(1))
            system.end_factor(held.values[index] - mean.word, 1 / Real(variance.word))


class _Slopes:
    """Walks one tree, and gives the system the slope of a term in each variable of the block."""

    def __init__(self, block: _Block, evaluator: Evaluator) -> None:
        self._block, self.evaluator = block, evaluator
        self._named: dict[Local, Term] = {}  # the bound terms that vary with the block

    def varies(self, term: Term) -> bool:
        block = self._block
        return any(
            (isinstance(node, Read) and (node.family in block.offsets or node.family in block.determined))
            or (isinstance(node, Local) and node in self._named)
            for node in walk(term)
        )

    def each_end(self, term: Term, visit: Callable[[Term], None]) -> None:
        if isinstance(term, Let):
            self.evaluator.bind(term.local, self.evaluator.value(term.value))
            self._named.pop(term.local, None)
            if self.varies(term.value):
                self._named[term.local] = term.value
            self.each_end(term.body, visit)
        elif isinstance(term, If | Case):
            branch(self.evaluator, term, lambda arm: self.each_end(arm, visit))
        else:
            visit(term)

    def add(self, term: Term, scale: Real) -> None:
        """The term is not null here, so nor is any part of it that counts."""
        if not self.varies(term):
            return
        match term:
            case Local():
                self.add(self._named[term], scale)
            case Read():
                self._add_read(term, scale)
            case Let() | If() | Case():
                self.each_end(term, lambda end: self.add(end, scale))
            case Op(name="add" | "subtract", operands=(left, right)):
                self.add(left, scale)
                self.add(right, scale if term.name == "add" else -scale)
            case Op(name="negate", operands=(operand,)):
                self.add(operand, -scale)
            case Op(name="divide", operands=(left, right)):
                self.add(left, scale / Real(self.evaluator.value(right).word))
            case Op(name="multiply", operands=(left, right)):
                varying, fixed = (left, right) if self.varies(left) else (right, left)
                self.add(varying, scale * Real(self.evaluator.value(fixed).word))
            case Aggregate():
                sets.each_member(self.evaluator, term.members, partial(self._add_member, term.members.element, scale))

    def _add_member(self, element: Term, scale: Real, member: Val) -> None:
        with only_if(~member.null, "counts"):
            self.add(element, scale)

    def _add_read(self, term: Read, scale: Real) -> None:
        block, outer = self._block, self.evaluator
        held, arguments = block.store.families[term.family], outer.values(term.arguments)
        if term.family in block.offsets:
            system.add_term(block.offsets[term.family] + held.index([value.whole for value in arguments]), scale)
        else:
            inner = Evaluator(outer.facts, outer.access, term.family, outer.trouble)
            inner.bind_all(dict(zip(held.family.parameters, arguments, strict=True)))
            _Slopes(block, inner).add(held.family.body, scale)
