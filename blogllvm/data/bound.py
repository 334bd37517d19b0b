"""What binding needs to know of a model, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..errors import Diagnostic
from ..library.types import Type
from ..source import Span


@dataclass(frozen=True)
class Declared:
    key: str  # unique, where several functions share the name
    name: str
    kind: Literal["random", "fixed", "origin"]
    parameters: tuple[tuple[str, Type], ...]  # each with its name, which may be empty
    type: Type
    has_body: bool
    span: Span


@dataclass(frozen=True)
class Schema:
    functions: tuple[Declared, ...]
    objects: Mapping[str, Sequence[str]]  # by type: the distinct objects, then the names that set evidence gives
    generated: frozenset[str]  # the types that have a number statement


@dataclass(frozen=True, eq=False)
class Roll:
    """All the objects of a type, as the rows of a table. They count on from those of `Schema.objects`.

    If the type is generated this is set evidence, and otherwise it declares distinct objects.
    """

    type: Type
    names: tuple[str, ...]
    span: Span


@dataclass(frozen=True, eq=False)
class Values:
    """A function's values at distinct arguments. None of these is null.

    A Boolean is 0 or 1, an object is its position among its type's names, and a string or a matrix is its position
    in `Bound.strings` or `Bound.matrices`.
    """

    function: str  # its key
    arguments: NDArray[np.int64]  # a row for each value, and a column for each parameter
    values: NDArray[Any]  # doubles for a Real, else 64-bit integers
    place: Callable[[int], Span]  # of the value in each row


@dataclass(frozen=True, eq=False)
class Bound:
    rolls: tuple[Roll, ...] = ()
    values: tuple[Values, ...] = ()  # at most one for each function
    strings: tuple[str, ...] = ()
    matrices: tuple[NDArray[np.float64], ...] = field(default=(), repr=False)
    warnings: tuple[Diagnostic, ...] = ()


Binder = Callable[[Schema], Bound]  # raises BlogError for faults in the data
