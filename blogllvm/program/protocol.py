"""What generated code and the driver agree on."""

from __future__ import annotations

import enum
from dataclasses import dataclass

from ..library.types import Kind, Type
from ..source import Span

# In memory every value is one word. Null is NULL_INTEGER for an Integer, NaN for a Real, and NULL for the rest.
# False and true are 0 and 1. An object is its constant, or if it has no name, some number beyond the constants.
NULL = -1
NULL_INTEGER = -(2**63)
QUERY = Type("a query", Kind.INTEGER)  # among a fault's details, the index of a query, which is written as its text
# Where some worlds give an observed value a mass, it outweighs any density: by this much, as a logarithm.
# A density on a surface gets half, so a log weight holds a whole number of halves.
MASS_BONUS = 2.0**28

CHAIN = "chain.number"  # a cell that the driver sets, if the module has it
# Cells that the driver reads, if the module has them.
UPDATES = "updates"  # counts the moves made
BLOCKED = "moves.blocked"  # not 0 if, while recording, a move could not reach a candidate, or if nobody can tell
MIXED = "evidence.mixed"  # is there if log weights may include MASS_BONUS
UNMET = "evidence.unmet"  # the number of an observation that had no weight, counted from 1
# Each of these is followed by a monitor's name.
BIRTHS_TRIED, BIRTHS_ACCEPTED, BIRTHS_IMPOSSIBLE = "births.tried.", "births.accepted.", "births.impossible."
# Of a filter's latest island: cells, then columns.
STORED = "filter.stored"  # the driver sets this to the number of draws of each query that FILTER_TRACE is to hold
LOG_EVIDENCE = "filter.log_evidence"
FEWEST_EFFECTIVE, FEWEST_EFFECTIVE_AT = "filter.fewest", "filter.fewest.at"  # particles at any step, and its time
FOUNDERS = "filter.founders"  # for each watched family, the effective number of distinct draws that were left
FILTER_TRACE = "filter.trace"


class Command(enum.IntEnum):
    """The second argument of the entry point. The third is a count of draws, or of an island's particles."""

    START = 0  # find a first world
    WARM = 1  # make draws, adapt, and record nothing
    SAMPLE = 2  # make draws and record them


@dataclass(frozen=True)
class Fault:
    """Something that a model can do wrong at run time.

    The message is the parts in order, where each Type stands for the next of the fault's details, a word of that type.
    """

    parts: tuple[str | Type, ...]
    span: Span | None
    hint: str | None = None
    at_unmet: bool = False  # whether its place is the observation that the cell UNMET names
    of_given: bool = False  # whether the world that the chain was to start from is at fault


@dataclass(frozen=True)
class Culprit:
    """What a chain was working on when it met a limit. The cell `fault.culprit` holds its index plus one, or 0."""

    name: str
    span: Span
