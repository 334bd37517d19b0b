"""The shapes of trees and sets."""

from __future__ import annotations

from ..core.terms import (
    Case,
    Const,
    If,
    Leaf,
    Let,
    Local,
    Multiset,
    Term,
)
from ..core.traversal import map_children, tails


def unshared(term: Term) -> Term:
    """An equal term in which no node stands in two places, so that a node's identity names its place."""
    return map_children(term, unshared)


def branches(term: Term) -> list[Term]:
    """The terms, one step down, that can give this one's value. An end of the tree has none."""
    match term:
        case Let():
            return [term.body]
        case If() | Case():
            return [*(arm for _, arm in term.arms), term.otherwise]
    return []


def is_certain(term: Term) -> bool:
    return not any(isinstance(end, Leaf) for end in tails(term))


def whole_type(members: Multiset) -> Local | None:
    """The bound variable, if the set is simply every object of its type."""
    return None if members.weight is not None else chosen_type(members)


def chosen_type(members: Multiset) -> Local | None:
    """The same, where the objects may have weights."""
    if len(members.binders) != 1 or not (isinstance(members.condition, Const) and members.condition.value is True):
        return None
    binder = members.binders[0]
    return binder.local if members.element == binder.local and not binder.bounds and not binder.origins else None
