"""The built-in functions of strings."""

from __future__ import annotations

import typing

from ..library.types import BOOLEAN, INTEGER, REAL, STRING, TIMESTEP, Kind
from ..source import Span
from ..syntax import tree
from . import typed
from .conversions import FAULTY, a
from .matrices import applied

if typing.TYPE_CHECKING:
    from .expressions import Scope


def literal(scope: Scope, text: str, span: Span) -> typed.Literal:
    return typed.Literal(STRING, scope.symbols.pool.string(text), span)


def is_empty(scope: Scope, argument: tree.Expression, span: Span) -> typed.Expression:
    value = scope.expect(argument, STRING, "the argument of `isEmptyString`")
    is_null = applied("equal", span, value, typed.Literal(STRING, None, span))
    otherwise = applied("equal", span, value, literal(scope, "", span))
    return typed.If(BOOLEAN, ((is_null, typed.Literal(BOOLEAN, None, span)),), otherwise, span)


def to_string(scope: Scope, argument: tree.Expression, span: Span) -> typed.Expression:
    value, report = scope.settled(argument), scope.report
    type_ = value.type
    if type_ in (STRING, FAULTY):
        return value
    if type_ in (INTEGER, TIMESTEP):
        digits = applied("int_to_string", span, report.convert(value, INTEGER))
        return digits if type_ == INTEGER else applied("concatenate", span, literal(scope, "@", span), digits)
    if type_ == REAL or type_.kind is Kind.MATRIX:
        return applied("real_to_string", span, report.convert(value, REAL))
    if type_.name in scope.symbols.generated:
        message = f"`toString` cannot name {a(type_)}, since a number statement generates them"
        return report.error(message, span, "define a function of the object instead")
    names = [(False, "false"), (True, "true")] if type_ == BOOLEAN else enumerate(scope.symbols.distinct[type_])
    arms = tuple(((typed.Literal(type_, key, span),), literal(scope, name, span)) for key, name in names)
    return typed.Case(STRING, (value,), arms, span)
