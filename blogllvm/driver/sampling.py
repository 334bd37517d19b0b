"""A whole run: make the chains, advance them, and answer the queries."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from blogllvm_rt.faults import STOP

from ..errors import Diagnostic
from ..jit import Executable
from ..library.types import Kind
from ..program.protocol import MIXED, UNMET, UPDATES
from .answers import answers
from .chain import Chain
from .evidence import LogEvidence, mean_weight
from .failures import no_weight_error
from .filtering import Islands
from .limits import Limits
from .readout import Readout, read_chains
from .result import Result, RunWarning
from .schedule import Schedule
from .summary import Summary, summarise
from .team import Team
from .trust import doubts

MOST_DRAWS = 2**53  # counts are doubles
MOST_CHAINS = 1024


@dataclass(frozen=True)
class Settings:
    draws: int | None = None
    seconds: float | None = None
    warmup: int | None = None
    chains: int = 4
    seed: int | None = None
    memory_limit: int | str | None = None
    stack_limit: int | str | None = None

    def __post_init__(self) -> None:
        if self.draws is not None and self.seconds is not None:
            raise ValueError("give draws or seconds, not both")
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise ValueError(f"seconds must be positive and finite, not {self.seconds}")
        ranges = {"draws": (1, MOST_DRAWS), "warmup": (0, MOST_DRAWS), "chains": (1, MOST_CHAINS), "seed": (0, 2**64)}
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is None and name != "chains":
                continue
            if not (isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())):
                raise TypeError(f"{name} must be a whole number, not {value!r}")
            if not low <= int(value) <= high:
                raise ValueError(f"{name} must lie between {low} and {high:,}, not {value}")
            object.__setattr__(self, name, int(value))
        _ = self.limits

    @property
    def limits(self) -> Limits:
        return Limits.chosen(self.memory_limit, self.stack_limit, self.chains)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the answers from the draws that were made before it."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def sample(executable: Executable, settings: Settings, compile_seconds: float = 0.0) -> Result:
    seed = int.from_bytes(os.urandom(4)) >> 1 if settings.seed is None else settings.seed
    limits = settings.limits
    with ExitStack() as stack:
        team = Team([stack.enter_context(Chain(executable, seed, index, limits)) for index in range(settings.chains)])
        if executable.program.filtering is not None:
            return _filter(Islands(team, settings.draws, settings.seconds), team, seed, compile_seconds)
        warmup = 0 if executable.program.weighted else settings.warmup  # weighted draws are independent
        schedule = Schedule(team, settings.draws, settings.seconds, warmup)
        finish = partial(_result, team.chains, schedule, seed, compile_seconds)
        try:
            schedule.run()
        except KeyboardInterrupt:
            readout = read_chains(team.chains, whole=False) if team.is_idle else None
            if readout is None or not readout.weights[:, -1].any():
                raise
            raise Interrupted(finish(readout, [f"Interrupted after {readout.draws:,} draws for each chain."])) from None
        readout = read_chains(team.chains, whole=not any(chain[STOP.name] for chain in team.chains))
        if not readout.weights[:, -1].any():
            unmet = executable.program.observation(team.chains[0].get(UNMET))
            raise no_weight_error(unmet, readout.draws * settings.chains)
        notes = []
        if warmup is not None and schedule.warmup_draws < warmup:
            notes.append(f"Warm-up was cut to {schedule.warmup_draws:,} draws, to leave half of the time for sampling.")
        return finish(readout, notes)


def _filter(islands: Islands, team: Team, seed: int, compile_seconds: float) -> Result:
    finish = partial(_result, team.chains, islands, seed, compile_seconds)
    try:
        islands.run()
    except KeyboardInterrupt:
        if not (team.is_idle and islands.draws):
            raise
        note = f"Interrupted after {islands.draws:,} particles for each chain."
        raise Interrupted(finish(islands.readout(whole=False), [note])) from None
    return finish(islands.readout(whole=not any(chain[STOP.name] for chain in team.chains)), [])


def _result(
    chains: Sequence[Chain],
    schedule: Schedule | Islands,
    seed: int,
    compile_seconds: float,
    readout: Readout,
    notes: list[str],
) -> Result:
    program = chains[0].program
    summaries = summarise(readout, (*program.queries, *program.monitors))
    queries, monitors = summaries[: len(program.queries)], summaries[len(program.queries) :]
    remarks = [*map(_one_line, program.warnings), *notes, *_remarks(queries)]
    if isinstance(schedule, Islands):
        draws, evidence, unsure = schedule.draws, schedule.evidence, schedule.doubts(queries)
    else:
        draws, unsure = readout.draws, doubts(readout, queries, monitors, chains)
        evidence = mean_weight(readout, MIXED in chains[0]) if readout.weighted else LogEvidence()
    return Result(
        engine=program.engine,
        seed=seed,
        chains=len(chains),
        draws=draws,
        warmup=schedule.warmup_draws,
        updates=sum(chain.get(UPDATES) for chain in chains),
        seconds={"compile": compile_seconds, **schedule.seconds},
        warnings=(
            *(RunWarning("model", message) for message in remarks),
            *(RunWarning("convergence", message) for message in unsure),
        ),
        queries=tuple(answers(readout, queries)),
        log_evidence=evidence.value,
        log_evidence_mcse=evidence.mcse,
    )


def _one_line(diagnostic: Diagnostic) -> str:
    place = "" if diagnostic.span is None else f"{diagnostic.span}: "
    return place + diagnostic.message + ("" if diagnostic.hint is None else f" ({diagnostic.hint})")


def _remarks(queries: Sequence[Summary]) -> Iterator[str]:
    for query in queries:
        quantity = query.quantity
        if quantity.is_set or quantity.type.kind in (Kind.OBJECT, Kind.STRING):
            if query.probs is None:
                yield f"{quantity.text} took more than {quantity.limit:,} values, too many to give probabilities for."
        elif quantity.type.kind is Kind.REAL and query.null < 1 and (query.mean is None or query.sd is None):
            yield f"{quantity.text} took values too large for its mean and standard deviation to be finite."
