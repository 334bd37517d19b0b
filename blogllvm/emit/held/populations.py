"""The objects of a held type. An object keeps its number for as long as it exists."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from blogllvm_rt import random
from blogllvm_rt.arrays import Column
from blogllvm_rt.lists import Numbers, Roster
from blogllvm_rt.staging import Bool, Int, Table, for_range
from blogllvm_rt.staging.maths import assume

from ...analysis.holding import KnownOrigin
from ...core.model import Family, ObjectType
from ...program.protocol import NULL
from ..evaluation.leaves import Listing
from ..names import own


class Population:
    """An open population gains and loses objects. In a closed one, the evidence names them all."""

    def __init__(self, declared: ObjectType, known: KnownOrigin | None) -> None:
        name = own(declared.type.name)
        self.declared, self.is_open = declared, not declared.pinned
        self.first_generated = len(declared.distinct)
        self.roster, self.numbers = Roster(name), Numbers(name)
        self.origins = {function: Column(Int, own(function)) for function in declared.origins}
        self.known_origins = {known.function: Table(Int, f"{known.function}.known", known.values)} if known else {}
        self._statement = Column(Int, f"{name}.statement")

    def reserve(self, limit: Int | int) -> None:
        for column in (*self.origins.values(), *[self._statement] * (len(self.declared.statements) > 1)):
            column.reserve(limit)
        if self.is_open:
            self.roster.reserve(limit)

    def set_up(self) -> None:
        self.reserve(self.declared.named_count + 1)
        with for_range(-1, self.first_generated, "distinct") as obj:
            for column in self.origins.values():
                column[obj] = NULL

    def empty(self) -> None:
        """Leave only the distinct objects, which keep the first places in the list."""
        self.roster.clear()
        self.numbers.reset(self.first_generated)
        with for_range(0, self.first_generated, "distinct") as obj:
            self.roster.append(obj)

    @property
    def listing(self) -> Listing:
        if self.is_open:
            return Listing(self.roster.size.value, self._at, self.roster.has)
        count = self.declared.named_count
        return Listing(Int(count), lambda index: index, lambda word: word.below(count))

    def _at(self, position: Int) -> Int:
        obj = self.roster[position]
        assume(obj >= 0)
        return obj

    @property
    def generated_count(self) -> Int:
        return self.listing.count - self.first_generated

    @contextmanager
    def each_generated(self) -> Iterator[Int]:
        objects = self.listing
        with for_range(self.first_generated, objects.count, self.declared.type.name) as position:
            yield Int(objects.at(position))

    def enrol(self, obj: Int) -> None:
        """The list must stay in uniformly random order, since sweeps follow it."""
        self.roster.insert(self.first_generated + random.below(self.generated_count + 1), obj)

    def statement_of(self, obj: Int) -> Int:
        return self._statement[obj] if len(self.declared.statements) > 1 else Int(0)

    def comes_from(self, obj: Int, statement: Family) -> Bool:
        if len(self.declared.statements) == 1:
            return Bool(True)
        return self.statement_of(obj) == self.declared.statements.index(statement.name)

    def origins_of(self, obj: Int, statement: Family) -> list[Int]:
        return [self.origins[function][obj] for function in statement.origins]

    def set_origins(self, obj: Int, statement: Family, arguments: Sequence[Int]) -> None:
        given = dict(zip(statement.origins, arguments, strict=True))
        self.restore(
            obj, Int(self.declared.statements.index(statement.name)), [given.get(f, Int(NULL)) for f in self.origins]
        )

    def set_statement(self, obj: Int, statement: Int) -> None:
        if len(self.declared.statements) > 1:
            self._statement[obj] = statement

    def restore(self, obj: Int, statement: Int, origins: Sequence[Int]) -> None:
        self.set_statement(obj, statement)
        for column, origin in zip(self.origins.values(), origins, strict=True):
            column[obj] = origin
