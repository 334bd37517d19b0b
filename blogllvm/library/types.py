"""The types of values that a variable can have."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field


class Kind(enum.Enum):
    BOOLEAN = enum.auto()
    INTEGER = enum.auto()
    REAL = enum.auto()
    OBJECT = enum.auto()
    MATRIX = enum.auto()
    STRING = enum.auto()


@dataclass(frozen=True, slots=True)
class Type:
    name: str
    kind: Kind
    # A matrix's shape, as far as it is the same in every world. Types are equal whatever their shapes.
    rows: int | None = field(default=None, compare=False)
    columns: int | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return self.name


BOOLEAN = Type("Boolean", Kind.BOOLEAN)
INTEGER = Type("Integer", Kind.INTEGER)
REAL = Type("Real", Kind.REAL)
MATRIX = Type("RealMatrix", Kind.MATRIX)
STRING = Type("String", Kind.STRING)
TIMESTEP = Type("Timestep", Kind.INTEGER)  # lowering turns it into INTEGER
INTEGER_ARRAY = Type("Integer[]", Kind.MATRIX)  # and this into MATRIX


def erased(type_: Type) -> Type:
    """What the type is in the core language."""
    return INTEGER if type_.kind is Kind.INTEGER else MATRIX if type_.kind is Kind.MATRIX else type_


def shaped(rows: int | None, columns: int | None) -> Type:
    return Type(MATRIX.name, Kind.MATRIX, rows, columns)


# A constant of any type. None is null, an object is its index among its type's named objects, and a string or a
# matrix is its position in the model's Pool.
Constant = bool | int | float | None
