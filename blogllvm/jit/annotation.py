"""Turn the debug locations of printed IR and assembly into comments that quote the model."""

from __future__ import annotations

import re
from collections.abc import Iterator

from blogllvm_rt.staging.locations import Position

from .files import Files

_NODE = re.compile(r"^(!\d+) = (?:distinct )?!DI\w+\((.*)\)$", re.MULTILINE)
_FIELD = re.compile(r'(\w+): ("[^"]*"|[^,]*)')
_DEBUG = re.compile(r", !dbg (!\d+)")
_FILE = re.compile(r'\s*\.file\s+(\d+) .*"([^"]*)"$')
_LOC = re.compile(r"\s*\.loc\s+(\d+) (\d+) (\d+)")


class _Quoting:
    """Gives a comment whenever the line changes. Code that LLVM has merged from several lines has none."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self.restart()

    def restart(self) -> None:
        self._last: tuple[str, int] | None = None

    def comment(self, position: Position | None) -> str | None:
        if position is None or not position.line or position.file not in self._files or position[:2] == self._last:
            return None
        self._last = position.file, position.line
        return self._files.quote(position)


def annotated_ir(text: str, files: Files) -> str:
    nodes = {number: dict(_FIELD.findall(fields)) for number, fields in _NODE.findall(text)}

    def position(number: str | None) -> Position | None:
        while number in nodes:
            location = nodes[number]
            if (line := int(location.get("line", 0))) > 0:
                file = nodes[nodes[location["scope"]]["file"]]["filename"].strip('"')
                return Position(file, line, int(location.get("column", 0)))
            number = location.get("inlinedAt")
        return None

    def lines() -> Iterator[str]:
        quoting = _Quoting(files)
        for line in text.split("\n"):
            if line.startswith("define "):
                quoting.restart()
            elif (found := _DEBUG.search(line)) and (comment := quoting.comment(position(found[1]))):
                yield f"  ; {comment}"
            yield line

    return "\n".join(lines())


def annotated_assembly(text: str, files: Files) -> str:
    """Of the `.loc` directives, those that start another line stay."""
    marker = found[1] if (found := re.search(r"(\S+) -- Begin function", text)) else "#"
    used = set(re.findall(r"\.?Ltmp\d+\b(?!:)", text))

    def lines() -> Iterator[str]:
        quoting, names = _Quoting(files), dict[str, str]()
        for line in text.split("\n"):
            if file := _FILE.match(line):
                names[file[1]] = file[2]
            if loc := _LOC.match(line):
                if comment := quoting.comment(Position(names.get(loc[1], ""), int(loc[2]), int(loc[3]))):
                    yield f"{loc[0]}\t{marker} {comment}"
                continue
            if "-- Begin function" in line:
                quoting.restart()
            if not (label := re.fullmatch(r"(\.?Ltmp\d+):", line)) or label[1] in used:
                yield line

    return "\n".join(lines())
