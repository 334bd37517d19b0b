"""Read the table of a given world, whose form `program.storage` describes, and complain of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from blogllvm_rt import strings
from blogllvm_rt.arrays import Stack
from blogllvm_rt.faults import fail
from blogllvm_rt.matrices import heap, interning
from blogllvm_rt.staging import Bool, Cell, Int, Table, Var, for_range, otherwise, select, when
from blogllvm_rt.weights import LEAST_SLACK, LOG_SLACK, SLACK

from ...core.model import Family, Model, Role
from ...library.types import MATRIX, STRING, Type
from ...program.storage import GIVEN, GIVEN_FLAGS, SECTION_WORDS, Storage
from ..evaluation.access import Parts, as_fault, naming_at
from ..matrices.collection import add_roots, has_matrices
from ..observations import UNMET
from ..values import Val, Word, from_bits

ROUNDS = 200  # of drawing values again, before the objects are drawn again too
_FEWEST_ROUNDS = 400  # in all, however large the world
_ROUNDS_MADE = Cell(Int, "given.rounds")
_MADE = Stack(Int, "given.made")  # the word of each string and matrix
_HINT = "Change that value or those that it depends on, or leave them out, so that they are drawn."
_UNLUCKY_HINT = "No way was found to draw what the world leaves out. Give more of the world, or less."


def be_lenient() -> None:
    """A tree that fails is then no fault of the model."""
    SLACK.value, LOG_SLACK.value = LEAST_SLACK, -60


def has_tried_enough(work: Int, budget: int) -> Bool:
    """Call this once in each round."""
    _ROUNDS_MADE.value += 1
    return (work > budget) & (_ROUNDS_MADE.value > _FEWEST_ROUNDS)


class GivenTable:
    def __init__(self, model: Model, storage: Storage) -> None:
        self._model, self.storage = model, storage
        self._families = {family.name: n for n, family in enumerate(storage.families, 1 + len(storage.types))}
        self._types = {stored.name: n for n, stored in enumerate(storage.types, 1)}
        self._words = Table(Int, GIVEN, [0] * (GIVEN_FLAGS + SECTION_WORDS))
        self._used = {type for family in storage.families for type in (*family.parameters, family.type)}
        if has_matrices(model):
            add_roots(self._each_matrix)

    @property
    def has_held(self) -> Bool:
        return self._words[0] != 0

    @property
    def has_general(self) -> Bool:
        return self._words[1] != 0

    @property
    def has_all_objects(self) -> Bool:
        return self._words[2] != 0

    def has_values(self, family: Family) -> bool:
        return family.name in self._families and family.role is not Role.NUMBER

    def census(self, type_name: str) -> Int:
        return self._heading(self._types[type_name], 2)

    def _heading(self, section: int, position: int) -> Int:
        return self._words[GIVEN_FLAGS + SECTION_WORDS * section + position]

    @contextmanager
    def _rows(self, section: int, width: int) -> Iterator[list[Int]]:
        with for_range(0, self._heading(section, 1), "row") as row:
            yield [self._words[self._heading(section, 0) + row * width + column] for column in range(width)]

    @contextmanager
    def each_value(self, family: Family) -> Iterator[tuple[list[Int], Int]]:
        """The bits of the arguments, and of the value."""
        types = [*(local.type for local in family.parameters), family.type]
        with self._rows(self._families[family.name], len(types)) as row:
            *arguments, value = map(self._bits, types, row)
            yield arguments, value

    @contextmanager
    def each_object(self, type_name: str) -> Iterator[tuple[Int, Int, dict[str, Int]]]:
        """Its word, the index of its statement, and its origins."""
        origins = self._model.types[type_name].origins
        with self._rows(self._types[type_name], 2 + len(origins)) as (obj, statement, *words):
            yield obj, statement, {f: self._bits(origins[f], word) for f, word in zip(origins, words, strict=True)}

    def _bits(self, type: Type, word: Int) -> Int:
        if type not in (STRING, MATRIX) or type not in self._used:
            return word
        return select(word < 0, word, _MADE[word * 2])

    def make_constants(self) -> None:
        """Emit this before anything else reads the table."""
        if not self._used & {STRING, MATRIX}:
            return
        _MADE.reserve(1)
        at = Var(self._heading(0, 0), "at")
        with for_range(0, self._heading(0, 1), "constant"):
            rows, columns, first = self._words[at.value], self._words[at.value + 1], at.value + 2
            at.value = first + rows * select(columns < 0, Int(1), columns)
            with when(columns < 0, "string"):
                if STRING in self._used:
                    strings.prepare(self._model.pool.strings)
                    _MADE.push(strings.spell(rows, lambda position: self._words[first + position]))
            with otherwise():
                if MATRIX in self._used:
                    matrix = heap.create(rows, columns, heap.State.TEMPORARY)
                    with for_range(0, rows * columns, "entry") as entry:
                        matrix[0, entry] = self._words[first + entry].bits_as_real()
                    _MADE.push(interning.kept(heap.seal(matrix)))
            _MADE.push((columns >= 0).to_int())

    def _each_matrix(self, visit: Callable[[Int], None]) -> None:
        with for_range(0, _MADE.size.value >> 1, "constant") as row, when(_MADE[row * 2 + 1] != 0, "matrix"):
            visit(_MADE[row * 2])


def _variable(family: Family, arguments: Sequence[Int]) -> Parts:
    return naming_at(family, [*map(from_bits, (local.type for local in family.parameters), arguments)])


def _complain(parts: Parts, family: Family, observation: Int | None, hint: str) -> None:
    fault, details = as_fault(parts, family.span, hint)
    if observation is not None:
        UNMET.value = observation
    fail(replace(fault, at_unmet=observation is not None, of_given=True), *(detail.word for detail in details))


def refuse_other_value(family: Family, arguments: Sequence[Int], given: Word, observation: Int) -> None:
    parts = (*_variable(family, arguments), " is given as ", Val.of(family.type, given), ", against this observation")
    _complain(parts, family, observation, "Leave it out of the world, which need not repeat the evidence.")


def refuse(family: Family, arguments: Sequence[Int], value: Word, observation: Int, is_certain: Bool) -> None:
    """For a variable of no weight. It `is_certain` to have none if nothing that it reads is left to draw."""

    def complain(hint: str) -> None:
        if family.observations:
            with when(observation != 0, "observed"):
                subject = ("this observation",) if family.role is Role.HELPER else _variable(family, arguments)
                said = () if family.role is Role.HELPER else (" = ", Val.of(family.type, value))
                _complain(("the world rules out ", *subject, *said), family, observation, hint)
        subject = ("a name of this set",) if family.role is Role.HELPER else _variable(family, arguments)
        _complain((*subject, " cannot be ", Val.of(family.type, value), " in this world"), family, None, hint)

    with when(is_certain, "certain"):
        complain("Change the objects that it lists." if family.role is Role.NUMBER else _HINT)
    complain(_UNLUCKY_HINT)


def refuse_homeless(family: Family, observation: Int) -> None:
    hint = "List objects for them to come from, or leave out the types of their origins."
    _complain(("the world has no place for the objects of this observation",), family, observation, hint)
