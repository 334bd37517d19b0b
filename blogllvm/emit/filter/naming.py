"""Set evidence: count the members, then give them the set's names in a random order."""

from __future__ import annotations

from blogllvm_rt import random
from blogllvm_rt.arrays import Stack
from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.particles import weighing
from blogllvm_rt.particles.directory import KEYS, VALUE, Directory
from blogllvm_rt.staging import Function, Int, Table, for_range, ret, select, when

from ...analysis.time.timeline import AlikeLines
from ...core.terms import Aggregate
from ...library.types import Type
from ..evaluation import sets
from ..evaluation.terms import evaluating
from ..recording.asking import fill_blanks
from .forgetting import Kinds
from .reading import Reader
from .variables import kill_unless_faulty

_MEMBERS = Stack(Int, "filter.members")
_NAMES = Directory("renaming", 1)


def observe_set(reader: Reader, kinds: Kinds, lines: AlikeLines, row: Int) -> None:
    """Emit this as the whole body of a function."""
    storage, term = reader.storage, lines.term
    assert isinstance(term, Aggregate)
    type, pinned = term.members.element.type, [storage.model.pinned_sets[number] for number in lines.alike.members]
    names = storage.model.types[type.name].pinned
    distinct = len(storage.model.types[type.name].distinct)
    # Where only the size is observed, no constant is ever used, and the members stay as they are.
    firsts = [each.first if each.count and names[each.first - distinct] is not None else -1 for each in pinned]
    count, first = Table(Int, "set.count", [each.count for each in pinned])[row], Table(Int, "set.first", firsts)[row]

    def failed() -> None:
        kill_unless_faulty()
        fail_if_pending()  # without the names, no other evidence can be weighed to excuse it
        ret()

    _MEMBERS.size.value = 0
    with evaluating(storage.plan.timeline.facts, reader, "set", ("an observation",), failed) as evaluator:
        fill_blanks(evaluator, lines.alike, row)
        sets.each_member(evaluator, term.members, lambda member: _MEMBERS.push(member.whole))
    with when(_MEMBERS.size.value != count, "miscounted"):
        weighing.kill()
        ret()
    with when(first >= 0, "named"):
        Function(f"name.{type.name}", [("first", Int)], None, lambda at: _rename(reader, kinds, type, at))(first)


def _rename(reader: Reader, kinds: Kinds, type: Type, first: Int) -> None:
    """From here on the members are constants, wherever the particle refers to them."""
    storage, count = reader.storage, _MEMBERS.size.value
    directory, number = storage.directory, storage.type_number(type)

    def renamed(word: Int) -> Int:
        entry = _NAMES.find(0, [word])
        return select(entry < 0, word, _NAMES.words[entry + VALUE])

    _NAMES.clear()
    with for_range(0, count, "member") as position:
        other = position + random.below(count - position)
        _MEMBERS[position], _MEMBERS[other] = _MEMBERS[other], _MEMBERS[position]
        _NAMES.add(0, [_MEMBERS[position]], first + position)
    with directory.each() as entry:
        for key, key_type in enumerate(kinds.key_types(entry), KEYS):
            with when(key_type == number, "key"):
                directory.words[entry + key] = renamed(directory.words[entry + key])
        with when((kinds.value_type(entry) == number) & kinds.has_value(entry), "value"):
            directory.words[entry + VALUE] = renamed(directory.words[entry + VALUE])
    for family in storage.families:
        if family.name in storage.plan.slots and family.type == type:
            with storage.each_slot_value(family) as (word, is_there), when(is_there, "object"):
                storage.rows[word] = renamed(storage.rows[word])
    directory.reindex()
    with for_range(0, count, "member") as position:
        directory.add(storage.kinds[type.name, None], [_MEMBERS[position]], first + position)
