"""Cells as values of a type. Each function gives the values, and which of them are missing."""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import BlogError, Diagnostic
from ..library.types import TIMESTEP, Kind, Type
from .delimited import marked_cells
from .numerals import BOOLEAN_WORDS, MISSING_WORDS, Ambiguous, marks_of, plain_numeral, shown_marks
from .shapes import TEXT, Array, Mask, first

Converted = tuple[NDArray[Any], Mask]
_MISSING, _UNKNOWN = -1, -2
_LONGEST_MISSING_WORD = max(map(len, MISSING_WORDS))
MISSING_STRINGS = ("", "NA", "#N/A", "<NA>", "NaN")
_INDEX = re.compile(r"(\d+)\]?$")
_WHOLE = re.compile(r"(\d+)(?:\.0+)?")


def _looked_up(texts: NDArray[Any], meaning: Callable[[str], int]) -> NDArray[np.int64]:
    """`meaning` is asked once for each distinct text, in order of appearance."""
    cells = texts.reshape(-1).tolist()
    meanings = {cell: meaning(cell) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(meanings.__getitem__, cells), np.int64, len(cells)).reshape(texts.shape)


def _wrong(array: Array, index: int, type: Type | str, hint: str | None = None) -> BlogError:
    article = "an" if str(type)[0] in "AEIOU" else "a"
    return array.error(index, f"{array.shown(index)} is not {article} {type}", hint)


def _blank(array: Array) -> Mask:
    """Of text that cannot be a name."""
    missing, short = array.missing.copy(), np.strings.str_len(array.values) <= _LONGEST_MISSING_WORD
    short &= ~np.strings.isdigit(array.values)
    missing[short] |= _looked_up(array.values[short], lambda cell: cell.lower() in MISSING_WORDS).astype(bool)
    return missing


def _numerals(array: Array, type: Type, read: Callable[[str], Any], dtype: Any) -> Converted:
    """Whole columns go through NumPy. Only those with unusual spellings, or faults, go cell by cell."""
    missing = _blank(array)
    texts = array.values.copy()
    texts[missing] = "0"
    if type == TIMESTEP:
        texts = np.strings.lstrip(texts, "@")
    marked = marked_cells(texts)
    shown = shown_marks(marked)
    mark = shown.pop() if len(shown) == 1 else "" if shown else array.decimal_mark
    if not mark and not shown and type.kind is Kind.INTEGER and not any(cell.endswith(".000") for cell in marked):
        mark = "." if any("," in cell for cell in marked) else ","  # an Integer's mark can only group its digits
    other = "_" if not marked else {".": ",", ",": "."}.get(mark)
    if other is not None and not any(other in cell for cell in marked) and (np.strings.find(texts, "_") < 0).all():
        plain = np.strings.replace(texts, ",", ".") if mark == "," else texts
        try:
            if type.kind is Kind.REAL or not marked:
                return plain.astype(dtype), missing
            reals = plain.astype(np.float64)
            if (reals == np.round(reals)).all() and (np.abs(reals) < 2**53).all():
                return reals.astype(dtype), missing
        except (ValueError, OverflowError):
            pass
    values = np.zeros(len(texts), dtype)
    for index, text in enumerate(texts.tolist()):
        try:
            values[index] = read(plain_numeral(text, mark))
        except Ambiguous:
            grouped, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
            hint = "save the file with commas between columns, decimal points, and no thousands separators"
            raise array.error(index, f"{array.shown(index)} could mean {grouped} or {decimal}", hint) from None
        except OverflowError:
            raise array.error(index, f"{array.shown(index)} does not fit in 64 bits") from None
        except (ValueError, ArithmeticError):
            raise _wrong(array, index, type) from None
    return values, missing


def reals(array: Array, type: Type) -> Converted:
    if array.values.dtype.kind == "b" and not array.missing.all():
        raise _wrong(array, first(~array.missing), type, "for 0 and 1, convert the array with `.astype(float)`")
    values, missing = _numerals(array, type, float, np.float64) if array.is_text else (array.values, array.missing)
    values = values.astype(np.float64, copy=False)
    if (infinite := ~np.isfinite(values) & ~missing).any():
        raise _wrong(array, first(infinite), f"finite {type}")
    return values, missing


def _whole(text: str) -> int:
    if not math.isfinite(float(text)):
        raise OverflowError(text)
    if (number := Decimal(text)) != number.to_integral_value():
        raise ValueError(text)
    return int(number)


def integers(array: Array, type: Type) -> Converted:
    values, missing = _numerals(array, type, _whole, np.int64) if array.is_text else (array.values, array.missing)
    values = np.where(missing, 0, values)
    if values.dtype.kind == "f" and (wrong := (values != np.round(values)) | (np.abs(values) >= 2.0**63)).any():
        raise _wrong(array, first(wrong), type)
    values = values.astype(np.int64, copy=False)
    if (wrong := values < (0 if type == TIMESTEP else 1 - 2**63)).any():
        raise _wrong(array, first(wrong), type, "Timesteps count from 0" if type == TIMESTEP else None)
    return values, missing


def booleans(array: Array, type: Type) -> Converted:
    def meaning(cell: str) -> int:
        if marks_of(cell):
            return {0.0: 0, 1.0: 1}.get(float(plain_numeral(cell, marks_of(cell)[0])), _UNKNOWN)
        return _MISSING if cell.lower() in MISSING_WORDS else BOOLEAN_WORDS.get(cell.lower(), _UNKNOWN)

    if array.is_text:
        codes = _looked_up(array.values, meaning)
    else:
        codes = np.where(array.values == 1, 1, np.where(array.values == 0, 0, _UNKNOWN))
    return _checked(array, codes, lambda index: _wrong(array, index, type, "write true or false, or 1 or 0"))


def _checked(array: Array, codes: NDArray[np.int64], error: Callable[[int], BlogError]) -> Converted:
    missing = array.missing | (codes == _MISSING)
    if (unknown := (codes == _UNKNOWN) & ~missing).any():
        raise error(first(unknown))
    return codes, missing


def as_text(array: Array) -> NDArray[Any]:
    """Whole numbers lose the `.0` that a column with NaN gives them."""
    values = array.values
    if array.is_text:
        return values
    if values.dtype.kind == "f":
        known = np.where(array.missing, 0.0, values)
        if ((known == np.round(known)) & (np.abs(known) < 2**53)).all():
            values = known.astype(np.int64)
    return values.astype(TEXT)


def strings(array: Array, position: Callable[[str], int], warnings: list[Diagnostic]) -> Converted:
    def meaning(cell: str) -> int:
        return _MISSING if cell in MISSING_STRINGS else position(unicodedata.normalize("NFC", cell))

    codes = _looked_up(as_text(array), meaning)
    if (worded := (codes == _MISSING) & ~array.missing).any():
        warnings.append(array.warning(first(worded), f"{array.shown(first(worded))} is read as missing, not as text"))
    return codes, array.missing | worded


def object_name(type: Type, cell: str) -> str:
    """An object that is listed by a number is named as in `distinct T T[10]`, so that queries can refer to it."""
    whole = _WHOLE.fullmatch(cell)
    return f"{type}[{whole[1].lstrip('0') or 0}]" if whole else unicodedata.normalize("NFC", cell)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(text.split())).casefold()


class Objects:
    """The named objects of a type."""

    def __init__(self, type: Type, names: Sequence[str]) -> None:
        self._type, self._names = type, names

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self._names)}

    @cached_property
    def _aliases(self) -> dict[str, int]:
        """Other letter case, and the number that ends a name, where just one object answers to it."""
        aliases: dict[str, int] = {}
        for position, name in enumerate(self._names):
            index = _INDEX.search(name)
            for alias in {_folded(name), *([index[1].lstrip("0") or "0"] if index else [])}:
                aliases[alias] = _UNKNOWN if alias in aliases else position
        return aliases

    def position(self, cell: str) -> int:
        """Negative if the cell names no object."""
        if (found := self._positions.get(cell, self._positions.get(object_name(self._type, cell)))) is not None:
            return found
        if cell.lower() in MISSING_WORDS and cell != "null":  # which could be meant as the value
            return self._aliases.get(cell.lower(), _MISSING) if cell.lower() == "none" else _MISSING
        whole = _WHOLE.fullmatch(cell)
        return self._aliases.get(whole[1].lstrip("0") or "0" if whole else _folded(cell), _UNKNOWN)

    def convert(self, array: Array) -> Converted:
        if not array.counts:
            return _checked(array, _looked_up(as_text(array), self.position), lambda i: self._unknown(array, i))
        if (beyond := array.values >= len(self._names)).any():
            message = f"there are more values than the {len(self._names):,} named objects of type `{self._type}`"
            raise array.error(first(beyond), message, self._how_to_list())
        return array.values, array.missing

    def _how_to_list(self) -> str | None:
        return None if self._names else f"to list the objects in a table, give it under the name `{self._type}`"

    def _unknown(self, array: Array, index: int) -> BlogError:
        cell = str(array.values[index])
        if cell == "null":
            return array.error(index, "data cannot observe null", "use an `obs` statement, or leave the cell empty")
        close = difflib.get_close_matches(cell[:100], self._names[:10_000], 1)
        listed = ", ".join(self._names[:8]) + ", ..." * (len(self._names) > 8)
        hint = f"did you mean `{close[0]}`?" if close else self._how_to_list() or f"they are {listed}"
        return array.error(index, f"{array.shown(index)} is not an object of type `{self._type}`", hint)
