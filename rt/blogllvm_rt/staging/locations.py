"""Debug locations, which say where in the user's text each instruction comes from. Only printed code has them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from llvmlite import ir

from .context import Frame, current_frame

LOOPS_FILE = "loop"  # in this file, which does not exist, line n stands for `Locator.loops[n - 1]`
_NO_PLACE = nullcontext()


class Position(NamedTuple):
    file: str
    line: int
    column: int


_NOWHERE = Position("blogllvm", 0, 0)


@dataclass
class Loop:
    function: str
    name: str
    position: Position | None
    is_kept_scalar: bool
    within: list[Position] = field(default_factory=list)  # what its body evaluates


class Locator:
    """`position_of` reads the places that `located` is given. With `numbers_loops`, LLVM's remarks name each loop."""

    def __init__(self, position_of: Callable[[Any], Position | None], *, numbers_loops: bool = False) -> None:
        self.position_of, self.numbers_loops = position_of, numbers_loops
        self.loops: list[Loop] = []


_LOCATOR: ContextVar[Locator | None] = ContextVar("locator", default=None)


@contextmanager
def locating(locator: Locator | None) -> Iterator[None]:
    """Give debug locations to the one module that is emitted within."""
    token = _LOCATOR.set(locator)
    try:
        yield
    finally:
        _LOCATOR.reset(token)


class Locations:
    """The debug information of one function."""

    def __init__(self, locator: Locator, frame: Frame, name: str, position: Position | None) -> None:
        function = frame.builder.function
        self._locator, self._frame, self._module = locator, frame, function.module
        self._open_loops: list[Loop] = []
        self._name, self._nodes = name, dict[Position, Any]()
        kind = self._module.add_debug_info("DISubroutineType", {"types": []})
        fields = {"name": function.name, "file": self._file(_NOWHERE.file), "type": kind, "unit": self._unit()}
        fields["spFlags"] = ir.DIToken("DISPFlagDefinition")
        self._subprogram = self._module.add_debug_info("DISubprogram", fields, is_distinct=True)
        function.set_metadata("dbg", self._subprogram)
        self._move_to(position)

    def _file(self, name: str) -> Any:
        return self._module.add_debug_info("DIFile", {"filename": name, "directory": ""})

    def _unit(self) -> Any:
        module = self._module
        if "llvm.dbg.cu" not in module.namedmetadata:
            fields = {"language": ir.DIToken("DW_LANG_C"), "file": self._file(_NOWHERE.file), "producer": "blogllvm"}
            fields["emissionKind"] = ir.DIToken("DebugDirectivesOnly")
            module.add_named_metadata("llvm.dbg.cu", module.add_debug_info("DICompileUnit", fields, is_distinct=True))
            word = ir.IntType(32)
            module.add_named_metadata("llvm.module.flags", [word(2), "Debug Info Version", word(3)])
        return module.get_named_metadata("llvm.dbg.cu").operands[0]

    def _node(self, position: Position) -> Any:
        if position not in self._nodes:
            add = self._module.add_debug_info
            block = {"scope": self._subprogram, "file": self._file(position.file), "discriminator": 0}
            place = {"line": position.line, "column": position.column if position.column < 2**16 else 0}
            self._nodes[position] = add("DILocation", {**place, "scope": add("DILexicalBlockFile", block)})
        return self._nodes[position]

    def _move_to(self, position: Position | None) -> None:
        self._position = position
        self._frame.builder.debug_metadata = self._node(position or _NOWHERE)

    def passed_on(self, callee: str) -> Position | None:
        """A function that is named after the same thing as its first caller starts at that caller's position."""
        return self._position if self._name.split(".")[1:2] == callee.split(".")[1:2] else None

    def locate(self, place: object) -> None:
        if (position := self._locator.position_of(place)) is not None:
            self._move_to(position)
            for loop in self._open_loops:
                loop.within.append(position)

    @contextmanager
    def located(self, place: object) -> Iterator[None]:
        outer = self._position
        self.locate(place)
        yield
        self._move_to(outer)

    @contextmanager
    def numbered_loop(self, name: str, *, is_kept_scalar: bool) -> Iterator[Any]:
        loop = Loop(self._name, name, self._position, is_kept_scalar)
        self._locator.loops.append(loop)
        self._open_loops.append(loop)
        yield self._node(Position(LOOPS_FILE, len(self._locator.loops), 0))
        self._open_loops.pop()


def first_position(name: str) -> Position | None:
    """Of a function that is being declared."""
    caller = current_frame(None)
    return caller.locations.passed_on(name) if caller and caller.locations else None


def begin_function(frame: Frame, name: str, position: Position | None, *, is_runtime: bool) -> None:
    """The runtime's functions get no locations, so that where LLVM inlines one, it takes that of the call."""
    locator = _LOCATOR.get()
    if locator is not None and (locator.numbers_loops or not is_runtime):
        frame.locations = Locations(locator, frame, name, position)


def locate(place: object) -> None:
    """What is emitted from here on comes from this place."""
    if (locations := current_frame().locations) is not None:
        locations.locate(place)


def located(place: object) -> AbstractContextManager[None]:
    """What is emitted within comes from this place, unless it is None."""
    locations = current_frame().locations
    return _NO_PLACE if locations is None or place is None else locations.located(place)


def numbered_loop(name: str, *, is_kept_scalar: bool) -> AbstractContextManager[Any]:
    """Gives the location that identifies the loop which is emitted within, or None."""
    locator, locations = _LOCATOR.get(), current_frame().locations
    if locator is None or locations is None or not locator.numbers_loops:
        return _NO_PLACE
    return locations.numbered_loop(name, is_kept_scalar=is_kept_scalar)
