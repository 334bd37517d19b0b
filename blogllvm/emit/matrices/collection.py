"""Reclaim the matrices that no variable holds any more.

Whatever keeps matrix words between moves calls `add_roots` once, and `safe_point` stands wherever no other word is in
use: no tree is being evaluated, and no transaction is open. Both do nothing in a model without matrices.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from blogllvm_rt.matrices import heap, interning
from blogllvm_rt.staging import Function, Int, current_module, when

from ...analysis.facts import query_term
from ...core.model import Model
from ...core.observations import listed_and_rows
from ...core.terms import Const
from ...core.traversal import walk
from ...library.types import MATRIX, Constant

Roots = Callable[[Callable[[Int], None]], None]  # emits a call of its argument for each word


def has_matrices(model: Model) -> bool:
    """The first call also gives the module the model's constants."""

    def find() -> bool:
        bodies = [each.body for owners in (model.families, model.functions) for each in owners.values()]
        terms = [term for term in walk(*bodies, *map(query_term, model.queries)) if term.type == MATRIX]
        used = {*(term.value for term in terms if isinstance(term, Const)), *_given(model)}
        heap.supply([matrix if position in used else None for position, matrix in enumerate(model.pool.matrices)])
        return bool(terms)

    return current_module().once("matrix.any", find)


def _given(model: Model) -> Iterator[Constant]:
    """The matrices in evidence and data. The pool also holds steps of constant folding, which no chain needs."""
    tables = [function.rows for function in model.functions.values() if function.type == MATRIX]
    for listed, rows in (listed_and_rows(family) for family in model.families.values() if family.type == MATRIX):
        yield from (observation.value for observation in listed)
        tables.append(rows)
    for rows in filter(None, tables):
        yield from rows.values.tolist()


def _roots() -> list[Roots]:
    return current_module().once("matrix.roots", list)


def add_roots(roots: Roots) -> None:
    """Each word must be null, a constant, or a matrix that no earlier collection has missed. Zero is a constant."""
    _roots().append(roots)


def safe_point(model: Model) -> None:
    if has_matrices(model):
        with when(heap.is_collection_due(), "collect", rare=True):
            Function("matrix.collect", [], None, lambda: heap.collect(_mark), attributes=["noinline", "optsize"])()


def _mark() -> None:
    for roots in _roots():
        roots(heap.mark)
    interning.forget_unmarked()
