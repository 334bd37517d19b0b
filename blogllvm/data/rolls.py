"""The objects that data adds to a model."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..errors import Diagnostic
from ..library.types import Kind, Type
from .bound import Roll, Schema
from .conversion import as_text, object_name
from .layout import Assignment, Listing
from .numerals import MISSING_WORDS
from .shapes import Array, first

_LEADING_ZERO = re.compile(r"0\d")


def rolls_of(
    schema: Schema, listings: Sequence[Listing], assignments: Sequence[Assignment], warnings: list[Diagnostic]
) -> tuple[Roll, ...]:
    """Data names a type's objects only if the model names none, so that a misspelt name is never a new object."""
    as_arguments: dict[Type, list[Array]] = {}
    as_values: dict[Type, list[Array]] = {}
    for assignment in assignments:
        for (_, type), array in zip(assignment.function.parameters, assignment.arguments, strict=False):
            as_arguments.setdefault(type, []).append(array)
        as_values.setdefault(assignment.function.type, []).extend(assignment.values)
    rolls = []
    for name, known in schema.objects.items():
        type, is_generated = Type(name, Kind.OBJECT), name in schema.generated
        own = [listing for listing in listings if listing.type == type]
        explicit = [listing.names for listing in own if listing.is_explicit]
        if known:
            continue
        if explicit or is_generated:
            arrays = explicit or [listing.names for listing in own[:1]]
            for array in arrays:
                _check_each_once(type, array)
        else:
            arrays = as_arguments.get(type) or as_values.get(type, [])
        if arrays:
            rolls.append(Roll(type, _names(type, arrays, warnings), arrays[0].span()))
    return tuple(rolls)


def _is_blank(cell: str) -> bool:
    return cell.lower() in MISSING_WORDS and cell != "None"


def _names(type: Type, arrays: Sequence[Array], warnings: list[Diagnostic]) -> tuple[str, ...]:
    written = [array for array in arrays if not array.counts]
    if not written:
        count = max(int(array.values.max(initial=-1)) + 1 for array in arrays)
        return tuple(f"{type.name}[{index}]" for index in range(count))
    cells = dict.fromkeys(cell for array in written for cell in as_text(array)[~array.missing].tolist())
    spellings: dict[str, list[str]] = {}
    for cell in (cell for cell in cells if not _is_blank(cell)):
        spellings.setdefault(object_name(type, cell), []).append(cell)
    # `7.0` is plainly a float's way to write 7, but `007` may be another id.
    padded = (own for own in spellings.values() if len(own) > 1 and any(map(_LEADING_ZERO.match, own)))
    if same := next(padded, None):
        message = f"`{same[0]}` and `{same[1]}` are read as one `{type}`"
        warnings.append(Diagnostic(message, written[0].span(), "if they differ, add a letter", severity="warning"))
    return tuple(spellings)


def _check_each_once(type: Type, array: Array) -> None:
    if array.counts:
        return
    if array.missing.any():
        raise array.error(first(array.missing), f"this `{type}` has no name")
    rows: dict[str, int] = {}
    for row, cell in enumerate(as_text(array).tolist()):
        if _is_blank(cell):
            raise array.error(row, f"this `{type}` has no name, for {array.shown(row)} marks a missing value")
        if (earlier := rows.setdefault(object_name(type, cell), row)) != row:
            message = f"{array.shown(row)} is listed twice as an object of type `{type}`"
            raise array.error(row, message, f"it is also at {array.span(earlier)}")
