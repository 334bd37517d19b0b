"""Which types are accepted where, and the errors that the checker collects."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Iterable, Sequence

from ..errors import Diagnostic
from ..library.types import BOOLEAN, INTEGER, INTEGER_ARRAY, MATRIX, REAL, STRING, TIMESTEP, Kind, Type
from ..source import Span
from . import typed

# Neither reaches the typed model.
FAULTY = Type("<faulty>", Kind.OBJECT)  # of an expression already reported; it fits anywhere, which stops cascades
NULL = Type("null", Kind.OBJECT)  # of `null`, until its place gives it a type

# Each type that is found, with one that it is accepted as.
_WIDENINGS = {
    (INTEGER, REAL), (TIMESTEP, INTEGER), (TIMESTEP, REAL), (INTEGER_ARRAY, MATRIX),
    (MATRIX, REAL), (INTEGER_ARRAY, REAL),
}  # fmt: skip

_MOST_SUGGESTIONS = 50  # each one searches every name, and a generated file can be wrong 100,000 times


class Reporter:
    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []
        self._suggestions: dict[tuple[str, str], str | None] = {}

    def error(self, message: str, span: Span, hint: str | None = None) -> typed.Literal:
        """Returns a stand-in for the faulty expression."""
        self.diagnostics.append(Diagnostic(message, span, hint))
        return faulty(span)

    def warn(self, message: str, span: Span, hint: str | None = None) -> None:
        self.diagnostics.append(Diagnostic(message, span, hint, "warning"))

    def suggest(self, role: str, word: str, candidates: Iterable[str]) -> str | None:
        if (role, word) not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            spellings = {candidate.lower(): candidate for candidate in candidates if candidate != word}
            close = difflib.get_close_matches(word.lower(), spellings, n=1, cutoff=0.7)
            self._suggestions[role, word] = f"did you mean `{spellings[close[0]]}`?" if close else None
        return self._suggestions.get((role, word))

    def convert(self, value: typed.Expression, wanted: Type, role: str = "") -> typed.Expression:
        """`role` says what the value is for, as "the condition"."""
        if value.type == wanted:
            return value
        if FAULTY in (value.type, wanted):
            return faulty(value.span)
        if value.type == NULL:
            return _retyped_null(value, wanted)
        if (value.type, wanted) == (INTEGER, REAL):
            if isinstance(value, typed.Literal):
                return typed.Literal(REAL, None if value.value is None else float(value.value), value.span)
            self._warn_of_truncation(value)
            return typed.Operation(REAL, "to_real", (value,), value.span)
        if value.type == TIMESTEP and wanted in (INTEGER, REAL):
            return self.convert(typed.Operation(INTEGER, "ordinal", (value,), value.span), wanted)
        if value.type.kind is Kind.MATRIX and wanted in (MATRIX, REAL):
            return value if wanted == MATRIX else typed.Operation(REAL, "matrix_scalar", (value,), value.span)
        if wanted == MATRIX and isinstance(value, typed.Operation) and value.name == "matrix_entry":
            return typed.Operation(MATRIX, "matrix_of", (typed.Literal(INTEGER, 1, value.span), value), value.span)
        return self.mismatch(value.type, wanted, value.span, role)

    def mismatch(self, found: Type, wanted: Type, span: Span, role: str) -> typed.Literal:
        message = f"{role or 'this'} must be {a(wanted)}, but it is {a(found)}"
        return self.error(message, span, _conversion_hint(found, wanted))

    def unify(self, values: Sequence[typed.Expression], role: str) -> tuple[Type, list[typed.Expression]]:
        common = common_type(value.type for value in values)
        return common, [self.convert(value, common, role) for value in values]

    def settle(self, value: typed.Expression) -> typed.Expression:
        """Gives a type to a null that nothing else will."""
        return self.convert(value, INTEGER) if value.type == NULL else value

    def _warn_of_truncation(self, value: typed.Expression) -> None:
        match value:
            case typed.Operation(_, "int_divide", (typed.Literal(_, int(top)), typed.Literal(_, int(bottom)))):
                if bottom and top % bottom:
                    self.warn("`/` on Integers drops the remainder", value.span, f"write `{top}.0 / {bottom}`")


def faulty(span: Span) -> typed.Literal:
    return typed.Literal(FAULTY, None, span)


def accepts(wanted: Type, found: Type) -> bool:
    return found in (wanted, NULL, FAULTY) or wanted == FAULTY or (found, wanted) in _WIDENINGS


def common_type(types: Iterable[Type]) -> Type:
    """The first type that is not null's, widened if a later one needs that."""
    common = NULL
    for candidate in types:
        if candidate == FAULTY:
            return FAULTY
        if common == NULL or (common != candidate and (common, candidate) in _WIDENINGS):
            common = candidate
        elif common.kind is not candidate.kind and {common.kind, candidate.kind} == {Kind.INTEGER, Kind.MATRIX}:
            common = REAL
    return common


def a(type_: Type) -> str:
    return "null" if type_ == NULL else f"{'an' if type_.name[0] in 'AEIOaeio' else 'a'} {type_}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _retyped_null(value: typed.Expression, wanted: Type) -> typed.Expression:
    """A branch whose arms are all null still has a default, which depends on its type."""
    if isinstance(value, typed.If):
        arms = tuple((condition, _retyped_null(arm, wanted)) for condition, arm in value.arms)
        return typed.If(wanted, arms, value.otherwise and _retyped_null(value.otherwise, wanted), value.span)
    if isinstance(value, typed.Case):
        rows = tuple((pattern, _retyped_null(arm, wanted)) for pattern, arm in value.arms)
        return dataclasses.replace(value, type=wanted, arms=rows)
    return typed.Literal(wanted, None, value.span)


def _conversion_hint(found: Type, wanted: Type) -> str | None:
    if (found, wanted) == (INTEGER, TIMESTEP):
        return "write `@3`, or `@0 + n` for an Integer n"
    if wanted == STRING:
        return "toString turns a value into a String"
    if wanted == MATRIX and found in (INTEGER, REAL):
        return "`[x]` is a 1 by 1 matrix"
    if wanted == INTEGER and found in (REAL, MATRIX):
        return "convert it with round, floor, ceil or toInt"
    if found == BOOLEAN and wanted in (INTEGER, REAL):
        return "toInt turns false and true into 0 and 1"
    if wanted == BOOLEAN:
        return "use true or false, or a comparison such as " + (
            "`x != null`" if found.kind is Kind.OBJECT else "`x > 0`"
        )
    return None
