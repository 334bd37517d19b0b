"""Turns bound data into constants: the values of fixed functions, and observations."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.varying import Varying

from ..core.data import Rows
from ..core.model import Family
from ..core.observations import Observed
from ..core.terms import Const, Origin, Read, Term
from ..data.bound import Values
from ..library.shapes import described
from ..library.types import BOOLEAN, REAL, TIMESTEP, Kind, Type, erased, shaped
from ..source import Span
from ..typecheck import typed
from .continuity import Continuity
from .knowledge import integer
from .matrices import widest
from .simplification import Simplifier
from .statements import Statements
from .translation import names_family

_NOT_CONSTANT = -1
_MOST_CELLS = 2**62
_NO_TIME = -1
_MOST_FIXED_ROWS = 8  # a matrix with more is taken for a table, whose length other data may change


class DataLowering:
    def __init__(self, model: typed.Model, simplifier: Simplifier, statements: Statements) -> None:
        self._model, self._simplifier, self._known = model, simplifier, simplifier.known
        self._statements, bound, pool = statements, model.data.bound, model.pool
        self._values = {values.function: values for values in bound.values}
        self._pooled = {
            Kind.STRING: np.array([pool.string(text) for text in bound.strings], np.int64),
            Kind.MATRIX: np.array(pool.given_matrices(bound.matrices), np.int64),
        }
        self._bulk: dict[str, Rows] = {}

    def _signature(self, values: Values) -> tuple[list[Type], Type]:
        function = self._model.functions[values.function]
        if isinstance(function, typed.OriginFunction):
            return [function.subject], function.type
        return [parameter.type for parameter in function.parameters], function.type

    def _constants(self, type_: Type, column: NDArray[Any]) -> NDArray[Any]:
        """An object that is no constant, since its set is not pinned, gives _NOT_CONSTANT."""
        if type_.kind in self._pooled:
            constants: NDArray[Any] = self._pooled[type_.kind][column]
            return constants
        if type_.kind is not Kind.OBJECT:
            return column
        pinned = (self._simplifier.pinned.get(names_family(k), -(2**62)) for k in range(len(self._model.set_evidence)))
        evidence, position = self._model.data.names[type_][column].T
        return np.asarray(np.maximum(np.array([*pinned, 0])[evidence] + position, _NOT_CONSTANT))

    def _rows(self, values: Values) -> tuple[Rows, NDArray[np.bool_]]:
        """With whether each row holds only constants."""
        parameters, type_ = self._signature(values)
        arguments, is_constant = np.empty_like(values.arguments), np.ones(len(values.values), bool)
        results = self._constants(type_, values.values)
        for position, parameter in enumerate(parameters):
            arguments[:, position] = self._constants(parameter, values.arguments[:, position])
        for own, column in zip([*parameters, type_], [*arguments.T, results], strict=True):
            if own.kind is Kind.OBJECT:
                is_constant &= column != _NOT_CONSTANT
        type_ = self._shaped(values.function, results) if type_.kind is Kind.MATRIX else erased(type_)
        return Rows(values.function, type_, arguments, results, values.place, self._times(values)), is_constant

    def _shaped(self, function: str, matrices: NDArray[Any]) -> Type:
        found = {self._known.pool.matrices[position].shape for position in np.unique(matrices).tolist()}
        type_ = widest(shaped(*shape) for shape in found)
        if type_.rows is None or type_.rows <= _MOST_FIXED_ROWS or len(matrices) > 1:
            return type_
        return shaped(Varying(type_.rows, f"{function}.height"), type_.columns)

    def _times(self, values: Values) -> NDArray[np.int64] | None:
        """For each row, the latest Timestep of a set that names one of its objects."""
        parameters, type_ = self._signature(values)
        of_sets = [self._statements.set_time(number) for number in range(len(self._model.set_evidence))]
        by_set = np.array([_NO_TIME if time is None else time for time in (*of_sets, None)], np.int64)
        times = np.full(len(values.values), _NO_TIME, np.int64)
        for own, column in zip([*parameters, type_], [*values.arguments.T, values.values], strict=True):
            if own.kind is Kind.OBJECT:
                times = np.maximum(times, by_set[self._model.data.names[own][column, 0]])
        return np.maximum(times, 0) if (times != _NO_TIME).any() else None

    def is_given(self, function: str) -> bool:
        return function in self._values

    def sets_used_by(self, function: str) -> list[str]:
        """The families of names that must be lowered before a fixed function's data."""
        parameters, type_ = self._signature(self._values[function])
        sets = enumerate(self._model.set_evidence)
        return [names_family(number) for number, entry in sets if entry.members.type in (*parameters, type_)]

    def fixed_rows(self, function: str) -> Rows:
        rows, is_constant = self._rows(self._values[function])
        if not is_constant.all():
            message = f"the fixed function `{function}` cannot take its values from objects that evidence names here"
            hint = "declare it as `random`, or use an engine other than lw and pf"
            self._known.error(message, rows.place(int(is_constant.argmin())), hint)
        elif rows.cell_count > _MOST_CELLS:
            self._known.error(f"the arguments of `{function}` lie too far apart", rows.place(0), "number them from 0")
        self._known.stop_on_errors()
        return rows

    def evidence(
        self, families: Mapping[str, Family], continuity: Continuity
    ) -> Iterator[tuple[Term, Term, Span, int | None]]:
        """The rows that must be observed one by one, as the model's own lines are. `observed` adds the others."""
        for name, values in self._values.items():
            function = self._model.functions[name]
            if isinstance(function, typed.FixedFunction) or not len(values.values):
                continue
            rows, is_constant = self._rows(values)
            if name in families and is_constant.all() and not continuity.borrowed(families[name].body):
                self._bulk[name] = rows
                continue
            parameters, type_ = self._signature(values)
            for row, (keys, value) in enumerate(zip(values.arguments.tolist(), values.values.tolist(), strict=True)):
                span = values.place(row)
                arguments = tuple(self._term(*pair, span) for pair in zip(parameters, keys, strict=True))
                subject: Term = Read(self._known.shapes.get(name, rows.type), name, arguments, span)
                if isinstance(function, typed.OriginFunction):
                    subject = Origin(rows.type, name, arguments[0])
                times = [key for key, own in zip(keys, parameters, strict=True) if own == TIMESTEP]
                times += [] if rows.times is None else [int(rows.times[row])]
                yield subject, self._term(type_, value, span), span, max(times, default=None)

    def _term(self, type_: Type, value: Any, span: Span) -> Term:
        if type_.kind is Kind.OBJECT:
            evidence, position = self._model.data.names[type_][value].tolist()
            return (
                Const(type_, position)
                if evidence < 0
                else Read(type_, names_family(evidence), (integer(position),), span)
            )
        if type_.kind in self._pooled:
            return self._known.constant(erased(type_), int(self._pooled[type_.kind][value]))
        return Const(erased(type_), bool(value) if type_ == BOOLEAN else float(value) if type_ == REAL else value)

    def _check_shapes(self, family: Family, rows: Rows) -> None:
        wanted = family.type.rows, family.type.columns
        for row, position in enumerate(rows.values.tolist()):
            found = self._known.pool.matrices[position].shape
            if any(size not in (None, given) for size, given in zip(wanted, found, strict=True)):
                message = f"`{family.name}` is {described(wanted)}, but this value is {described(found)}"
                self._known.error(message, rows.place(row))
                return

    def observed(self, family: Family) -> Family:
        if (rows := self._bulk.get(family.name)) is None:
            return family
        if family.type.kind is Kind.MATRIX:
            self._check_shapes(family, rows)
        listed = []
        for observation in family.observations:
            if (row := rows.find(observation.arguments)) is None:
                listed.append(observation)
            elif rows.value(row) != observation.value:
                message = "this value contradicts an observation in the model"
                self._known.error(message, rows.place(row), f"the other is at {observation.span}")
        return dataclasses.replace(family, observations=Observed(tuple(listed), rows, family.times))
