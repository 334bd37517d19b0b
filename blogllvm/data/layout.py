"""Which cells are a function's arguments, and which are its values."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import BlogError, Diagnostic
from ..library.types import Kind, Type
from .bound import Declared, Schema
from .delimited import read_table
from .headers import NAME_HEADERS, VALUE_HEADER, Vocabulary
from .numerals import is_plain
from .shapes import Array, Delimited, Keyed, Shape, Table, first, span_of
from .snapshots import header_array

Parameter = tuple[str, Type]
_COMPONENT = re.compile(r"(.+?)(?:\[(\d+)\]|[._ ]?(\d+))")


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

    schema: Schema
    assignments: list[Assignment] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def add(self, name: str | None, shape: Shape, *, strict: bool = True) -> None:
        """Unless `strict`, a key that matches nothing is only a warning, as a column is."""
        if isinstance(shape, Delimited):
            shape = read_table(shape.source, Vocabulary(self.schema))
            self.warnings += shape.warnings
        if name is None:
            self._unnamed(shape, strict)
            return
        functions = self._functions(name)
        is_table = isinstance(shape, Table) or (isinstance(shape, Keyed) and not functions)
        if name in self.schema.objects and (is_table or not functions):
            self._table(_as_table(shape, name), Type(name, Kind.OBJECT))
        elif functions:
            self._overloaded(functions, shape)
        else:
            raise BlogError(
                Diagnostic(f"the model has no function or type `{name}`", span_of(shape), self._guess(name))
            )

    def _functions(self, name: str, any_case: bool = False) -> list[Declared]:
        found = [function for function in self.schema.functions if name in (function.name, function.key)]
        if found or not any_case:
            return found
        found = [function for function in self.schema.functions if function.name.casefold() == name.casefold()]
        return found if len({function.name for function in found}) == 1 else []

    def _guess(self, name: str) -> str | None:
        known = [*(function.name for function in self.schema.functions), *self.schema.objects]
        close = [each for each in known if each.casefold() == name.casefold()] or difflib.get_close_matches(
            name, known, 1
        )
        return f"did you mean `{close[0]}`?" if close and close[0] != name else None

    def _is_argument_header(self, name: str) -> bool:
        return not self._functions(name) and Vocabulary(self.schema).names_column(name)

    def _unnamed(self, shape: Shape, strict: bool) -> None:
        if isinstance(shape, Table):
            self._table(shape, None)
            return
        if not isinstance(shape, Keyed) or shape.keys.counts or shape.keys.values.ndim > 1:
            hint = "give the name of a function with it, as in `--data NAME=FILE`"
            raise BlogError(Diagnostic("this data has no names in it", span_of(shape), hint))
        names = [str(name) for name in shape.keys.values.tolist()]
        items = [shape.item(index) for index in range(len(names))]
        # Lists beside a list of arguments are the columns of one table.
        lists = {i: item for i, item in enumerate(items) if isinstance(item, Array) and item.values.ndim}
        lengths = {len(item) for i, item in lists.items() if self._is_argument_header(names[i])}
        grouped: set[int] = set()
        for length in sorted(lengths):
            group = [i for i, item in lists.items() if len(item) == length and self._can_be_column(names[i])]
            if any(self._functions(names[i]) for i in group):
                grouped.update(group)
                self._table(Table(shape.keys[group], tuple(lists[i] for i in group)), None, lists_types=True)
        rest = [i for i in range(len(names)) if i not in grouped]
        known = [i for i in rest if self._functions(names[i]) or names[i] in self.schema.objects]
        if not known and not grouped and not strict and _is_columnar(shape):
            self._table(_as_table(shape, ""), None)
            return
        for i in rest:
            if i in known or strict or not (known or grouped):
                self.add(names[i], items[i])
            else:
                self._unmatched(shape.keys, i, "key")

    def _can_be_column(self, name: str) -> bool:
        return self._is_argument_header(name) or any(function.parameters for function in self._functions(name))

    def _unmatched(self, headers: Array, index: int, noun: str = "column") -> None:
        name = str(headers.values[index])
        what = f"the {noun} {headers.shown(index)}" if name else f"column {index + 1}, which has no header,"
        self.warnings.append(headers.warning(index, f"{what} matches nothing, and is ignored", self._guess(name)))

    def _overloaded(self, functions: Sequence[Declared], shape: Shape) -> None:
        fitting, errors = [], []
        for function in functions:
            trial = Layout(self.schema)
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
            if len(shape.keys) and _is_columnar(shape) and function.name in shape.keys.values.tolist():
                self._named_table(function, _as_table(shape, function.name), given)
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
        own = [i for i, name in enumerate(names) if function in self._functions(name, any_case=True)]
        own = [i for i in own if names[i] == function.name] or own
        own = own or self._components(names).get(function, []) or [i for i, n in enumerate(names) if n == VALUE_HEADER]
        columns = _Columns(self, table, own)
        keys = columns.arguments(parameters)
        if not own:
            own = [i for i in range(len(names)) if i not in keys and i != columns.row_labels]
            keys, own = _by_position(function, parameters, table, keys, own)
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
        columns.report_unused([*own, *keys], counts_rows=None in keys)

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

    def _components(self, names: Sequence[str]) -> dict[Declared, list[int]]:
        """Columns such as `Position[0]` and `Position[1]`, which make a vector."""
        found: dict[Declared, list[tuple[int, int]]] = {}
        for i, name in enumerate(names):
            if not self._functions(name) and (match := _COMPONENT.fullmatch(name)):
                for function in self._functions(match[1], any_case=True):
                    if function.type.kind is Kind.MATRIX:
                        found.setdefault(function, []).append((int(match[2] or match[3]), i))
        return {function: [i for _, i in sorted(parts)] for function, parts in found.items()}

    def _table(self, table: Table, about: Type | None, lists_types: bool = False) -> None:
        """Each header that names a function gives it that column."""
        names = table.names
        targets = [(self._functions(name), [i]) for i, name in enumerate(names)]
        targets = [
            (found or ([] if self._is_argument_header(names[i]) else self._functions(names[i], any_case=True)), [i])
            for found, (i,) in targets
        ]
        targets += [([function], parts) for function, parts in self._components(names).items()]
        targets = [(functions, own) for functions, own in targets if functions]
        if not targets and about is None:
            hint = next(filter(None, map(self._guess, names)), "name the function, as in `--data NAME=FILE`")
            found = (
                "the headers are " + ", ".join(f"`{name}`" for name in names[:8]) if any(names) else "it has no header"
            )
            raise BlogError(Diagnostic(f"no column is named after a function: {found}", span_of(table), hint))
        columns = _Columns(self, table, [i for _, own in targets for i in own if names[i] not in self.schema.objects])
        subject = columns.arguments([("", about)])[0] if about else None
        if about and subject is None and len(names) == 1 and not targets:
            subject = 0
        plans = []
        for functions, own in targets:
            function = _chosen(functions, columns, about, table.headers[own])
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
            if lists_types and name in self.schema.objects and i not in used:
                self.listings.append(Listing(Type(name, Kind.OBJECT), table.columns[i], True))
                used.append(i)
        columns.report_unused(used, counts_rows)

    def _without_spacing(self, table: Table, could_be_missing: bool) -> Table:
        if table.blank is None:
            return table
        if not could_be_missing:
            return replace(table, columns=tuple(column[~table.blank] for column in table.columns), blank=None)
        message = "this blank row counts as a row whose values are missing, so it shifts the rows below"
        self.warnings.append(table.columns[0].warning(first(table.blank), message, "delete it, or write NA in it"))
        return table


class _Columns:
    """The columns of a table that could be arguments."""

    def __init__(self, layout: Layout, table: Table, taken: Sequence[int]) -> None:
        self._layout, self._table, self._names = layout, table, table.names
        self._free = [i for i, column in enumerate(table.columns) if i not in taken and column.values.ndim == 1]
        # R and pandas write their row labels first, without a header.
        has_labels = len(self._names) > 1 and not self._names[0] and bool(self._names[-1])
        self.row_labels = 0 if has_labels and 0 in self._free else None

    def arguments(self, parameters: Sequence[Parameter], own: Sequence[int] = ()) -> list[int | None]:
        """A column for each parameter, or None."""
        keys: list[int | None] = [None] * len(parameters)
        functions = self._layout.schema.functions
        for rule in range(5):
            for place, (name, type) in enumerate(parameters):
                if keys[place] is not None:
                    continue
                if rule == 3:  # as another function calls a parameter of this type
                    wanted = {other for f in functions for other, its in f.parameters if its == type}
                    wanted -= {other for other, _ in parameters}
                elif rule == 4:
                    wanted = set(NAME_HEADERS) if type.kind is Kind.OBJECT else set()
                else:
                    wanted = ({name}, {type.name}, {name.casefold(), type.name.casefold()})[rule]
                names = [each.casefold() if rule in (2, 4) else each for each in self._names]
                free = (i for i in self._free if i not in keys and i not in own)
                matches = [i for i in free if names[i] and names[i] in wanted]
                if rule == 4:
                    matches.sort(key=lambda i: names[i] != NAME_HEADERS[0])
                if matches and (rule != 3 or len(matches) == 1):
                    keys[place] = matches[0]
        if self.row_labels is not None and None in keys and not _are_numbers(self._table.columns[self.row_labels]):
            place = keys.index(None)
            if parameters[place][1].kind in (Kind.OBJECT, Kind.STRING):
                keys[place] = self.row_labels
        return keys

    def report_unused(self, used: Sequence[int | None], counts_rows: bool) -> None:
        layout, headers = self._layout, self._table.headers
        for i, name in enumerate(self._names):
            if i in used or layout._functions(name):
                continue
            if i != self.row_labels:
                layout._unmatched(headers, i)
            elif counts_rows and not _number_the_rows(self._table.columns[i]):
                message = "these row labels are ignored, and the rows are counted from 0"
                layout.warnings.append(headers.warning(i, message, "to use them, name the column after the parameter"))


def _are_numbers(column: Array) -> bool:
    return not column.is_text or all(map(is_plain, column.values[~column.missing][:100].tolist()))


def _number_the_rows(column: Array) -> bool:
    labels = column.values[~column.missing]
    try:
        labels = labels.astype(np.int64)
    except (ValueError, OverflowError):
        return False
    return not len(labels) or bool(labels[0] in (0, 1) and (np.diff(labels) == 1).all())


def _by_position(
    function: Declared, parameters: Sequence[Parameter], table: Table, keys: list[int | None], rest: list[int]
) -> tuple[list[int | None], list[int]]:
    """Leading columns of names are arguments whatever their headers, and so is the index of a pandas Series."""
    keys, rest = list(keys), list(rest)
    for place, (_, type) in enumerate(parameters):
        if keys[place] is not None or len(rest) < 2:
            continue
        column = table.columns[rest[0]]
        is_names = type.kind in (Kind.OBJECT, Kind.STRING) and not _are_numbers(column)
        is_names &= function.type.kind not in (Kind.OBJECT, Kind.STRING) or len(rest) == keys.count(None) + 1
        is_index = not column.is_text and not table.names[rest[0]] and len(rest) == keys.count(None) + 1
        if is_names or is_index:
            keys[place] = rest.pop(0)
    return keys, rest


def _chosen(functions: Sequence[Declared], columns: _Columns, about: Type | None, header: Array) -> Declared:
    """Of functions that share a name, the one whose parameters the table has."""

    def merit(function: Declared) -> tuple[bool, int]:
        keys = columns.arguments(function.parameters)
        return any(type == about for _, type in function.parameters), len(keys) - 2 * keys.count(None)

    ranked = sorted(functions, key=merit, reverse=True)
    if len(ranked) > 1 and merit(ranked[0]) == merit(ranked[1]):
        hint = "write one in full: " + " or ".join(f"`{function.key}`" for function in functions)
        raise header.error(0, f"several functions are called `{ranked[0].name}`", hint)
    return ranked[0]


def _is_columnar(shape: Keyed) -> bool:
    items = shape.items
    return isinstance(items, tuple) and all(isinstance(i, Array) and i.values.ndim for i in items)


def _as_table(shape: Shape, name: str) -> Table:
    """A mapping of columns, or a plain list, which is one column called `name`."""
    if isinstance(shape, Table):
        return shape
    if isinstance(shape, Array) and shape.values.ndim == 1:
        return Table(header_array([name], str(span_of(shape))), (shape,))
    if isinstance(shape, Keyed) and isinstance(shape.items, tuple) and not shape.keys.counts:
        headers = shape.keys.values.tolist()
        if _is_columnar(shape):
            columns = [item for item in shape.items if isinstance(item, Array)]
            for header, column in zip(headers, columns, strict=True):
                if len(column) != len(columns[0]):
                    message = f"`{header}` has {len(column):,} values, but `{headers[0]}` has {len(columns[0]):,}"
                    raise BlogError(Diagnostic(message, span_of(column)))
            return Table(shape.keys, tuple(columns))
        if len(keyed := list(_keyed_columns(shape.items))) == len(headers) + 1:
            return Table(header_array(["", *map(str, headers)], str(span_of(shape))), tuple(keyed))
    hint = "give a data frame, a mapping of columns, a list of records, or a list of names"
    raise BlogError(Diagnostic(f"the data for `{name}` is not a table", span_of(shape), hint))


def _keyed_columns(items: Sequence[Shape]) -> Iterator[Array]:
    """The keys, and then each mapping's values, for as long as all have the same keys. So pandas writes JSON."""
    if items and isinstance(items[0], Keyed):
        yield (keys := items[0].keys)
        for item in items:
            if (
                isinstance(item, Keyed)
                and isinstance(item.items, Array)
                and np.array_equal(item.keys.values, keys.values)
            ):
                yield item.items


def _misfit(function: Declared, shape: Shape, found: str, hint: str | None = None) -> BlogError:
    count = len(function.parameters)
    takes = {0: "no arguments", 1: "1 argument"}.get(count, f"{count} arguments")
    return BlogError(Diagnostic(f"`{function.name}` takes {takes}, but {found}", span_of(shape), hint))


def _headers_hint(function: Declared) -> str:
    headers = [*(name or type.name for name, type in function.parameters), function.name]
    return "give the file a header with " + ", ".join(f"`{header}`" for header in headers)
