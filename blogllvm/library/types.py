"""The types of values that a variable can have."""

from __future__ import annotations

import enum
from dataclasses import dataclass


class Kind(enum.Enum):
    BOOLEAN = enum.auto()
    INTEGER = enum.auto()
    REAL = enum.auto()
    OBJECT = enum.auto()


@dataclass(frozen=True, slots=True)
class Type:
    name: str
    kind: Kind

    def __str__(self) -> str:
        return self.name


BOOLEAN = Type("Boolean", Kind.BOOLEAN)
INTEGER = Type("Integer", Kind.INTEGER)
REAL = Type("Real", Kind.REAL)

# A constant of any type. None is null, and an object is its index among its type's named objects.
Constant = bool | int | float | None
