"""The shapes of matrices whose definitions refer to one another."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.model import Family, FixedFunction
from ..core.traversal import is_null
from ..library.types import MATRIX
from .matrices import widest
from .simplification import Simplifier


def infer_shapes(simplifier: Simplifier, definitions: Sequence[Family | FixedFunction]) -> None:
    """Starts from the guess that they are all null, and widens it until the definitions bear it out."""
    known = simplifier.known
    matrices = [entry for entry in definitions if entry.type == MATRIX]
    simplifier.taken_as_null = {entry.name for entry in matrices}
    is_settled = False
    with known.ignoring_errors():
        while not is_settled:
            is_settled = True
            for entry in matrices:
                body, guess = simplifier.simplify(entry.body, {}), known.shapes.get(entry.name)
                if is_null(body):
                    continue
                wider = known.shapes[entry.name] = widest([body.type, guess or body.type])
                is_settled &= guess is not None and (guess.rows, guess.columns) == (wider.rows, wider.columns)
                simplifier.taken_as_null.discard(entry.name)
    if simplifier.taken_as_null:
        # Nothing is known of these, so what the others took from them cannot be trusted.
        for entry in matrices:
            known.shapes.pop(entry.name, None)
    simplifier.taken_as_null = set()
