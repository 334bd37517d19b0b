"""A model's strings and constant matrices. A constant of either type is its position here."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .types import Constant, Kind, Type, shaped

_RESERVED = 1024


class Pool:
    """Equal contents get one position, so constants compare as numbers do. A position never changes its contents."""

    def __init__(self) -> None:
        self.strings: list[str] = []
        self.matrices: list[NDArray[np.float64]] = []  # each has two axes
        self._string_positions: dict[str, int] = {}
        self._matrix_positions: dict[tuple[tuple[int, ...], bytes], int] = {}
        self._reserved: deque[int] = deque()  # positions for matrices to come

    def string(self, text: str) -> int:
        if text not in self._string_positions:
            self._string_positions[text] = len(self.strings)
            self.strings.append(text)
        return self._string_positions[text]

    def given_matrices(self, given: Sequence[ArrayLike]) -> list[int]:
        """Adds those of a user's data, after room for the model's own, whose positions are written into the IR."""
        if not given:
            return []
        room = range(len(self.matrices), len(self.matrices) + _RESERVED)
        self.matrices += [np.zeros((0, 0))] * _RESERVED
        positions = [self.matrix(entries) for entries in given]
        self._reserved += room
        return positions

    def matrix(self, entries: ArrayLike) -> int:
        array = np.ascontiguousarray(entries, np.float64) + 0.0  # adding zero turns -0.0 into 0.0
        key = array.shape, array.tobytes()
        if key not in self._matrix_positions:
            position = self._matrix_positions[key] = self._reserved.popleft() if self._reserved else len(self.matrices)
            self.matrices[position : position + 1] = [array]
        return self._matrix_positions[key]

    def contents(self, constant: Constant, type_: Type | None) -> Any:
        """The text or the array that a constant stands for. Any other constant stands for itself."""
        if constant is None or type_ is None or type_.kind not in (Kind.STRING, Kind.MATRIX):
            return constant
        return self.strings[int(constant)] if type_.kind is Kind.STRING else self.matrices[int(constant)]

    def constant(self, contents: Any, type_: Type) -> Constant:
        if contents is None or type_.kind not in (Kind.STRING, Kind.MATRIX):
            return cast(Constant, contents)
        return self.string(contents) if type_.kind is Kind.STRING else self.matrix(contents)

    def type_of(self, constant: Constant, type_: Type) -> Type:
        """The type with a matrix's own shape."""
        if type_.kind is not Kind.MATRIX or constant is None:
            return type_
        return shaped(*self.matrices[int(constant)].shape)
