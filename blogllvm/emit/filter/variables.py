"""Find a variable in the particle under way or draw it, and weigh an observed one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from blogllvm_rt.arrays import Column
from blogllvm_rt.faults import DETAILS, MAX_DETAILS, PENDING, Limit, check_depth, check_stop, defer, fail, fail_if
from blogllvm_rt.particles import weighing
from blogllvm_rt.particles.directory import FLAG_BITS, HEAD, VALUE, Directory
from blogllvm_rt.staging import (
    Bool,
    Cell,
    Function,
    Int,
    Table,
    Var,
    for_range,
    load,
    native,
    only_if,
    otherwise,
    region,
    ret,
    select,
    store,
    when,
    word_at,
)
from blogllvm_rt.weights import Weight

from ...analysis.measures import is_mixed
from ...analysis.time.timeline import Observations
from ...core.graphs import components, is_cyclic
from ...core.model import Family, Role
from ...library.types import INTEGER
from ...plan.filtering import is_continuous
from ...program.protocol import Fault
from ..culprits import blame
from ..evaluation.access import IS_QUERYING, Access, Parts, as_fault, naming_at
from ..evaluation.leaves import Leaf
from ..evaluation.trees import decide
from ..general.reading import CYCLE_HINT
from ..values import Val, Word, from_bits, same_word, table_of, to_bits, word_kind
from .particle import COUNT_BITS, NOW, SERIAL, STATE_BITS, STATE_MASK, State, Storage, each_object

FAILED = Cell(Int, "filter.failed")  # set by a read that has no value, and cleared by its caller
_FOUNDERS = Cell(Int, "filter.founder_count")
_SHELF = Column(Int, "fault.shelf")  # by the number of a fault, the details that it last had
_OUT_OF_REACH = Fault(("a Real is too large, or too near zero, to compute with",), None)
_UNFORESEEN = Fault(("the filter read a variable that it had found no use for",), None, "This is a bug in blogllvm.")
_TOO_LATE_HINT = "The filter drew it for an earlier timestep. Observe a noisy copy of it, or use --engine auto."


class ObservedTables:
    def __init__(self, lines: Observations) -> None:
        family = lines.family
        self.arguments = [table_of(p.type, f"{family.name}.argument", column) for p, column in lines.columns.items()]
        self.values = table_of(family.type, f"{family.name}.observed", lines.values)
        self.has_null = None in lines.values
        self.times = Table(Int, f"{family.name}.time", lines.times)
        self.count = Table(Int, f"{family.name}.count", [len(lines.times)])


class Variables:
    def __init__(self, storage: Storage, access: Callable[[], Access]) -> None:
        self._storage, self._plan, self._access = storage, storage.plan, access
        self._facts, self._rows, self._directory = storage.plan.timeline.facts, storage.rows, storage.directory
        self._observed = {lines.family.name: ObservedTables(lines) for lines in self._plan.timeline.observations}
        self._lines = Directory("observed", self._directory.width)  # the row of each observation that can be read
        graph = self._plan.timeline.graph
        self._recursive = {name for group in components(graph) if is_cyclic(group, graph) for name in group}

    def set_up(self) -> None:
        for name, tables in self._observed.items():
            if name in self._plan.kept:
                with for_range(0, tables.count[0], "observation") as row:
                    self._lines.add(self._storage.kinds[name], [to_bits(each[row]) for each in tables.arguments], row)

    def read(self, family: Family, arguments: Sequence[Word], failed: Callable[[], None]) -> Int:
        """The bits of a variable's value."""
        if family.name not in self._plan.kept:  # no timestep takes the branch that leads here
            fail(_UNFORESEEN)
            return Int(0)
        parameters = [(local.name, word_kind(local.type)) for local in family.parameters]
        demand = Function(f"demand.{family.name}", parameters, Int, partial(self._demand, family))
        bits = Var(Int(0), family.name)
        with region("read") as reading:
            if slot := self._storage.slot(family, arguments):
                with only_if(slot.fits, "fits"), when(self._rows[slot.word] == slot.stamp << STATE_BITS, "ready"):
                    bits.value = self._rows[slot.word + 1]
                    reading.leave()
            bits.value = demand(*arguments)
            with when(FAILED.value != 0, "failed", rare=True):
                failed()
        return Int(bits.value)

    def _if_stored(self, family: Family, arguments: Sequence[Word], use: Callable[[Int, Int], None]) -> None:
        """`use` takes the state and the value, and must return."""
        if slot := self._storage.slot(family, arguments):
            with only_if(slot.fits, "fits"), when(self._rows[slot.word] >> STATE_BITS == slot.stamp, "in.slot"):
                use(self._rows[slot.word] & STATE_MASK, self._rows[slot.word + 1])
        with when(~self._directory.is_empty, "entries"):
            entry = self._directory.find(self._storage.kinds[family.name], [*map(to_bits, arguments)])
            with when(entry >= 0, "in.directory"):
                use(self._directory.words[entry + HEAD] & STATE_MASK, self._directory.words[entry + VALUE])

    def _demand(self, family: Family, *arguments: Word) -> Int:
        def give(state: Int, bits: Int) -> None:
            with when(state != State.READY, "no.value", rare=True):
                self._complain(family, arguments, state, bits)
                FAILED.value = 1
            ret(bits)

        self._if_stored(family, arguments, give)
        early = self._observed_early(family, arguments)
        if family.name in self._recursive:
            blame(family)
            check_depth()
            check_stop()
        settle, bits = self._claim(family, arguments), Var(Int(0), "drawn")

        def at_leaf(leaf: Leaf) -> None:
            with only_if(Bool(True) if early is None else early < 0, "draw"):
                bits.value = to_bits(leaf.draw())
            if early is not None:
                with when(early >= 0, "early", rare=True):
                    bits.value = to_bits(self._weigh(family, leaf, early))

        def failed() -> None:
            settle(State.FAILED, PENDING.value)
            FAILED.value = 1
            ret(Int(0))

        decide(self._facts, self._access(), family, arguments, at_leaf, failed)
        if family.role is Role.NUMBER:
            bits.value = self._generate(family, arguments, bits.value, failed)
        if (founder := self._storage.founders.get(family.name)) is not None:
            _FOUNDERS.value += 1
            self._rows[founder] = select(self._rows[founder] == 0, _FOUNDERS.value, self._rows[founder])
        settle(State.READY, bits.value)
        return bits.value

    def _observed_early(self, family: Family, arguments: Sequence[Word]) -> Int | None:
        """Return a value whose observation is due or past. A later one is left to be drawn, and then compared.

        No draw would ever equal a continuous value, so that is weighed at once: this gives its row, or else -1.
        """
        if (tables := self._observed.get(family.name)) is None:
            return None
        entry, early = self._lines.find(self._storage.kinds[family.name], [*map(to_bits, arguments)]), Var(Int(-1))
        with when(entry >= 0, "observed"):
            row = self._lines.words[entry + VALUE]
            with when(tables.times[row] <= NOW.value, "due"):
                ret(to_bits(tables.values[row]))
            early.value = select(IS_QUERYING.value == 0, row, -1)
        return early.value if is_continuous(family) else None

    def _claim(self, family: Family, arguments: Sequence[Word]) -> Callable[[State, Int], None]:
        """Find the variable a place, and mark it as busy. This gives what stores its outcome."""
        kind, slot = self._storage.kinds[family.name], self._storage.slot(family, arguments)
        entry, words = Var(Int(-1), "entry"), self._directory.words
        with region("claim") as claiming:
            if slot:
                with only_if(slot.fits, "fits"), when(self._storage.is_free(family, slot), "free"):
                    self._rows[slot.word] = slot.stamp << STATE_BITS | State.BUSY
                    claiming.leave()
            entry.value = self._directory.add(kind, [*map(to_bits, arguments)], flags=State.BUSY)

        def settle(state: State, bits: Int) -> None:
            with only_if(entry.value >= 0 if slot else Bool(True), "in.directory"):
                words[entry.value + HEAD], words[entry.value + VALUE] = kind << FLAG_BITS | state, bits
            if slot:
                with otherwise():
                    self._rows[slot.word], self._rows[slot.word + 1] = slot.stamp << STATE_BITS | state, bits

        return settle

    def _generate(self, family: Family, origins: Sequence[Word], count: Int, failed: Callable[[], None]) -> Int:
        assert family.generates is not None
        with when(count < 0, "negative", rare=True):
            what = ("a number of objects must be at least 0, but is ", Val.of(INTEGER, count), ", in ")
            _report(defer, (*what, *naming_at(family, origins)), family)
            failed()
        blame(family)
        serial = self._rows[SERIAL]
        fail_if((count >= 2**COUNT_BITS) | (serial + count >= 2 ** (63 - COUNT_BITS)), Limit.MEMORY)
        self._rows[SERIAL], bits = serial + count, serial << COUNT_BITS | count
        if origins:
            with each_object(bits, *self._storage.numbering(family)) as word:
                for function, origin in zip(family.origins, origins, strict=True):
                    self._directory.add(self._storage.kinds[family.generates.name, function], [word], to_bits(origin))
        return bits

    def _complain(self, family: Family, arguments: Sequence[Word], state: Int, fault: Int) -> None:
        if family.name in self._recursive:
            with when(state == State.BUSY, "cycle"):
                _report(defer, (*naming_at(family, arguments), " depends on itself"), family, CYCLE_HINT)
        _unshelve(fault)

    def _weigh(self, family: Family, leaf: Leaf, row: Int) -> Word:
        tables, weight = self._observed[family.name], Weight()
        given = Val.of(family.type, tables.values[row], tables.has_null)
        leaf.weigh(given, weight)
        if is_mixed(family):
            leaf.outweigh_densities(lambda: given.null, weight)
        weighing.multiply(weight)
        return given.word

    def observe(self, family: Family, row: Int) -> None:
        """Emit this as the whole body of a function."""
        tables = self._observed[family.name]
        arguments = [column[row] for column in tables.arguments]

        def compare(state: Int, bits: Int) -> None:
            with when(state != State.READY, "no.value", rare=True):
                self._complain(family, arguments, state, bits)
                kill_unless_faulty()
                ret()
            with when(~same_word(from_bits(family.type, bits), tables.values[row]), "differs"):
                if is_continuous(family):
                    what = (*naming_at(family, arguments), " is observed only after it was needed")
                    _report(fail, what, family, _TOO_LATE_HINT)
                weighing.kill()
            ret()

        def at_leaf(leaf: Leaf) -> None:
            self._weigh(family, leaf, row)

        if family.name in self._plan.kept:
            self._if_stored(family, arguments, compare)
        decide(self._facts, self._access(), family, arguments, at_leaf, kill_unless_faulty)


def kill_unless_faulty() -> None:
    """A tree that fails without a fault has met a Real beyond reach, and its world has no weight."""
    with when(PENDING.value == 0, "overflow"):
        weighing.kill()


def _report(how: Callable[..., None], parts: Parts, family: Family, hint: str | None = None) -> None:
    fault, details = as_fault(parts, family.span, hint)
    how(fault, *(detail.word for detail in details))


@native("noinline", "cold")
def shelve() -> None:
    """Put the pending fault aside: it is in a variable that nothing needs yet."""
    first = PENDING.value * MAX_DETAILS
    _SHELF.reserve(first + MAX_DETAILS)
    with for_range(0, MAX_DETAILS, "detail") as position:
        _SHELF[first + position] = load(Int, word_at(DETAILS.address, position))
    PENDING.value = 0


@native("noinline", "cold")
def _unshelve(fault: Int) -> None:
    with when((PENDING.value == 0) & (fault != 0), "shelved"):
        PENDING.value = fault
        with for_range(0, MAX_DETAILS, "detail") as position:
            store(_SHELF[fault * MAX_DETAILS + position], word_at(DETAILS.address, position))
    with when(IS_QUERYING.value != 0, "query"):
        defer(_OUT_OF_REACH)
