"""Where the time of a run went."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from typing import Any

_MOST_ROWS, _MOST_NAMES = 30, 8


@dataclass(frozen=True)
class MoveProfile:
    kernel: str
    subject: str  # the family or the objects that it moves
    line: int | None
    seconds: float
    share: float  # of the profile's seconds
    updates: int
    changes: int  # the updates that changed the world

    @property
    def seconds_per_update(self) -> float | None:
        return self.seconds / self.updates if self.updates else None

    @property
    def change_rate(self) -> float | None:
        return self.changes / self.updates if self.updates else None


@dataclass(frozen=True)
class Fallback:
    """A family that runs on general code."""

    subject: str
    line: int
    reason: str


@dataclass(frozen=True)
class Profile:
    seconds: float  # of processor time for the recorded draws of all chains, less the cost of profiling
    moves: tuple[MoveProfile, ...]  # the dearest first
    fallbacks: tuple[Fallback, ...]

    def as_json(self) -> dict[str, Any]:
        moves = [
            {**asdict(move), "seconds_per_update": move.seconds_per_update, "change_rate": move.change_rate}
            for move in self.moves
        ]
        return {"seconds": self.seconds, "moves": moves, "fallbacks": list(map(asdict, self.fallbacks))}

    @staticmethod
    def from_json(document: dict[str, Any]) -> Profile:
        moves = (MoveProfile(*(move[field.name] for field in fields(MoveProfile))) for move in document["moves"])
        return Profile(document["seconds"], tuple(moves), tuple(Fallback(**each) for each in document["fallbacks"]))

    def __str__(self) -> str:
        heading = f"Profile of the recorded draws: {_duration(self.seconds)} of processor time"
        return "\n".join([heading, *self._table(), *self._fallbacks()])

    def _table(self) -> Iterator[str]:
        if not self.moves:
            yield "  No move ran: every draw is made forward."
            return
        rows = [("move", "of", "time", "updates", "each", "changed")]
        for move in self.moves[:_MOST_ROWS]:
            subject = move.subject + (f" (line {move.line})" if move.line and " line " not in move.subject else "")
            cost, rate = move.seconds_per_update, move.change_rate
            each = ("-", "-") if cost is None else (_duration(cost), f"{rate:.1%}")
            rows.append((move.kernel, subject, f"{move.share:.1%}", f"{move.updates:,}", *each))
        if others := self.moves[_MOST_ROWS:]:
            rows.append((f"{len(others)} more", "", f"{sum(move.share for move in others):.1%}", "", "", ""))
        rest = max(1 - sum(move.share for move in self.moves), 0)
        rows.append(("the rest", "queries and the schedule", f"{rest:.1%}", "", "", ""))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            cells = (f"{cell:{'<' if i < 2 else '>'}{widths[i]}}" for i, cell in enumerate(row))
            yield f"  {'  '.join(cells)}".rstrip()

    def _fallbacks(self) -> Iterator[str]:
        by_reason: dict[str, list[str]] = {}
        for each in self.fallbacks:
            by_reason.setdefault(each.reason, []).append(f"{each.subject} (line {each.line})")
        for reason, names in by_reason.items():
            yield f"General code, which is slower, runs because {reason}. It serves:"
            yield from (f"  {name}" for name in names[:_MOST_NAMES])
            if len(names) > _MOST_NAMES:
                yield f"  and {len(names) - _MOST_NAMES} more"


def _duration(seconds: float) -> str:
    unit, scale = next(((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("us", 1e-6)) if seconds >= s), ("ns", 1e-9))
    return f"{seconds / scale:.{0 if seconds >= 100 * scale else 1}f} {unit}"
