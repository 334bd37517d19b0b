"""Core expressions. A family's decision tree is one of them, with distributions at its leaves.

Conversions are explicit, so the operands of an operation and the arms of a branch have exactly the types it takes.
Terms compare by structure, whatever their place in the source.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ..library.distributions import Distribution
from ..library.types import Constant, Type
from ..source import Span


@dataclass(frozen=True, slots=True)
class Const:
    type: Type
    value: Constant


@dataclass(frozen=True, slots=True)
class Local:
    """A parameter or bound variable. No binding shadows another with the same `uid`."""

    type: Type
    name: str
    uid: int


@dataclass(frozen=True, slots=True)
class Let:
    type: Type
    local: Local
    value: Term
    body: Term


@dataclass(frozen=True, slots=True)
class Read:
    """The value of a random variable; null if an argument is. All arguments are evaluated first."""

    type: Type
    family: str
    arguments: tuple[Term, ...]
    span: Span = field(compare=False)


@dataclass(frozen=True, slots=True)
class Origin:
    """An origin function of an object; null if the object is, or if its number statement does not set it."""

    type: Type
    function: str
    subject: Term


@dataclass(frozen=True, slots=True)
class Call:
    """A fixed function that was not inlined; null if an argument is."""

    type: Type
    function: str
    arguments: tuple[Term, ...]
    span: Span = field(compare=False)


@dataclass(frozen=True, slots=True)
class Op:
    """An entry of `library.operations`, which evaluates all of its operands."""

    type: Type
    name: str
    operands: tuple[Term, ...]
    span: Span = field(compare=False)


@dataclass(frozen=True, slots=True)
class If:
    """The value of the first arm whose condition holds. A null condition ends the search and gives `on_null`.

    `&`, `|` and `=>` are lowered to this too, since they stop early.
    """

    type: Type
    arms: tuple[tuple[Term, Term], ...]
    otherwise: Term
    on_null: Const


@dataclass(frozen=True, slots=True)
class Case:
    """The arm whose pattern equals the keys. Patterns are distinct and never hold null, and no key is a Real."""

    type: Type
    keys: tuple[Term, ...]
    arms: tuple[tuple[tuple[Constant, ...], Term], ...]
    otherwise: Term


@dataclass(frozen=True, slots=True)
class OriginBound:
    """Says that only objects whose origin lies from `low` to `high` can satisfy a set's condition.

    For an equality, which is all that a type other than Integer allows, `high` is None, and a null `low` admits
    the objects that lack the origin. The condition still makes the test itself.
    """

    function: str
    low: Term
    high: Term | None


@dataclass(frozen=True, slots=True)
class Binder:
    """A variable that ranges over a type's objects, over both Booleans, or over the Integers within `bounds`.

    Bounds may use earlier binders. Both ends are included, and a null end leaves the range empty.
    """

    local: Local
    bounds: tuple[Term, Term] | None = None
    origins: tuple[OriginBound, ...] = ()


@dataclass(frozen=True, slots=True)
class Multiset:
    """`element` for each binding whose condition is true, in no particular order. Explicit sets are lowered to it."""

    binders: tuple[Binder, ...]
    condition: Term
    element: Term
    weight: Term | None = None  # only in a Choice: a Real, evaluated for each member


@dataclass(frozen=True, slots=True)
class Aggregate:
    """`sum`, `min` and `max` skip nulls. `only` is the sole element, else null. `any` says whether there is one."""

    type: Type
    kind: Literal["size", "sum", "min", "max", "only", "any"]
    members: Multiset
    span: Span = field(compare=False)


@dataclass(frozen=True, slots=True)
class Draw:
    """A leaf: a parametric distribution, or null if a parameter is. `type` is its result, or Boolean for Bernoulli."""

    type: Type
    distribution: Distribution
    parameters: tuple[Term, ...]
    span: Span = field(compare=False)


@dataclass(frozen=True, slots=True)
class Categorical:
    """A leaf: one of `values` in proportion to its Real weight; null if a weight is. Values may repeat or be null."""

    type: Type
    values: tuple[Term, ...]
    weights: tuple[Term, ...]
    span: Span = field(compare=False)


@dataclass(frozen=True, slots=True)
class Choice:
    """A leaf: a member chosen uniformly, or in proportion to its weight. Null if there is none, or a weight is null."""

    type: Type
    members: Multiset
    span: Span = field(compare=False)


# A leaf stands only at the end of a family's body: as the body, or there as an arm of If or Case or the body of Let.
# Any other term in such a place is the variable's value for certain.
Leaf = Draw | Categorical | Choice
Term = Const | Local | Let | Read | Origin | Call | Op | If | Case | Aggregate | Leaf
