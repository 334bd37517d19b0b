"""The typed model: the source with its names resolved, its dialects merged and every conversion written out.

Values are `library.types.Constant`s, where None is null and a distinct object is its index in its type's
declaration, and a string or a matrix is its position in the model's pool. Shapes are not known yet.
The *default* of a type is false for Boolean and null for every other.
"""

from __future__ import annotations

import typing
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..data.bound import Bound
from ..errors import Diagnostic
from ..library.distributions import Distribution
from ..library.pool import Pool
from ..library.types import Constant, Type
from ..source import Span


@dataclass(frozen=True, slots=True, eq=False)
class Literal:
    """A constant, or null."""

    type: Type
    value: Constant
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Variable:
    """A parameter or bound variable. Its binding and all its uses are one Python object."""

    type: Type
    name: str
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class SetName:
    """The object that `Model.set_evidence[evidence].names[position]` names."""

    type: Type
    evidence: int
    position: int
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Apply:
    """`Model.functions[function]` of the arguments, which are all evaluated first. Null if any of them is."""

    type: Type
    function: str
    arguments: tuple[Expression, ...]
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Operation:
    """`library.operations.OPERATIONS[name].fold` of the operands; null if the entry is strict and an operand is null.

    `!a` is `negation`, `a != b` is `negation` of `equal`, and an Integer used as a Real goes through `to_real`.
    A Timestep used as an Integer goes through `ordinal`, and a matrix used as a Real through `matrix_scalar`.
    """

    type: Type
    name: str
    operands: tuple[Expression, ...]
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Connective:
    """Never null. Evaluates left to right, counts null as false and stops early. `=>` has exactly two operands."""

    type: Type
    operator: typing.Literal["&", "|", "=>"]
    operands: tuple[Expression, ...]
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Quantifier:
    """Never null. A null body counts as false. `variable` ranges as in a Comprehension."""

    type: Type
    kind: typing.Literal["exists", "forall"]
    variable: Variable
    body: Expression
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class If:
    """The value of the first arm whose condition is true, else `otherwise`.

    A null condition ends the search and gives the type's default, as does an `otherwise` of None.
    """

    type: Type
    arms: tuple[tuple[Expression, Expression], ...]
    otherwise: Expression | None
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Case:
    """The value of the first arm whose pattern equals the keys, which are all evaluated first.

    With a null key or no such arm, it is the type's default, or null if `null_by_default`. Patterns may be any
    expressions. `TabularCPD`, `TabularInterp` and `ListInterp` are written out as this.
    """

    type: Type
    keys: tuple[Expression, ...]
    arms: tuple[tuple[tuple[Expression, ...], Expression], ...]
    span: Span
    null_by_default: bool = False  # a TabularCPD with a null parent is null, even for a Boolean


@dataclass(frozen=True, slots=True, eq=False)
class Comprehension:
    """A multiset: `element`, which may be null, for each binding of `variables` whose condition is true.

    A variable ranges over its type's objects, both Booleans, or all Integers or Timesteps. Where that is infinite (or
    the objects have such an origin), lowering demands comparisons in the condition that leave finitely many.
    """

    type: Type  # of its elements
    variables: tuple[Variable, ...]
    condition: Expression | None
    element: Expression
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class ExplicitSet:
    """The elements' values without repeats. Null is a member like any other."""

    type: Type  # of its elements
    elements: tuple[Expression, ...]
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Aggregate:
    """`size` counts nulls; `sum`, `min` and `max` skip them, and of nothing give 0, null and null.

    `only`, which the source calls `iota`, is the element of a set of size one, and null for any other size.
    """

    type: Type
    kind: typing.Literal["size", "sum", "min", "max", "only"]
    members: Set
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Draw:
    """A parametric distribution, or null if a parameter is.

    The value is converted to `type`: Bernoulli's 0 or 1 to a Boolean, and any Integer to a Real.
    """

    type: Type
    distribution: Distribution
    parameters: tuple[Expression, ...]
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Categorical:
    """One of `values`, which may repeat or be null, in proportion to its Real weight. Null if a weight is."""

    type: Type
    values: tuple[Expression, ...]
    weights: tuple[Expression, ...]
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class UniformChoice:
    """A member of the multiset, or null if it is empty. It is chosen uniformly, unless there is a weight."""

    type: Type
    members: Set
    span: Span
    weight: Expression | None = None  # a Real, for each binding of a comprehension; a null one makes the result null


Set = Comprehension | ExplicitSet

# The three distributions stand only at the end of a random function's or number statement's body: as the body, or
# there as an arm of If or Case. Any other expression in such a place is the variable's value for certain.
Expression = (
    Literal | Variable | SetName | Apply | Operation | Connective | Quantifier | If | Case | Aggregate
    | Draw | Categorical | UniformChoice
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class ObjectType:
    """A declared type. Its objects are the distinct ones, and those that its number statements generate."""

    type: Type
    distinct: tuple[str, ...]
    span: Span


@dataclass(frozen=True, eq=False)
class RandomFunction:
    """One random variable for each combination of non-null arguments."""

    name: str
    parameters: tuple[Variable, ...]
    type: Type
    body: Expression
    span: Span


@dataclass(frozen=True, eq=False)
class FixedFunction:
    name: str
    parameters: tuple[Variable, ...]
    type: Type
    body: Expression  # depends on nothing random, and may recurse
    span: Span


@dataclass(frozen=True, eq=False)
class OriginFunction:
    """What an object's number statement set it to. Null for a distinct object, or if the statement does not set it."""

    name: str
    subject: Type
    type: Type
    span: Span


@dataclass(frozen=True, eq=False)
class NumberStatement:
    """For each combination of existing values of `parameters`, `body` objects with those origins. Null counts as 0."""

    name: str  # `#Blip` or `#Blip(Source)`
    generates: Type
    origins: tuple[str, ...]  # the origin function that each parameter sets
    parameters: tuple[Variable, ...]
    body: Expression
    span: Span


@dataclass(frozen=True, eq=False)
class Evidence:
    """Says that two expressions of one type are equal, where null equals null. A repeated statement counts once."""

    subject: Expression
    value: Expression
    span: Span
    over: Comprehension | None = None  # the statement is made for each of its bindings, which are not random


@dataclass(frozen=True, eq=False)
class SetEvidence:
    """Says that the set has exactly as many members as there are names, and names them in a uniformly random order.

    The set has one variable, of a declared type, which is also its element.
    """

    members: Comprehension
    names: tuple[str, ...]
    span: Span


@dataclass(frozen=True, eq=False)
class Query:
    text: str
    subject: Expression | Set
    span: Span
    over: Comprehension | None = None  # as for Evidence
    is_element: bool = False  # whether a 1 by 1 matrix is to be reported as a Real


Function = RandomFunction | FixedFunction | OriginFunction


@dataclass(frozen=True, eq=False)
class Data:
    """Values for fixed functions, whose bodies are null, and observations of the others."""

    bound: Bound = field(default_factory=Bound)
    # For each object as `bound` numbers it: which set evidence names it, or -1 if it is distinct; and its position.
    names: Mapping[Type, NDArray[np.int64]] = field(default_factory=dict)
    counted: frozenset[Type] = frozenset()  # the types whose objects are the rows of a table


@dataclass(frozen=True, eq=False)
class Model:
    types: Mapping[str, ObjectType]
    functions: Mapping[str, Function]  # by `name`, which is `Size(Box)` where several functions are called `Size`
    number_statements: tuple[NumberStatement, ...]
    evidence: tuple[Evidence, ...]
    set_evidence: tuple[SetEvidence, ...]
    queries: tuple[Query, ...]
    warnings: tuple[Diagnostic, ...]
    pool: Pool = field(default_factory=Pool)
    data: Data = field(default_factory=Data, kw_only=True)
