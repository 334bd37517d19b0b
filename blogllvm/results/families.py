"""Queries such as `Level(0)`, `Level(1)`, ..., which tables, plots and ArviZ treat as one indexed variable."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from .answer import Answer, is_matrix

_APPLICATION = re.compile(r"(\w+)\(([-\w@\[\], ]+)\)")
_WHOLE = re.compile(r"@?(0|-?[1-9][0-9]{0,17})")
_FIRST_SHOWN, _LAST_SHOWN, _MOST_SHOWN = 20, 5, 100


@dataclass(frozen=True)
class Family:
    name: str  # the query's text, if it is alone
    answers: list[Answer]
    arguments: list[str] | list[int]  # none if it is alone


def _key(answer: Answer) -> tuple[str, str]:
    match = None if is_matrix(answer) else _APPLICATION.fullmatch(answer.query)
    return (match[1], answer.type) if match else (answer.query, "")


def distinct(answers: Iterable[Answer]) -> list[Answer]:
    """A query that is asked twice counts once."""
    first: dict[str, Answer] = {}
    for answer in answers:
        first.setdefault(answer.query, answer)
    return [*first.values()]


def families(answers: Iterable[Answer], fewest: int = 2) -> Iterator[Family]:
    found: dict[tuple[str, str], list[Answer]] = {}
    for answer in distinct(answers):
        found.setdefault(_key(answer), []).append(answer)
    for (name, _), members in found.items():
        if len(members) < fewest:
            yield from (Family(member.query, [member], []) for member in members)
            continue
        texts = [member.query[len(name) + 1 : -1] for member in members]
        is_whole = all(map(_WHOLE.fullmatch, texts))
        yield Family(name, members, [int(text.removeprefix("@")) for text in texts] if is_whole else texts)


def abridged(answers: Sequence[Answer]) -> list[Answer | int]:
    """For a screen: the two ends of each long run of one family, with a count in place of what is left out."""
    rows: list[Answer | int] = []
    for _, run in groupby(answers, _key):
        members = list(run)
        hidden = len(members) - _FIRST_SHOWN - _LAST_SHOWN
        rows += [*members[:_FIRST_SHOWN], hidden, *members[-_LAST_SHOWN:]] if hidden > _LAST_SHOWN else members
    if len(rows) > _MOST_SHOWN + _LAST_SHOWN:
        rows[_MOST_SHOWN:] = [sum(row if isinstance(row, int) else 1 for row in rows[_MOST_SHOWN:])]
    return rows
