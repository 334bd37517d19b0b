"""Turn the values in a world's document into the words of its table, or say where they are wrong."""

from __future__ import annotations

import difflib
import json
import math
import numbers
import struct
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import BlogError, Diagnostic
from ..library.types import Kind, Type
from ..program.description import Naming
from .memory import null_word

Path = tuple[Any, ...]  # the keys that lead to a place in the document
_INFINITE = {"infinity": math.inf, "+infinity": math.inf, "-infinity": -math.inf, "inf": math.inf, "-inf": -math.inf}
_WANTED = {
    Kind.BOOLEAN: "true or false", Kind.INTEGER: "a whole number", Kind.REAL: "a number", Kind.STRING: "a string",
    Kind.MATRIX: "a list of numbers, or of rows of one length", Kind.OBJECT: "the name of an object",
}  # fmt: skip


def shown(value: Any) -> str:
    text = repr(value)
    with suppress(TypeError, ValueError, RecursionError):
        text = json.dumps(value.tolist() if isinstance(value, np.generic | np.ndarray) else value, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: Any, known: Iterable[str]) -> str | None:
    close = difflib.get_close_matches(str(word), list(known)[:2000], 1)
    return f"did you mean `{close[0]}`?" if close else None


class Words:
    def __init__(self, world: str, namings: Mapping[str, Naming]) -> None:
        self._world, self._namings = world, namings
        self._objects: dict[str, dict[str, int | None]] = {}
        self.constants: list[list[int]] = []  # the rows of the strings and matrices

    def error(self, path: Path, message: str, hint: str | None = None) -> BlogError:
        place = "".join(f"[{shown(key)}]" for key in path)
        return BlogError(Diagnostic(f"{self._world}{place}: {message}", hint=hint))

    def objects(self, type_name: str) -> dict[str, int | None]:
        """The word for each label so far. It is None for an object that this model's world does not hold."""
        if type_name not in self._objects:
            naming = self._namings[type_name]
            constants = naming.names[: len(naming.names) - naming.aliases]
            self._objects[type_name] = {name: word for word, name in enumerate(constants) if name is not None}
        return self._objects[type_name]

    def label(self, type_name: str, written: Any) -> str:
        """A number stands for the object whose name ends with it, as in data."""
        label, known = unicodedata.normalize("NFC", str(written)), self.objects(type_name)
        return next((name for name in (str(written), label, f"{type_name}[{label}]") if name in known), label)

    def argument(self, type: Type, key: Any, path: Path) -> int | None:
        """Keys are text in JSON, whatever their type."""
        if isinstance(key, str) and type.kind not in (Kind.OBJECT, Kind.STRING):
            with suppress(ValueError, RecursionError):
                key = json.loads(key)
        if key is None:
            raise self.error(path, "an argument cannot be null")
        return self.word(type, key, path)

    def word(self, type: Type, value: Any, path: Path) -> int | None:
        value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return null_word(type.kind)
        if type.kind is Kind.OBJECT and isinstance(value, str | int) and not isinstance(value, bool):
            known, label = self.objects(type.name), self.label(type.name, value)
            if label not in known:
                listing = f'list it under "objects" and "{type.name}"' if self._namings[type.name].statements else None
                raise self.error(path, f"there is no {type} called {shown(value)}", listing or suggestion(label, known))
            return known[label]
        try:
            return self._plain_word(type, value, path)
        except (TypeError, ValueError, OverflowError):
            raise self.error(path, f"this must be {_WANTED[type.kind]}, not {shown(value)}") from None

    def _plain_word(self, type: Type, value: Any, path: Path) -> int:
        if type.kind is Kind.BOOLEAN and isinstance(value, bool):
            return int(value)
        if type.kind is Kind.REAL:
            return _bits(_real(value))
        if type.kind is Kind.INTEGER and not isinstance(value, bool):
            value = int(value[1:]) if isinstance(value, str) and value.startswith("@") else value
            if isinstance(value, int | float) and value == int(value) and abs(value) < 2**63:
                return int(value)
        if type.kind is Kind.STRING and isinstance(value, str):
            self.constants.append([len(value), -1, *map(ord, value)])
            return len(self.constants) - 1
        if type.kind is Kind.MATRIX and isinstance(value, list | tuple):
            return self._matrix(type, value, path)
        raise TypeError

    def _matrix(self, type: Type, value: list[Any] | tuple[Any, ...], path: Path) -> int:
        rows = [list(row) if isinstance(row, list | tuple | np.ndarray) else [row] for row in value]
        entries, shape = [_real(entry) for row in rows for entry in row], (len(rows), len(rows[0]) if rows else 1)
        if any(len(row) != shape[1] for row in rows) or any(map(math.isnan, entries)):
            raise ValueError
        if type.rows not in (None, shape[0]) or type.columns not in (None, shape[1]):
            wanted = f"{shape[0] if type.rows is None else type.rows} by {type.columns or shape[1]}"
            raise self.error(path, f"this matrix must be {wanted}, not {shape[0]} by {shape[1]}")
        self.constants.append([*shape, *map(_bits, entries)])
        return len(self.constants) - 1


def _real(value: Any) -> float:
    if isinstance(value, str) and value.lower() in _INFINITE:
        return _INFINITE[value.lower()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError
    return float(value)


def _bits(real: float) -> int:
    return int(struct.unpack("q", struct.pack("d", real + 0.0))[0])  # adding zero turns -0.0 into 0.0
