"""Keys for objects. Objects that the output cannot tell apart, having no name and equal origins, share a key."""

from __future__ import annotations

from functools import partial
from typing import Protocol

from blogllvm_rt import strings
from blogllvm_rt.faults import check_depth
from blogllvm_rt.staging import Function, Int, Table, Var, ret, switch, when
from blogllvm_rt.statistics import pairs

from ...core.model import Model
from ...library.types import STRING, Kind, Type
from ...program.description import Naming


class ObjectView(Protocol):
    """Staged reads of the world's objects. They are emitted in functions of their own, away from any caller's frame."""

    def statement(self, type: Type, obj: Int) -> Int:
        """The index in `ObjectType.statements` of the statement that made an unnamed object."""

    def origin(self, type: Type, function: str, obj: Int) -> Int:
        """The word of one of an object's origins."""

    def alias(self, type: Type, obj: Int) -> Int:
        """The position of the object's first name among all those of `ObjectType.aliases`, or -1."""


def namings(model: Model) -> dict[str, Naming]:
    return {STRING.name: Naming(tuple(model.pool.strings), ())} | {
        name: Naming(
            (*declared.distinct, *declared.pinned, *(alias for _, aliases in declared.aliases for alias in aliases)),
            tuple(
                tuple((function, declared.origins[function]) for function in model.families[statement].origins)
                for statement in declared.statements
            ),
            sum(len(aliases) for _, aliases in declared.aliases),
        )
        for name, declared in model.types.items()
    }


class Keys:
    """Emits the keys that `Naming` describes."""

    def __init__(self, model: Model, objects: ObjectView) -> None:
        self.namings = namings(model)
        self._objects, self._types = objects, model.types

    def name_count(self, type: Type) -> int:
        return self._types[type.name].named_count + self.namings[type.name].aliases

    def are_interned(self, type: Type) -> bool:
        """Whether new keys of this type take memory."""
        return type == STRING or (type.kind is Kind.OBJECT and any(self.namings[type.name].statements))

    def key(self, type: Type, word: Int) -> Int:
        if type == STRING:
            return Int(Function("label.string", [("word", Int)], Int, self._string_key, attributes=["noinline"])(word))
        if type.kind is not Kind.OBJECT or not self.namings[type.name].statements:
            return word
        body = partial(self._object_key, type)
        key: Int = Function(f"label.{type.name}", [("object", Int)], Int, body, attributes=["noinline"])(word)
        return key

    def _string_key(self, word: Int) -> Int:
        constants = Table(Int, "label.strings", [self.namings[STRING.name].first_pair])[0]
        with when(word < constants, "constant"):
            ret(word)
        number = Var(Int(0), "letters")
        with strings.each_letter(word) as letter:
            number.value = pairs.intern(number.value, letter)
        return number.value + constants

    def _object_key(self, type: Type, obj: Int) -> Int:
        naming = self.namings[type.name]
        constants = self._types[type.name].named_count
        with when(obj < constants, "named"):
            if None in naming.names:
                has_name = Table(Int, f"label.{type.name}.named", [1, *(name is not None for name in naming.names)])
                with when(has_name[obj + 1] != 0, "has.name"):
                    ret(obj)
            else:
                ret(obj)
        if naming.aliases:
            alias = self._objects.alias(type, obj)
            with when(alias >= 0, "has.alias"):
                ret(alias + constants)
        if self.are_interned(type):
            check_depth()
        *earlier, last = range(len(naming.statements))
        if earlier:
            cases = [([index], partial(self._return_key, type, index, obj)) for index in earlier]
            switch(self._objects.statement(type, obj), cases, lambda: None)
        return self._unnamed_key(type, last, obj)

    def _return_key(self, type: Type, statement: int, obj: Int) -> None:
        ret(self._unnamed_key(type, statement, obj))

    def _unnamed_key(self, type: Type, statement: int, obj: Int) -> Int:
        naming = self.namings[type.name]
        if not naming.statements[statement]:
            return Int(self.name_count(type) + statement)
        number = Int(-1 - statement)
        for function, origin_type in naming.statements[statement]:
            number = pairs.intern(number, self.key(origin_type, self._objects.origin(type, function, obj)))
        return number + (self.name_count(type) + len(naming.statements))
