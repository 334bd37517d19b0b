"""What the words in a user's data mean to a model."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import islice

from ..errors import Diagnostic
from ..library.types import Kind
from .bound import Declared, Schema
from .numerals import is_plain
from .shapes import Array

NAME_HEADERS = ("name", "id")
VALUE_HEADER = "value"
_COMPONENT = re.compile(r"(.+?)(?:\[(\d+)\]|[._ ]?(\d+))")


class Vocabulary:
    def __init__(self, schema: Schema) -> None:
        self._function_names = {name.casefold() for f in schema.functions for name in (f.name, f.key)}
        parameters = [parameter for function in schema.functions for parameter in function.parameters]
        self._others = {name for name, _ in parameters if name} | {type.name for _, type in parameters}
        self._others |= {*schema.objects}
        self.schema = schema

    def names_function(self, cell: str) -> bool:
        return cell.removeprefix("#").strip().casefold() in self._function_names

    def names_column(self, cell: str) -> bool:
        return cell in self._others or cell.casefold() in (*NAME_HEADERS, VALUE_HEADER)

    def score(self, row: Sequence[str]) -> int:
        """How many of the cells are headers that the model knows."""
        return sum(
            self.names_column(cell) or self.names_function(cell) if not is_plain(cell) else self._is_exact(cell)
            for cell in set(row)
        )

    def _is_exact(self, cell: str) -> bool:
        return cell in self._others or any(function.name == cell for function in self.schema.functions)

    @cached_property
    def _objects(self) -> dict[str, None]:
        return {name: None for names in self.schema.objects.values() for name in names}

    def is_value(self, cell: str) -> bool:
        return is_plain(cell) or cell in self._objects

    def resembles_object(self, cell: str) -> bool:
        return not self.names_column(cell) and bool(
            difflib.get_close_matches(cell, islice(self._objects, 1000), 1, 0.75)
        )

    def functions(self, name: str, any_case: bool = False) -> list[Declared]:
        found = [function for function in self.schema.functions if name in (function.name, function.key)]
        if found or not any_case:
            return found
        found = [function for function in self.schema.functions if function.name.casefold() == name.casefold()]
        return found if len({function.name for function in found}) == 1 else []

    def guess(self, name: str) -> str | None:
        known = [*(function.name for function in self.schema.functions), *self.schema.objects]
        close = [each for each in known if each.casefold() == name.casefold()] or difflib.get_close_matches(
            name, known, 1
        )
        return f"did you mean `{close[0]}`?" if close and close[0] != name else None

    def components(self, names: Sequence[str]) -> dict[Declared, list[int]]:
        """Columns such as `Position[0]` and `Position[1]`, which make a vector."""
        found: dict[Declared, list[tuple[int, int]]] = {}
        for i, name in enumerate(names):
            if not self.functions(name) and (match := _COMPONENT.fullmatch(name)):
                for function in self.functions(match[1], any_case=True):
                    if function.type.kind is Kind.MATRIX:
                        found.setdefault(function, []).append((int(match[2] or match[3]), i))
        return {function: [i for _, i in sorted(parts)] for function, parts in found.items()}

    def targets(self, names: Sequence[str]) -> list[tuple[list[Declared], list[int]]]:
        """The functions that headers name, several if they share the name, each with its columns."""
        found = [(self.functions(name, any_case=not self.names_argument(name)), [i]) for i, name in enumerate(names)]
        exact = set(names)
        found = [
            ([f for f in functions if names[i] in (f.name, f.key) or f.name not in exact], [i])
            for functions, (i,) in found
        ]
        found += [([function], parts) for function, parts in self.components(names).items()]
        return [(functions, columns) for functions, columns in found if functions]

    def value_columns(self, function: Declared, names: Sequence[str]) -> list[int]:
        """Those whose headers say that they hold the function's values."""
        named = next((columns for functions, columns in self.targets(names) if function in functions), None)
        return named or [i for i, name in enumerate(names) if name.casefold() == VALUE_HEADER]

    def names_argument(self, name: str) -> bool:
        return self.names_column(name) and not self.functions(name)

    def unmatched(self, headers: Array, index: int, noun: str = "column") -> Diagnostic:
        name = str(headers.values[index])
        what = f"the {noun} {headers.shown(index)}" if name else f"column {index + 1}, which has no header,"
        return headers.warning(index, f"{what} matches nothing, and is ignored", self.guess(name))
