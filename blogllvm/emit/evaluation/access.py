"""How a tree reads the world, and how it reports a fault."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from blogllvm_rt.faults import defer
from blogllvm_rt.staging import Bool, Cell, Int, Var, current_module, when

from ...core.model import Family, Role
from ...core.terms import Aggregate, Binder, Origin, Read
from ...library.types import Type
from ...names import short_name
from ...program.protocol import Fault
from ...source import Span
from ..values import Val, Word, bound_to
from .leaves import Listing

IS_QUERYING = Cell(Int, "query.running")
Parts = tuple[str | Val, ...]  # text, with values that the driver writes out
Limits = Mapping[str, tuple[Val, Val | None]]  # for some origin functions, the one value or the two ends to look at


def naming(family: Family, arguments: Sequence[Val]) -> Parts:
    """How a message names a variable."""
    if family.role is Role.HELPER:
        return ("an observation",)
    labels = [f"{origin} = " for origin in family.origins] or [""] * len(arguments)
    return call_naming(short_name(family.name), arguments, labels)


def naming_at(family: Family, words: Sequence[Word]) -> Parts:
    return naming(family, [*bound_to(family.parameters, words).values()])


def call_naming(name: str, arguments: Sequence[Val], labels: Sequence[str] = ()) -> Parts:
    parts: list[str | Val] = [name]
    for position, argument in enumerate(arguments):
        parts += [", " if position else "(", labels[position] if labels else "", argument]
    return (*parts, ")") if arguments else (name,)


def as_fault(parts: Parts, span: Span | None, hint: str | None = None) -> tuple[Fault, list[Val]]:
    fault = Fault(tuple(part if isinstance(part, str) else part.type for part in parts), span, hint)
    return fault, [part for part in parts if isinstance(part, Val)]


def _optimism() -> list[Var[Int]]:
    return current_module().once("optimism", list)


@contextmanager
def optimistically() -> Iterator[Var[Int]]:
    """Within this, a Real that is out of bounds takes no branch, so that a loop can be vectorised.

    It sets what this yields. The results are then worthless, and the caller must compute them again with care.
    """
    _optimism().append(Var(Int(0), "doubtful"))
    yield _optimism()[-1]
    _optimism().pop()


@dataclass
class Trouble:
    """Where evaluation goes when a tree fails."""

    subject: Parts
    _leave: Callable[[], None]
    is_possible: bool = False

    def leave(self) -> None:
        self.is_possible = True
        self._leave()

    def fail_if(
        self,
        condition: Bool,
        what: Parts,
        span: Span | None,
        hint: str | None = None,
        overflowed: Callable[[], Bool] | None = None,
    ) -> None:
        """If the cause is that a Real `overflowed` or underflowed, the tree fails with no fault: its world has no
        weight. Vague priors propose such worlds all the time. A query has no such way out."""
        if condition.known is False:
            return
        if overflowed is not None and (flags := _optimism()):
            flags[-1].value |= condition.to_int()
            return
        with when(condition, "fault", rare=True):
            if overflowed is not None:
                with when(overflowed(), "overflow"):
                    with when(IS_QUERYING.value != 0, "query"):
                        self._defer(("a Real is too large, or too near zero, to compute with",), span, None)
                    self.leave()
            self._defer(what, span, hint)
            self.leave()

    def _defer(self, what: Parts, span: Span | None, hint: str | None) -> None:
        fault, details = as_fault((*what, ", in ", *self.subject), span, hint)
        defer(fault, *(detail.word for detail in details))


class Access(Protocol):
    """The part of evaluation that depends on how the world is stored. Types here have number statements."""

    def read(self, term: Read, arguments: list[Val], trouble: Trouble) -> Val: ...

    def origin(self, term: Origin, subject: Val) -> Val: ...

    def is_free(self, term: Read | Origin) -> bool:
        """Whether it is safe and leaves no trace, even in a branch that is not taken."""

    def total(self, term: Aggregate) -> Val | None:
        """Its value, if that is being kept up to date."""

    def listing(self, type: Type) -> Listing | None:
        """All the objects of a type, if they are at hand."""

    def each_object(self, binder: Binder, limits: Limits, visit: Callable[[Int], None], trouble: Trouble) -> None:
        """Visit the objects that the limits admit, and perhaps others. Used where there is no listing."""
