"""BLOG that speaks of a network in the network's own words, such as `obs Age = 0-3_days;`.

A state means something only beside its variable, and need not be a BLOG token, so this works on the text.
"""

from __future__ import annotations

import bisect
import re
from collections.abc import Mapping
from dataclasses import dataclass

from ..source import Source, Span
from ..syntax.lexer import KEYWORDS
from .network import Variable
from .writing import Names

_SKIPPED = r'//[^\n]*|/\*.*?\*/|"(?:[^"\\\n]|\\.)*"'
_COMPARISON = re.compile(r"\s*(?:==|!=|=|\u2260)\s*")
_VALUE = re.compile(r'"([^"\n]*)"|\'([^\'\n]*)\'|\u201c([^\u201d\n]*)\u201d|[^\s;,(){}&|]+')
_ENDS_STATE = re.compile(r"[\s;,)}\]&|]|//|/\*|=>|\Z")


@dataclass(frozen=True)
class Stranger:
    """What stands where a state should, and is none. The type checker decides whether it means anything else."""

    variable: Variable
    text: str
    span: Span


class Rewriter:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.variables = {blog: variable for variable, blog in names.variables.items()}
        self.variables |= {variable.name: variable for variable in names.variables}
        unusual = sorted((name for name in self.variables if name and not name.isidentifier()), key=len, reverse=True)
        spelt = "".join(rf"(?<![\w.]){re.escape(name)}(?![\w.])|" for name in unusual)
        self.pattern = re.compile(rf"{_SKIPPED}|{spelt}\w+", re.DOTALL)


class Rewritten:
    """One source in BLOG's names, and the way back."""

    def __init__(self, original: Source, rewriter: Rewriter) -> None:
        self.original, self._names = original, rewriter.names
        self.observed: set[Variable] = set()
        self.strangers: list[Stranger] = []
        self.has_query = False
        self._edits: list[tuple[int, int, str]] = []
        self._scan(rewriter.pattern, rewriter.variables)
        pieces, position, length = [], 0, 0
        self._ends: list[tuple[int, int]] = [(0, 0)]  # of each edit: in the new text, and in the original
        for start, end, text in self._edits:
            pieces += [original.text[position:start], text]
            length += start - position + len(text)
            self._ends.append((length, position := end))
        self.source = Source(original.name, "".join(pieces) + original.text[position:])

    def _scan(self, pattern: re.Pattern[str], variables: Mapping[str, Variable]) -> None:
        text, position, previous = self.original.text, 0, ""
        while match := pattern.search(text, position):
            word, position = match[0], match.end()
            if word.startswith(("//", "/*")):
                continue
            variable, comparison = variables.get(word.strip('"')), _COMPARISON.match(text, position)
            could_be_other = word.lower() in KEYWORDS or not word[0].isalpha() or word == "Categorical"
            if variable is None or (could_be_other and not comparison and previous not in ("obs", "query")):
                previous = word.lower()
                self.has_query |= previous == "query"
                continue
            self._edits.append((*match.span(), self._names.variables[variable]))
            if comparison:
                if previous == "obs" and comparison[0].strip() == "=":
                    self.observed.add(variable)
                position = self._state(variable, comparison.end())
            previous = ""

    def _state(self, variable: Variable, start: int) -> int:
        """Rewrites the state at `start`, if there is one, and gives the place to go on from."""
        text = self.original.text
        if (value := _VALUE.match(text, start)) is None:
            return start
        quoted = next((group for group in value.groups() if group is not None), None)
        found = [
            (state == written, len(state), index)
            for index, state in enumerate(variable.states)
            if (written := text[start : start + len(state)] if quoted is None else quoted).lower() == state.lower()
            and (quoted is not None or _ENDS_STATE.match(text, start + len(state)))
        ]
        if not found or not (max(found)[0] or len(found) == 1):  # other letter case is fine if it leaves no doubt
            self.strangers.append(Stranger(variable, quoted or value[0], Span(self.original, *value.span())))
            return start
        _, length, index = max(found)
        end = start + length if quoted is None else value.end()
        self._edits.append((start, end, self._names.states[variable][index]))
        return end

    def original_position(self, position: int) -> int:
        new, old = self._ends[bisect.bisect_right(self._ends, position, key=lambda ends: ends[0]) - 1]
        return min(old + position - new, len(self.original.text))
