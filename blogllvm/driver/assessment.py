"""From the chains' totals to a verdict, and to the result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..errors import Diagnostic
from ..jit.stamp import is_profiled
from ..library.types import Kind
from ..program.protocol import MIXED, UPDATES
from ..results.answer import NULL_LABEL
from ..results.result import Result, RunWarning
from ..worlds.kept import keep
from .chain import Chain
from .estimates.answers import answers
from .estimates.log_evidence import LogEvidence, mean_weight
from .estimates.readout import Readout, read_chains
from .estimates.summary import Summary, summarise
from .estimates.trust import doubts
from .filtering import Filter
from .goal import StoppedBy, Verdict, worst_error
from .schedule import Schedule

if TYPE_CHECKING:
    from ..results.profile import Profile

_LARGEST_EXACT = 2**53  # of the whole numbers in a float


def read(schedule: Schedule | Filter) -> Readout | None:
    """None if there are no draws to read, or none with any weight."""
    if not schedule.team.is_idle:
        return None
    if isinstance(schedule, Filter):
        return schedule.islands.readout() if schedule.islands.draws else None
    readout = read_chains(schedule.team.chains, whole=schedule.team.is_whole)
    return readout if readout.weights[:, -1].any() else None


class Assessment:
    def __init__(self, schedule: Schedule | Filter, readout: Readout) -> None:
        self._tally, self._chains, self._readout = schedule.tally, schedule.team.chains, readout
        program = self._chains[0].program
        summaries = summarise(readout, (*program.queries, *program.monitors))
        self._queries, monitors = summaries[: len(program.queries)], summaries[len(program.queries) :]
        if isinstance(schedule, Filter):
            self._draws, self._evidence = schedule.islands.draws, schedule.islands.evidence
            self._doubts = list(schedule.islands.doubts(self._queries))
        else:
            self._draws = readout.draws
            self._evidence = mean_weight(readout, MIXED in self._chains[0]) if readout.weighted else LogEvidence()
            self._doubts = list(doubts(readout, self._queries, monitors, self._chains))

    @property
    def verdict(self) -> Verdict:
        return Verdict(worst_error(self._queries), not self._doubts)

    def result(self, seed: int, compile_seconds: float, stopped_by: StoppedBy) -> Result:
        program, tally = self._chains[0].program, self._tally
        remarks = [*map(_one_line, program.warnings), *_remarks(self._queries)]
        if tally.is_warmup_cut:
            remarks.append(f"Warm-up was cut to {tally.warmup:,} draws, to leave half of the time for sampling.")
        return Result(
            engine=program.engine,
            seed=seed,
            chains=len(self._chains),
            draws=self._draws,
            warmup=tally.warmup,
            updates=sum(chain.get(UPDATES) for chain in self._chains),
            seconds={"compile": compile_seconds, **tally.seconds},
            warnings=(
                *(RunWarning("model", message) for message in remarks),
                *(RunWarning("convergence", message) for message in self._doubts),
            ),
            queries=tuple(answers(self._readout, self._queries)),
            log_evidence=self._evidence.value,
            log_evidence_mcse=self._evidence.mcse,
            has_evidence=bool(program.data_rows) or program.observation(1) is not None,
            stopped_by=stopped_by,
            profile=_profile(self._chains),
            _worlds=tuple(map(keep, self._chains)),
        )


def _profile(chains: Sequence[Chain]) -> Profile | None:
    if not is_profiled(chains[0].program):
        return None
    from .profile import read_profile, tallies_of

    return read_profile(chains[0].program, [tallies_of(chain) for chain in chains])


def _one_line(diagnostic: Diagnostic) -> str:
    place = "" if diagnostic.span is None else f"{diagnostic.span}: "
    return place + diagnostic.message + ("" if diagnostic.hint is None else f" ({diagnostic.hint})")


def _remarks(queries: Sequence[Summary]) -> Iterator[str]:
    for query in queries:
        quantity = query.quantity
        if quantity.is_set or quantity.type.kind in (Kind.OBJECT, Kind.STRING):
            if query.probs is None:
                yield f"{quantity.text} took more than {quantity.limit:,} values, too many to give probabilities for."
        elif query.underflows:
            yield f"{quantity.text} varies too little for its spread and error to be computed. Query its log."
        elif quantity.type.kind is Kind.INTEGER and 0 < query.null < 1 and _may_pass_exact_floats(query):
            yield f"The draws of {quantity.text} are floats, as it can be null, and so are rounded past 2^53."
        elif quantity.type.kind is Kind.REAL and query.null < 1 and (query.mean is None or query.sd is None):
            yield f"{quantity.text} took values too large for its mean and standard deviation to be finite."


def _may_pass_exact_floats(query: Summary) -> bool:
    if query.probs is None:
        return abs(query.mean or 0) + 4 * (query.sd or 0) >= _LARGEST_EXACT
    return any(abs(int(label)) > _LARGEST_EXACT for label in query.probs if label != NULL_LABEL)
