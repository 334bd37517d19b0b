"""Walks over core terms."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..core.terms import (
    Aggregate,
    Binder,
    Call,
    Case,
    Categorical,
    Choice,
    Const,
    Draw,
    If,
    Leaf,
    Let,
    Local,
    Multiset,
    Op,
    Origin,
    OriginBound,
    Read,
    Term,
)


def rebuilt(term: Term, change: Callable[[Term], Term]) -> Term:
    """A new node whose direct subterms went through `change`, in the order in which they are evaluated."""

    def each(terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple(map(change, terms))

    match term:
        case Const() | Local():
            return term
        case Let():
            return replace(term, value=change(term.value), body=change(term.body))
        case Read() | Call():
            return replace(term, arguments=each(term.arguments))
        case Origin():
            return replace(term, subject=change(term.subject))
        case Op():
            return replace(term, operands=each(term.operands))
        case If():
            arms = tuple((change(condition), change(arm)) for condition, arm in term.arms)
            return replace(term, arms=arms, otherwise=change(term.otherwise))
        case Case():
            keys, cases = each(term.keys), tuple((pattern, change(arm)) for pattern, arm in term.arms)
            return replace(term, keys=keys, arms=cases, otherwise=change(term.otherwise))
        case Draw():
            return replace(term, parameters=each(term.parameters))
        case Categorical():
            return replace(term, values=each(term.values), weights=each(term.weights))
        case Aggregate() | Choice():
            return replace(term, members=_rebuilt_set(term.members, change))


def _rebuilt_set(members: Multiset, change: Callable[[Term], Term]) -> Multiset:
    def binder(old: Binder) -> Binder:
        bounds = old.bounds and (change(old.bounds[0]), change(old.bounds[1]))
        origins = tuple(OriginBound(o.function, change(o.low), o.high and change(o.high)) for o in old.origins)
        return Binder(old.local, bounds, origins)

    return Multiset(tuple(map(binder, members.binders)), change(members.condition), change(members.element))


def unshared(term: Term) -> Term:
    """An equal term in which no node stands in two places, so that a node's identity names its place."""
    return rebuilt(term, unshared)


def subterms(term: Term) -> Iterator[Term]:
    """The term and everything in it."""
    pending = [term]

    def note(inner: Term) -> Term:
        pending.append(inner)
        return inner

    while pending:
        current = pending.pop()
        yield current
        rebuilt(current, note)


def branches(term: Term) -> list[Term]:
    """The terms, one step down, that can give this one's value. An end of the tree has none."""
    match term:
        case Let():
            return [term.body]
        case If() | Case():
            return [*(arm for _, arm in term.arms), term.otherwise]
    return []


def ends(term: Term) -> Iterator[Term]:
    """The leaves and the certain values at the ends of a decision tree."""
    pending = [term]
    while pending:
        current = pending.pop()
        below = branches(current)
        pending += reversed(below)
        if not below:
            yield current


def is_certain(term: Term) -> bool:
    return not any(isinstance(end, Leaf) for end in ends(term))


def whole_type(members: Multiset) -> Local | None:
    """The bound variable, if the set is simply every object of its type."""
    if len(members.binders) != 1 or not (isinstance(members.condition, Const) and members.condition.value is True):
        return None
    binder = members.binders[0]
    return binder.local if members.element == binder.local and not binder.bounds and not binder.origins else None
