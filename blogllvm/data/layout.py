"""Which cells are a function's arguments, and which are its values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import BlogError, Diagnostic
from ..library.types import Kind, Type
from .bound import Declared
from .columns import Columns, by_position, chosen
from .delimited import read_table
from .shapes import Array, Delimited, Keyed, Shape, Table, first, span_of
from .tabulation import as_table, is_columnar
from .versions import without_version
from .vocabulary import Vocabulary

_IF_A_WORLD = "if this is a world, start from it with --init (init= in Python)"


@dataclass(frozen=True, eq=False)
class Assignment:
    function: Declared
    arguments: tuple[Array, ...]
    values: tuple[Array, ...]  # one, or for matrices, those to be joined along a new last axis


@dataclass(frozen=True, eq=False)
class Listing:
    """Rows that stand for the objects of a type."""

    type: Type
    names: Array
    is_explicit: bool  # the user gave the type's name


@dataclass(eq=False)
class Layout:
    """What one piece of data says."""

    words: Vocabulary
    assignments: list[Assignment] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def add(self, name: str | None, shape: Shape, *, strict: bool = True) -> None:
        """Unless `strict`, a key that matches nothing is only a warning, as a column is."""
        if isinstance(shape, Delimited):
            shape = read_table(shape.source, self.words, name)
            self.warnings += shape.warnings
        shape = without_version(shape)
        if name is None:
            self._unnamed(shape, strict)
            return
        functions = self.words.functions(name)
        is_table = isinstance(shape, Table) or (isinstance(shape, Keyed) and not functions)
        if name in self.words.schema.objects and (is_table or not functions):
            table = as_table(shape, name)
            if isinstance(shape, Keyed) and not self.words.score(table.names):
                hint = "give a list of records, or a mapping from each function's name to its values"
                raise BlogError(Diagnostic(f"no key of the data for `{name}` names a function", span_of(shape), hint))
            self._table(table, Type(name, Kind.OBJECT))
        elif functions:
            self._overloaded(functions, shape)
        else:
            guess = _IF_A_WORLD if name == "format" else self.words.guess(name)
            raise BlogError(Diagnostic(f"the model has no function or type `{name}`", span_of(shape), guess))

    def _unnamed(self, shape: Shape, strict: bool) -> None:
        if isinstance(shape, Table):
            self._table(shape, None)
            return
        if not isinstance(shape, Keyed) or shape.keys.counts or shape.keys.values.ndim > 1:
            hint = "give the name of a function with it, as in `--data NAME=FILE`"
            raise BlogError(Diagnostic("this data has no names in it", span_of(shape), hint))
        names = [str(name) for name in shape.keys.values.tolist()]
        items = [shape.item(index) for index in range(len(names))]
        if all(isinstance(item, Keyed) for item in items) and any(
            self.words.names_argument(name) and name not in self.words.schema.objects for name in names
        ):
            self._table(as_table(shape, names[0]), None)
            return
        # Lists beside a list of arguments are the columns of one table.
        lists = {i: item for i, item in enumerate(items) if isinstance(item, Array) and item.values.ndim}
        lengths = {len(item) for i, item in lists.items() if self.words.names_argument(names[i])}
        grouped: set[int] = set()
        for length in sorted(lengths):
            group = [i for i, item in lists.items() if len(item) == length and self._can_be_column(names[i])]
            if any(self.words.functions(names[i]) for i in group):
                grouped.update(group)
                self._table(Table(shape.keys[group], tuple(lists[i] for i in group)), None, lists_types=True)
        rest = [i for i in range(len(names)) if i not in grouped]
        known = [i for i in rest if self.words.functions(names[i]) or names[i] in self.words.schema.objects]
        if not known and not grouped and not strict and is_columnar(shape):
            self._table(as_table(shape, ""), None)
            return
        for i in rest:
            if i in known or strict or not (known or grouped):
                self.add(names[i], items[i])
            else:
                self.warnings.append(self.words.unmatched(shape.keys, i, "key"))

    def _can_be_column(self, name: str) -> bool:
        return self.words.names_argument(name) or any(function.parameters for function in self.words.functions(name))

    def _overloaded(self, functions: Sequence[Declared], shape: Shape) -> None:
        fitting, errors = [], []
        for function in functions:
            trial = Layout(self.words)
            try:
                trial._function(function, shape, ())
                fitting.append(trial)
            except BlogError as error:
                errors.append(error)
        if not fitting:
            raise errors[0]
        if len(fitting) > 1:
            hint = "name one in full: " + " or ".join(f"`{function.key}`" for function in functions)
            raise BlogError(Diagnostic(f"several functions are called `{functions[0].name}`", span_of(shape), hint))
        self.assignments += fitting[0].assignments
        self.warnings += fitting[0].warnings

    def _function(self, function: Declared, shape: Shape, given: tuple[Array, ...]) -> None:
        """`given` holds the first arguments, one cell each, which enclosing keys have settled."""
        if isinstance(shape, Array):
            self._array(function, shape, given)
        elif isinstance(shape, Table):
            self._named_table(function, shape, given)
        else:
            assert isinstance(shape, Keyed)
            keys = (
                [shape.keys]
                if shape.keys.values.ndim == 1
                else [shape.keys[:, i] for i in range(shape.keys.values.shape[1])]
            )
            left = len(function.parameters) - len(given) - len(keys)
            names = shape.keys.values.tolist() if len(keys) == 1 and shape.keys.is_text else []
            if function.name in names and not given and not any(map(self.words.names_argument, names)):
                self._function(function, shape.item(names.index(function.name)), given)  # a file with several names
            elif function.name in names and is_columnar(shape):
                self._named_table(function, as_table(shape, function.name), given)
            elif left < 0 or (left and isinstance(shape.items, Array)):
                raise _misfit(function, shape, f"the keys here give {len(given) + len(keys)}")
            elif isinstance(shape.items, Array):
                self._assign(function, given, keys, [shape.items])
            else:
                for i, item in enumerate(shape.items):
                    self._function(function, item, (*given, *(key[i : i + 1] for key in keys)))

    def _assign(
        self, function: Declared, given: Sequence[Array], arguments: Sequence[Array], values: Sequence[Array]
    ) -> None:
        repeated = (argument[np.zeros(len(values[0]), np.int64)] for argument in given)
        self.assignments.append(Assignment(function, (*repeated, *arguments), tuple(values)))

    def _array(self, function: Declared, array: Array, given: tuple[Array, ...]) -> None:
        axes, shape = len(function.parameters) - len(given), array.values.shape
        if not array.values.size:
            self.assignments.append(Assignment(function, (), ()))
            return
        if axes == 1 and shape[1:] == (2,) and array.is_text and function.type.kind is not Kind.MATRIX:
            self._assign(function, given, [array[:, 0]], [array[:, 1]])  # pairs of a name and a value
            return
        if function.type.kind is not Kind.MATRIX:
            while len(shape) > axes and 1 in shape:
                shape = shape[:-1] if shape[-1] == 1 else shape[: shape.index(1)] + shape[shape.index(1) + 1 :]
        if not 0 <= len(shape) - axes <= (2 if function.type.kind is Kind.MATRIX else 0):
            found = f"has the shape {array.values.shape}" if array.values.ndim else "is a single value"
            raise _misfit(function, array, f"this data {found}")
        values = array.reshape(-1, *shape[axes:])
        indices = np.unravel_index(np.arange(len(values)), shape[:axes]) if axes else ()
        self._assign(function, given, [values.positions(index.astype(np.int64)) for index in indices], [values])

    def _named_table(self, function: Declared, table: Table, given: tuple[Array, ...]) -> None:
        parameters, names = function.parameters[len(given) :], table.names
        own = self.words.value_columns(function, names)
        columns = Columns(self.words, table, own)
        keys = columns.arguments(parameters)
        if not own:
            own = [i for i in range(len(names)) if i not in keys and i != columns.row_labels]
            keys, own = by_position(function, parameters, table, keys, own)
        if not own:
            raise BlogError(Diagnostic(f"no column is left for the values of `{function.name}`", span_of(table)))
        table = self._without_spacing(table, None in keys and function.kind != "fixed")
        values, open_places = [table.columns[i] for i in own], keys.count(None)
        arguments = [values[0].positions() if key is None else table.columns[key] for key in keys]
        is_matrix = function.type.kind is Kind.MATRIX
        if not len(values[0]):
            self.assignments.append(Assignment(function, (), ()))
        elif is_matrix and not parameters:
            self._assign(function, given, [], [column[np.newaxis] for column in values])
        elif open_places <= 1 and (is_matrix or len(own) == 1):
            self._assign(function, given, arguments, values)
        elif not is_matrix and keys[-1:] == [None] and open_places <= 2 and len(parameters) > 1:
            self._grid(function, given, arguments[:-1], table, own)
        elif len(parameters) == 1 and keys == [None] and len(values[0]) == 1:
            self._grid(function, given, [], table, own)
        else:
            raise _misfit(function, table, f"this table has {len(names)} columns", _headers_hint(function))
        self.warnings += columns.unused([*own, *keys], counts_rows=None in keys)

    def _grid(
        self, function: Declared, given: Sequence[Array], rows: Sequence[Array], table: Table, own: Sequence[int]
    ) -> None:
        """The last argument runs across the columns."""
        names = [table.names[i] for i in own]
        is_named = all(names) and (function.parameters[-1][1].kind is not Kind.INTEGER or all(map(str.isdigit, names)))
        is_named &= function.parameters[-1][1].kind is Kind.INTEGER or names != list(map(str, range(len(names))))
        for position, i in enumerate(own):
            column = table.columns[i]
            last = (
                table.headers[np.full(len(column), i)] if is_named else column.positions(np.full(len(column), position))
            )
            self._assign(function, given, [*rows, last], [column])

    def _table(self, table: Table, about: Type | None, lists_types: bool = False) -> None:
        """Each header that names a function gives it that column."""
        names = table.names
        targets = self.words.targets(names)
        if not targets and about is None:
            hint = next(filter(None, map(self.words.guess, names)), "name the function, as in `--data NAME=FILE`")
            found = (
                "the headers are " + ", ".join(f"`{name}`" for name in names[:8]) if any(names) else "it has no header"
            )
            raise BlogError(Diagnostic(f"no column is named after a function: {found}", span_of(table), hint))
        taken = [i for _, own in targets for i in own if names[i] not in self.words.schema.objects]
        columns = Columns(self.words, table, taken)
        subject = columns.arguments([("", about)])[0] if about else None
        if about and subject is None and len(names) == 1 and not targets:
            subject = 0
        plans = []
        for functions, own in targets:
            function = chosen(functions, columns, about, table.headers[own])
            keys = columns.arguments(function.parameters, own)
            if about and [type for _, type in function.parameters] == [about]:
                subject = keys[0] if subject is None else subject
                keys = [subject]
            if keys.count(None) > 1:
                raise _misfit(function, table, "this table has no column for some", _headers_hint(function))
            plans.append((function, keys, own))
        kinds = {tuple(type for _, type in function.parameters) for function, _, _ in plans}
        only = next(iter(kinds)) if len(kinds) == 1 else ()
        implied = only[0] if about is None and len(only) == 1 and only[0].kind is Kind.OBJECT else None
        counts_rows = any(None in keys for _, keys, _ in plans) or (about is not None and subject is None)
        has_fixed = any(function.kind == "fixed" and function.parameters for function, _, _ in plans)
        table = self._without_spacing(table, counts_rows and not has_fixed)
        rows = table.columns[0].positions() if table.columns else table.headers.positions()
        for function, keys, own in plans:
            values = [table.columns[i] for i in own]
            if function.type.kind is Kind.MATRIX and not function.parameters:
                values = [column[np.newaxis] for column in values]
            arguments = [values[0].positions() if key is None else table.columns[key] for key in keys]
            self._assign(function, (), arguments, values)
        if implied:
            subject = plans[0][1][0]
        if listed := about or implied:
            self.listings.append(Listing(listed, rows if subject is None else table.columns[subject], bool(about)))
        used = [subject, *(i for _, keys, own in plans for i in (*keys, *own))]
        for i, name in enumerate(names):
            if lists_types and name in self.words.schema.objects and i not in used:
                self.listings.append(Listing(Type(name, Kind.OBJECT), table.columns[i], True))
                used.append(i)
        self.warnings += columns.unused(used, counts_rows)

    def _without_spacing(self, table: Table, could_be_missing: bool) -> Table:
        if table.blank is None:
            return table
        if not could_be_missing:
            return replace(table, columns=tuple(column[~table.blank] for column in table.columns), blank=None)
        message = "this blank row counts as a row whose values are missing, so it shifts the rows below"
        self.warnings.append(table.columns[0].warning(first(table.blank), message, "delete it, or write NA in it"))
        return table


def _misfit(function: Declared, shape: Shape, found: str, hint: str | None = None) -> BlogError:
    count = len(function.parameters)
    takes = {0: "no arguments", 1: "1 argument"}.get(count, f"{count} arguments")
    return BlogError(Diagnostic(f"`{function.name}` takes {takes}, but {found}", span_of(shape), hint))


def _headers_hint(function: Declared) -> str:
    headers = [*(name or type.name for name, type in function.parameters), function.name]
    return "give the file a header with " + ", ".join(f"`{header}`" for header in headers)
