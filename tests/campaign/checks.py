"""The statistical checks. Each returns a list of what it found wrong.

A figure fails when it is more than LIMIT standard errors from the truth. A campaign compares about a million
figures, and one of them passes 6 standard errors by chance in about one campaign of 500.
"""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

import blogllvm
from blogllvm.driver.chain import Chain
from blogllvm.driver.sampling import Settings, sample
from blogllvm.emit.moves.tuning import IS_RECORDING
from blogllvm.jit import compile_program
from blogllvm.library.types import REAL
from blogllvm.program.protocol import Command

from . import exact_start

LIMIT = 6.0
NO_WEIGHT = re.compile("draws agrees with the evidence|particles agrees with")
# A value this rare may be missed, or overcounted, by more than a normal approximation allows: in effective draws.
_RARE = 12
_WARM_UP = 300
_LEAST_REFERENCE_ESS = 300
_MOST_TRIALS = 400_000
_FEWEST_WORLDS = 400  # with fewer, the moves do not count as tested


@dataclass(frozen=True)
class Verdict:
    misses: list
    warned: bool

    @property
    def faults(self):
        return [] if self.warned else self.misses

    def __str__(self):
        return ("missed" if self.misses else "matched") + (", and warned" if self.warned else "")


def misses(result, exact, error=0.0):
    """Compare a run's probabilities with exact ones, whose total variation error is at most `error`."""
    found = []
    for answer, truth in zip(result.queries, exact, strict=True):
        # Averaged conditionals can put the ESS far above the draws, but show nothing of a world that was never visited.
        visits = min(answer.ess or result.draws, result.draws * result.chains)
        tolerance = LIMIT * (answer.mcse or 0) + error + _RARE / visits + 1e-9
        for label in truth.keys() | answer.probs.keys():
            got, wanted = answer.probs.get(label, 0), truth.get(label, 0)
            if abs(got - wanted) > tolerance:
                found.append(f"{answer.query} = {label}: {got:.4f}, not {wanted:.4f} within {tolerance:.4f}")
    return found


def warns(result, exact):
    """A warning that a query never changed excuses nothing, if those queries do have just one value."""
    stuck = any(max(a.probs.values()) > 1 - 1e-12 > max(truth.values()) for a, truth in zip(result, exact, strict=True))
    return any(w.kind == "convergence" and (stuck or "never changed" not in w.message) for w in result.warnings)


def evidence_misses(result, posterior):
    if result.log_evidence is None:
        return []
    wanted = math.log(posterior.evidence)
    tolerance = LIMIT * (result.log_evidence_mcse or 0) + posterior.error + _RARE / result.draws
    if abs(result.log_evidence - wanted) <= tolerance:
        return []
    return [f"log evidence: {result.log_evidence:.4f}, not {wanted:.4f} within {tolerance:.4f}"]


def judge(result, posterior):
    found = misses(result, posterior.probs, posterior.error) + evidence_misses(result, posterior)
    return Verdict(found, warns(result, posterior.probs))


def compare(result, reference):
    """The verdict on a run, where the truth is only known from another. None if that is too rough."""
    if any(w.kind == "convergence" and "never changed" not in w.message for w in reference.warnings):
        return None
    found = []
    for answer, other in zip(result, reference, strict=True):
        if other.ess is not None and other.ess < _LEAST_REFERENCE_ESS:
            return None
        ess = min(answer.ess or result.draws, other.ess or _LEAST_REFERENCE_ESS)
        tolerance = LIMIT * math.hypot(answer.mcse or 0, other.mcse or 0) + _RARE / ess
        got, wanted = (each.probs or {"its mean": each.mean or 0} for each in (answer, other))
        found += [
            f"{answer.query}, {label}: {got.get(label, 0):.4f}, not {wanted.get(label, 0):.4f} within {tolerance:.4f}"
            for label in got.keys() | wanted.keys()
            if abs(got.get(label, 0) - wanted.get(label, 0)) > tolerance
        ]
    return Verdict(found, any(warning.kind == "convergence" for warning in result.warnings))


def _judge_run(run, posterior, draws):
    """Weighted draws may all fail on evidence this rare. To say so is as good as a warning."""
    try:
        return judge(run(), posterior)
    except blogllvm.BlogError as error:
        if NO_WEIGHT.search(str(error)) and posterior.evidence * draws < _RARE:
            return Verdict(["no draw has weight"], warned=True)
        raise


def run_against(text, posterior, seed, *, draws, **options):
    model = blogllvm.compile(text, opt=0, cache=False, **options)
    return _judge_run(lambda: model.sample(draws, chains=4, seed=seed), posterior, 4 * draws)


def invariance(text, posterior, seed, *, worlds, **options):
    """Start from exact worlds, and see that no move shifts any query. Gives the faults and the moves that ran.

    Without a posterior, the data are drawn along with the rest, and the moves must keep the joint distribution.
    """
    program, moves = exact_start.build(text, redraws_data=posterior is None, **options)
    executable = compile_program(program, 0)
    found, tested, trials = _moved(executable, moves, seed, worlds)
    if posterior is not None and trials:
        settings = Settings(draws=max(trials // 8, 2000), chains=1, seed=seed)
        start = _judge_run(lambda: replace(sample(executable, settings), log_evidence=None), posterior, settings.draws)
        found += [f"start: {miss}" for miss in start.faults]
    return found, tested


def invariance_and_run(text, seed, *, worlds, draws, without=()):
    """The same for the moves of `auto`, as a warm-up leaves them; and from the same module, a run of it."""
    program, moves = exact_start.build(text, engines=("auto",), as_auto=True, without=without)
    executable = compile_program(program, 0)
    found, tested, _ = _moved(executable, moves, seed, worlds, warm=True)
    return found, tested, sample(executable, Settings(draws=draws, seed=seed))


def _moved(executable, moves, seed, worlds, warm=False):
    """The shifts, the moves that had enough worlds, and the number of trials."""
    queries = executable.program.queries
    with Chain(executable, seed) as chain:
        if warm:
            chain.run(Command.START)
            chain.run(Command.WARM, _WARM_UP)
        chain.run(exact_start.FREEZE if warm else exact_start.SET_UP)
        log_weights = _output(chain, exact_start.WEIGH, 3000).view(np.float64)
        if not np.isfinite(log_weights).any():
            log_weights = _output(chain, exact_start.WEIGH, _MOST_TRIALS // 2).view(np.float64)
        if not np.isfinite(log_weights).any():
            return [], [], 0
        weights = np.exp(log_weights - log_weights.max())
        bar = (weights**2).sum() / weights.sum()
        trials = min(math.ceil(worlds / np.minimum(weights / bar, 1).mean()), _MOST_TRIALS)
        chain.cells(exact_start.LOG_BAR.name, dtype=np.float64)[0] = math.log(bar) + log_weights.max()
        # The moves first learn what they can from exact worlds, as they would in a warm-up.
        chain[IS_RECORDING.name] = 0
        _output(chain, exact_start.MOVE, max(trials // 16, 1))
        chain[IS_RECORDING.name] = 1
        for name in executable.program.offsets:
            if name.endswith(".credit"):  # a move that was paced down would hardly be tested
                chain.cells(name.removesuffix("credit") + "rate", dtype=np.float64)[0] = 1
        rows = _output(chain, exact_start.MOVE, trials).reshape(-1, 1 + len(queries) * (len(moves) + 1))
    return _shifts(rows, queries, moves), moves if len(rows) >= _FEWEST_WORLDS else [], trials


def _output(chain, command, count):
    chain[exact_start.OUTPUT.size.name] = 0
    chain.run(command, count)
    return chain.column(exact_start.OUTPUT.name)[: chain[exact_start.OUTPUT.size.name]].copy()


def _shifts(rows, queries, moves):
    """Each world gives one independent difference, whose mean must be zero."""
    if not len(rows):
        return []
    log_weights = rows[:, 0].copy().view(np.float64)
    weights, keys = np.exp(log_weights - log_weights.max()), rows[:, 1:].reshape(len(rows), len(moves) + 1, -1)
    found = []
    for index, query in enumerate(queries):
        for figure, values in _figures(query, keys[:, :, index]):
            unseen = (_RARE / LIMIT * np.abs(np.diff(values, axis=1)).max(axis=0, initial=0)) ** 2 + 1e-300
            differences = np.diff(values, axis=1) * weights[:, None]
            # Many small flows out of light worlds may be balanced by a few unseen ones out of the heaviest.
            scores = differences.sum(axis=0) / np.sqrt((differences**2).sum(axis=0) + unseen)
            found += [
                f"{move} shifts {figure} of {query.text} by {score:.1f} standard errors"
                for move, score in zip(moves, scores, strict=True)
                if not abs(score) <= LIMIT
            ]
    return found


def _figures(query, keys):
    if query.type == REAL and not query.is_set:
        yield "the mean", np.nan_to_num(keys.copy().view(np.float64))
        return
    values, counts = np.unique(keys, return_counts=True)
    for value in values[np.argsort(-counts)[:8]]:
        yield f"the share of key {value}", (keys == value).astype(float)
