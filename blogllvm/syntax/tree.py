"""The syntax tree, which is the same for both dialects. Nothing changes a node once the parser has made it.

The nodes are not frozen, because that would double the time taken to make one.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import Diagnostic
from ..source import Source, Span


@dataclass(slots=True, eq=False)
class Expression:
    span: Span


@dataclass(slots=True, eq=False)
class Name(Expression):
    text: str


@dataclass(slots=True, eq=False)
class Literal(Expression):
    value: bool | int | float | str | None


@dataclass(slots=True, eq=False)
class Timestep(Expression):
    value: int


@dataclass(slots=True, eq=False)
class Group(Expression):
    """An expression in parentheses."""

    inner: Expression


@dataclass(slots=True, eq=False)
class Call(Expression):
    callee: Expression
    arguments: tuple[Expression, ...]


@dataclass(slots=True, eq=False)
class Index(Expression):
    """`Draw[0]`, or a classic distribution with its constants."""

    subject: Expression
    arguments: tuple[Expression, ...]


@dataclass(slots=True, eq=False)
class Operation(Expression):
    """One operand for a prefix, two or more for `&` and `|`, and otherwise two."""

    operator: str
    operands: tuple[Expression, ...]


@dataclass(slots=True, eq=False)
class Count(Expression):
    """`#` before a set or a type."""

    subject: Expression


@dataclass(slots=True, eq=False)
class Parameter:
    """`Ball b`, or a lone word: a type in a declaration, and a variable in a classic dependency statement."""

    first: Name
    second: Name | None


Range = tuple[tuple[Parameter, ...], Expression | None]  # what follows a `for`: variables, and a condition


@dataclass(slots=True, eq=False)
class Quantifier(Expression):
    kind: str
    variable: Parameter
    body: Expression


@dataclass(slots=True, eq=False)
class If(Expression):
    """A whole `else if` chain."""

    arms: tuple[tuple[Expression, Expression], ...]
    otherwise: Expression | None


@dataclass(slots=True, eq=False)
class Case(Expression):
    subject: Expression
    arms: tuple[tuple[Expression, Expression], ...]


@dataclass(slots=True, eq=False)
class Brackets(Expression):
    """`[a, b; c, d]`: a tuple of a `case`, a row of a table, or a matrix."""

    rows: tuple[tuple[Expression, ...], ...]


@dataclass(slots=True, eq=False)
class Map(Expression):
    pairs: tuple[tuple[Expression, Expression], ...]


@dataclass(slots=True, eq=False)
class ExplicitSet(Expression):
    elements: tuple[Expression, ...]


@dataclass(slots=True, eq=False)
class Tuple(Expression):
    """The terms before the `for` of a comprehension, if there are several."""

    items: tuple[Expression, ...]


@dataclass(slots=True, eq=False)
class Comprehension(Expression):
    element: Expression
    variables: tuple[Parameter, ...]
    condition: Expression | None


@dataclass(slots=True, eq=False)
class MapComprehension(Expression):
    keys: Comprehension
    value: Expression


@dataclass(slots=True, eq=False)
class Statement:
    span: Span


@dataclass(slots=True, eq=False)
class TypeDeclaration(Statement):
    name: Name


@dataclass(slots=True, eq=False)
class Distinct(Statement):
    type: Name
    names: tuple[tuple[Name, Literal | None], ...]  # each with its count, if it has one
    classic: bool  # spelt `guaranteed`, which numbers objects as `Draw1` where `distinct` has `Draw[0]`


@dataclass(slots=True, eq=False)
class Function(Statement):
    kind: str  # random, fixed or origin
    type: Name
    name: Name
    parameters: tuple[Parameter, ...]
    body: Expression | None


@dataclass(slots=True, eq=False)
class Dependency(Statement):
    """The classic statement that gives a declared function its body."""

    name: Name
    parameters: tuple[Parameter, ...]
    body: Expression


@dataclass(slots=True, eq=False)
class NumberStatement(Statement):
    type: Name
    origins: tuple[tuple[Name, Name], ...]  # origin function, variable
    body: Expression


@dataclass(slots=True, eq=False)
class Observation(Statement):
    subject: Expression
    value: Expression
    over: Range | None = None


@dataclass(slots=True, eq=False)
class Query(Statement):
    subject: Expression
    over: Range | None = None


@dataclass(frozen=True, eq=False)
class File:
    source: Source
    statements: tuple[Statement, ...]  # those that parsed
    diagnostics: tuple[Diagnostic, ...]  # syntax errors too, which the type checker raises together with its own
    doubtful_names: frozenset[str]  # names that the statements which did not parse may declare


def ungrouped(node: Expression) -> Expression:
    while isinstance(node, Group):
        node = node.inner
    return node
