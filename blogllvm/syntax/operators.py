"""Precedence: a flat run of operands and operators becomes a tree that stays shallow however long the run."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from ..errors import Diagnostic
from ..source import Span
from .lexer import Token
from .tree import Expression, Operation

_COMPARISONS = ("<", "<=", ">", ">=", "==", "=", "!=")
_LEVELS = (("=>",), ("|",), ("&",), _COMPARISONS, ("+", "-"), ("*", "/", "%"), ("^",))
_LEVEL_OF = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_LONGEST_UNBALANCED = 16


def apply_precedence(operands: Sequence[Expression], operators: Sequence[Token], said: list[Diagnostic]) -> Expression:
    """`operators[i]` stands between `operands[i]` and `operands[i + 1]`. Errors and warnings are added to `said`."""
    if not operators:
        return operands[0]
    level = min(_LEVEL_OF[token.kind] for token in operators)
    cuts = [i for i, token in enumerate(operators) if _LEVEL_OF[token.kind] == level]
    pieces = [(operands[a + 1 : b + 1], operators[a + 1 : b]) for a, b in pairwise([-1, *cuts, len(operators)])]
    parts = [apply_precedence(*piece, said) for piece in pieces]
    kinds = [operators[i].kind for i in cuts]
    later = [part for part, (_, inner) in zip(parts[1:], pieces[1:], strict=True) if inner]
    match kinds[0]:
        case "=>":
            if len(parts) > 2:
                said.append(_java_differs(_cover(parts), "`a => b => c`", "`a => (b => c)`", "`(a => b) => c`"))
            result = parts.pop()
            while parts:
                result = _node("=>", parts.pop(), result)
            return result
        case "|" | "&":
            if any(isinstance(part, Operation) and part.operator == "&" for part in later):
                said.append(_java_differs(_cover(parts), "`a | b & c`", "`a | (b & c)`", "`(a | b) & c`"))
            return _node(kinds[0], *parts)
        case "+" | "-":
            return _balanced(parts, kinds)
        case "*" | "/" | "%":
            if later:
                sign = kinds[0]
                said.append(
                    _java_differs(_cover(parts), f"`a {sign} b ^ c`", f"`a {sign} (b ^ c)`", f"`(a {sign} b) ^ c`")
                )
            return _balanced(parts, kinds) if set(kinds) == {"*"} else _from_left(parts, kinds)
        case "^":
            return _power(parts, said)
    if len(parts) > 2:
        hint = "join two comparisons with `&`, or add parentheses"
        said.append(Diagnostic("comparisons cannot be chained", _cover(parts), hint))
    left, right = parts[:2]
    if kinds[0] == "=" and isinstance(left, Operation) and left.operator == "!":
        # In the classic dialect `!` applies to a whole formula.
        return Operation(_cover(parts), "!", (_node("==", left.operands[0], right),))
    return _node("==" if kinds[0] == "=" else kinds[0], left, right)


def _cover(parts: Sequence[Expression]) -> Span:
    return Span(parts[0].span.source, parts[0].span.start, parts[-1].span.end)


def _node(operator: str, *operands: Expression) -> Operation:
    return Operation(_cover(operands), operator, operands)


def _from_left(parts: Sequence[Expression], kinds: Sequence[str]) -> Expression:
    result = parts[0]
    for kind, part in zip(kinds, parts[1:], strict=True):
        result = _node(kind, result, part)
    return result


def _balanced(parts: Sequence[Expression], kinds: Sequence[str]) -> Expression:
    """A long sum or product in halves, as `a - b - c + d` is `(a - b) - (c - d)`."""
    if len(parts) <= _LONGEST_UNBALANCED:
        return _from_left(parts, kinds)
    middle = len(parts) // 2
    joint, rest = kinds[middle - 1], kinds[middle:]
    if joint == "-":
        rest = ["+" if kind == "-" else "-" for kind in rest]
    return _node(joint, _balanced(parts[:middle], kinds[: middle - 1]), _balanced(parts[middle:], rest))


def _power(parts: Sequence[Expression], said: list[Diagnostic]) -> Expression:
    if len(parts) > 2:
        said.append(_java_differs(_cover(parts), "`a ^ b ^ c`", "`a ^ (b ^ c)`", "`(a ^ b) ^ c`"))
    result = parts[-1]
    for base in reversed(parts[:-1]):
        span, signs = _cover((base, result)), 0
        while isinstance(base, Operation) and base.operator == "-":
            base, signs = base.operands[0], signs + 1
        if signs:
            said.append(_java_differs(span, "`-a ^ b`", "`-(a ^ b)`", "`(-a) ^ b`"))
        result = _node("^", base, result)
        for _ in range(signs):
            result = Operation(span, "-", (result,))
    return result


def _java_differs(span: Span, form: str, ours: str, theirs: str) -> Diagnostic:
    message = f"{form} means {ours} here, but {theirs} in Java BLOG"
    return Diagnostic(message, span, "add parentheses to say which you mean", "warning")
