"""Record what each named object comes from, or has chosen. None of this is emitted unless a run asks for it.

A chain keeps a row of words for every so many draws. When its room is used up it drops every other row, and halves
the rate, so memory is bounded and the rows stay evenly spread over the run.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext

from blogllvm_rt.arrays import Column
from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.staging import Cell, Function, Int, Table, for_range, ret, when

from ...analysis.dependencies import population
from ...core.model import ObjectType, Role
from ...core.terms import Const, Origin, Read
from ...errors import BlogError, Diagnostic
from ...library.types import INTEGER, Kind, Type
from ...program.storage import SHARED, SHARED_ROWS, Link
from ...worlds.requests import THE_ONLY
from ..evaluation.access import IS_QUERYING, Trouble
from ..general.reading import Reader
from ..general.world import GeneralWorld
from ..held.store import Store
from ..values import Val

_MOST_WORDS = 2**22  # for each chain
_FEWEST_ROWS, _MOST_ROWS = 64, 2**15
_WORDS, _ROWS = Column(Int, SHARED), Cell(Int, SHARED_ROWS)
_DRAWS, _SKIPPED = Cell(Int, "shared.draws"), Cell(Int, "shared.skipped")  # the latter is one less than the stride


class Sharing:
    def __init__(self, store: Store, general: GeneralWorld, wanted: Sequence[str]) -> None:
        self._store, self._general, self._model = store, general, store.model
        suitable, is_one = self._suitable(), THE_ONLY in wanted
        wanted = () if is_one else wanted
        if unknown := [name for name in wanted if name not in suitable]:
            raise _nothing_to_share(f"cannot record shared origins for `{unknown[0]}`", list(suitable))
        names = wanted or [name for name, (_, target) in suitable.items() if self._model.types[target.name].statements]
        if not names:
            raise _nothing_to_share("the model has no origins for objects to share", list(suitable))
        if is_one and len(names) > 1:
            message = f"objects can share the values of several functions: {', '.join(names)}"
            raise BlogError(Diagnostic(message, hint=f"Name one, as in --shared-origins {names[0]}=FILE."))
        self._subjects = {name: suitable[name][0] for name in names}
        self.links = tuple(Link(name, tuple(self._labels(name))) for name in self._subjects)

    def _suitable(self) -> dict[str, tuple[ObjectType, Type]]:
        """Each with the types of its argument and of its value."""
        facts, found = self._store.facts, dict[str, tuple[ObjectType, Type]]()
        for name, declared in self._model.types.items():
            is_in_world = name in self._store.populations or population(name) in facts.general
            if is_in_world and (any(declared.pinned) or declared.aliases):
                found |= {function: (declared, target) for function, target in declared.origins.items()}
        for name, family in self._model.families.items():
            is_whole = name in facts.general or (name in facts.layouts and facts.layouts[name].complete)
            if family.role is Role.RANDOM and len(family.parameters) == 1 and is_whole:
                subject = self._model.types.get(family.parameters[0].type.name)
                if subject and (subject.distinct or any(subject.pinned) or subject.aliases):
                    found[name] = subject, family.type
        return {name: types for name, types in found.items() if types[1].kind is Kind.OBJECT}

    def _constants(self, function: str) -> dict[int, str]:
        subject = self._subjects[function]
        first = len(subject.distinct) if function in subject.origins else 0
        return {word: name for word, name in enumerate((*subject.distinct, *subject.pinned)) if name and word >= first}

    def _aliases(self, function: str) -> list[tuple[str, tuple[str, ...]]]:
        facts = self._store.facts
        readable = {*facts.held, *facts.general, *facts.on_demand}
        return [(family, names) for family, names in self._subjects[function].aliases if family in readable]

    def _labels(self, function: str) -> list[str]:
        return [*self._constants(function).values(), *(name for _, names in self._aliases(function) for name in names)]

    def record(self) -> None:
        Function("shared.record", [], None, self._emit_record, attributes=["noinline"])()

    def _emit_record(self) -> None:
        total = sum(len(link.labels) for link in self.links)
        most = min(max(_MOST_WORDS // max(total, 1), _FEWEST_ROWS), _MOST_ROWS) // 2 * 2
        sizes = Table(Int, "shared.sizes", [total, most])
        width, draw = sizes[0], _DRAWS.value
        _DRAWS.value = draw + 1
        with when((draw & _SKIPPED.value) != 0, "skipped"):
            ret()
        with when(_ROWS.value == sizes[1], "full"):
            _ROWS.value, _SKIPPED.value = _ROWS.value >> 1, _SKIPPED.value * 2 + 1
            with for_range(1, _ROWS.value, "row") as row, for_range(0, width, "object") as column:
                _WORDS[row * width + column] = _WORDS[row * 2 * width + column]
        _WORDS.reserve((_ROWS.value + 1) * width)
        IS_QUERYING.value, at = 1, _ROWS.value * width
        with self._general.querying() if self._general.encoding.numbers else nullcontext():
            for function in self._subjects:
                at = self._record_link(function, at)
        IS_QUERYING.value = 0
        _ROWS.value += 1

    def _record_link(self, function: str, at: Int) -> Int:
        subject, families = self._subjects[function], self._model.families
        reader, trouble = (
            Reader(self._store, self._general.encoding, self._general.builder),
            Trouble((), fail_if_pending),
        )

        def read(name: str, argument: Val) -> Val:
            family = families[name]
            return reader.read(Read(family.type, name, family.parameters, family.span), [argument], trouble)

        def value(obj: Val) -> Int:
            if function not in subject.origins:
                return read(function, obj).whole
            origin = Origin(subject.origins[function], function, Const(subject.type, None))
            return reader.origin(origin, obj).whole

        constants = list(self._constants(function))
        words = Table(Int, f"shared.{function}", [len(constants), *constants])
        with for_range(0, words[0], "object") as position:
            _WORDS[at + position] = value(Val.of(subject.type, words[position + 1]))
        at += words[0]
        for family, names in self._aliases(function):
            with for_range(0, len(names), "name") as position:
                _WORDS[at + position] = value(read(family, Val.of(INTEGER, position)))
            at += len(names)
        return at


def _nothing_to_share(message: str, suitable: list[str]) -> BlogError:
    need = "That takes a function from named objects to unknown ones, on which the evidence depends."
    return BlogError(Diagnostic(message, hint=f"Name one of these: {', '.join(suitable)}." if suitable else need))
