"""Walking and rebuilding core terms, with no regard to what they mean."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from typing import cast

from ..library.types import Constant
from .terms import (
    Aggregate,
    Binder,
    Call,
    Case,
    Categorical,
    Choice,
    Const,
    Draw,
    If,
    Let,
    Local,
    Multiset,
    Op,
    Origin,
    OriginBound,
    Read,
    Term,
)  # fmt: skip


def children(term: Term) -> Sequence[Term]:
    match term:
        case Const() | Local():
            return ()
        case Read() | Call():
            return term.arguments
        case Op():
            return term.operands
        case Origin():
            return (term.subject,)
        case Let():
            return term.value, term.body
        case If():
            return [*(part for arm in term.arms for part in arm), term.otherwise]
        case Case():
            return [*term.keys, *(value for _, value in term.arms), term.otherwise]
        case Draw():
            return term.parameters
        case Categorical():
            return term.values + term.weights
    return parts(term.members)


def parts(members: Multiset) -> list[Term]:
    limits = (end for binder in members.binders for end in ends(binder))
    return [*limits, members.condition, members.element, *([members.weight] if members.weight else [])]


def ends(binder: Binder) -> Iterator[Term]:
    yield from binder.bounds or ()
    for bound in binder.origins:
        yield from (bound.low,) if bound.high is None else (bound.low, bound.high)


def walk(*roots: Term) -> Iterator[Term]:
    pending = list(roots)
    while pending:
        term = pending.pop()
        yield term
        pending += children(term)


def is_null(term: Term) -> bool:
    return isinstance(term, Const) and term.value is None


def is_within(term: Term, size: int) -> bool:
    """Whether it has at most `size` nodes."""
    return all(count < size for count, _ in enumerate(walk(term)))


def mentions(term: Term, uids: Container[int]) -> bool:
    return any(isinstance(node, Local) and node.uid in uids for node in walk(term))


def constant_arguments(read: Read) -> tuple[Constant, ...] | None:
    values = tuple(argument.value for argument in read.arguments if isinstance(argument, Const))
    return values if len(values) == len(read.arguments) else None


def tails(term: Term) -> Iterator[Term]:
    """The terms at the ends of a decision tree."""
    pending = [term]
    while pending:
        node = pending.pop()
        if isinstance(node, If | Case):
            pending += [node.otherwise, *(arm[1] for arm in reversed(node.arms))]
        elif isinstance(node, Let):
            pending.append(node.body)
        else:
            yield node


def map_children(term: Term, change: Callable[[Term], Term]) -> Term:
    """`change` also sees each Local where it is bound, and must give a Local for it."""

    def each(terms: Sequence[Term]) -> tuple[Term, ...]:
        return tuple([change(item) for item in terms])

    match term:
        case Const() | Local():
            return term
        case Read():
            return Read(term.type, term.family, each(term.arguments), term.span)
        case Call():
            return Call(term.type, term.function, each(term.arguments), term.span)
        case Op():
            return Op(term.type, term.name, each(term.operands), term.span)
        case Origin():
            return Origin(term.type, term.function, change(term.subject))
        case Let():
            return Let(term.type, cast(Local, change(term.local)), change(term.value), change(term.body))
        case If():
            arms = tuple([(change(condition), change(value)) for condition, value in term.arms])
            return If(term.type, arms, change(term.otherwise), term.on_null)
        case Case():
            rows = tuple([(pattern, change(value)) for pattern, value in term.arms])
            return Case(term.type, each(term.keys), rows, change(term.otherwise))
        case Draw():
            return Draw(term.type, term.distribution, each(term.parameters), term.span)
        case Categorical():
            return Categorical(term.type, each(term.values), each(term.weights), term.span)
    members = term.members
    binders = tuple(map_binder(binder, cast(Local, change(binder.local)), change) for binder in members.binders)
    members = Multiset(
        binders, change(members.condition), change(members.element), members.weight and change(members.weight)
    )
    if isinstance(term, Choice):
        return Choice(term.type, members, term.span)
    return Aggregate(term.type, term.kind, members, term.span)


def map_binder(binder: Binder, local: Local, change: Callable[[Term], Term]) -> Binder:
    bounds = binder.bounds and (change(binder.bounds[0]), change(binder.bounds[1]))
    origins = tuple(OriginBound(o.function, change(o.low), o.high and change(o.high)) for o in binder.origins)
    return Binder(local, bounds, origins)


def replaced(term: Term, old: Term, new: Term) -> Term:
    return new if term == old else map_children(term, lambda child: replaced(child, old, new))


def shape(term: Term, first: Local | None = None) -> tuple[Term, tuple[Const, ...]]:
    """The term with its constants blanked and its variables numbered in order from `first`, and those constants.

    Two terms that differ only in the names of their variables give equal pairs.
    """
    numbers = {} if first is None else {first.uid: 0}
    constants: list[Const] = []

    def blank(node: Term) -> Term:
        if isinstance(node, Const):
            constants.append(node)
            return Const(node.type, None)
        if isinstance(node, Local):
            return Local(node.type, "", numbers.setdefault(node.uid, len(numbers)))
        return map_children(node, blank)

    return blank(term), tuple(constants)


def with_constants(term: Term, replacements: Iterator[Term]) -> Term:
    """The term with each constant replaced, in the order that `shape` lists them."""

    def fill(node: Term) -> Term:
        return next(replacements) if isinstance(node, Const) else map_children(node, fill)

    return fill(term)
