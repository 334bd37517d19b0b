"""When a run's answers cannot be trusted yet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...program import protocol
from ...results.answer import HIGHEST_RHAT
from ...results.answer import LOWEST_ESS as LOWEST_ESS
from ..chain import Chain
from .convergence import FEWEST_BATCHES
from .readout import Readout
from .summary import Summary

_FEWEST_INDEPENDENT_BATCHES = 25
_NEGLIGIBLE_ERROR = 5e-5  # in a probability, or in standard deviations of a mean
_NEGLIGIBLE_SHARE = 1e-3
_HEAVIEST_SHARE = 0.02
_OFTEN = 200
_MOST_NAMED = 5
_RUN_LONGER = "Run for longer, with --draws or --seconds."
_LOOK_ELSEWHERE = "Try more --chains, or another --engine."


def unchanged_is_trusted(summary: Summary, chains: Sequence[Chain]) -> bool:
    """Whether the values that a query never took are impossible or negligible, rather than out of reach."""
    if summary.quantity.is_constant:
        return True
    # A conditional probability above zero shows that the moves could reach another value, and how seldom.
    if summary.quantity.is_vouched_for and 0 < summary.others <= max(_NEGLIGIBLE_SHARE, 1 / max(summary.stored, 1)):
        return True
    return all(protocol.BLOCKED in chain and chain[protocol.BLOCKED] == 0 for chain in chains)


def doubts(
    readout: Readout, queries: Sequence[Summary], monitors: Sequence[Summary], chains: Sequence[Chain]
) -> Iterator[str]:
    """The messages of the run's convergence warnings."""
    if readout.draws // readout.batch_size < FEWEST_BATCHES:
        if not all(query.quantity.is_constant for query in queries):
            yield f"Each chain made only {readout.draws} of the draws that it takes to judge the error. {_RUN_LONGER}"
        return
    if readout.weighted:
        yield from _dominant_weights(readout)
    yield from poor_mixing([*queries, *monitors], readout.weighted)
    changed = {query.quantity.text for query in queries if query.changed}  # a matrix may have constant entries
    unchanged = (query for query in queries if query.quantity.text not in changed)
    stuck = [query.quantity.text for query in unchanged if not unchanged_is_trusted(query, chains)]
    if stuck:
        yield f"{listed(stuck)} never changed, and other values may be out of the sampler's reach. {_LOOK_ELSEWHERE}"
    for monitor in monitors:
        yield from _refused_births(monitor.quantity.text, chains)


def poor_mixing(summaries: Sequence[Summary], weighted: bool) -> Iterator[str]:
    disagreeing: list[tuple[float, str]] = []
    slow: list[tuple[float, str]] = []
    drifting: list[str] = []
    for summary in summaries:
        text, rhat, ess = summary.quantity.text, summary.rhat, summary.ess
        if rhat is not None and rhat > HIGHEST_RHAT and not weighted:
            disagreeing.append((-rhat, f"{text} (R-hat {rhat:.3f})" if rhat < np.inf else f"{text} (stuck apart)"))
        elif ess is not None and ess < LOWEST_ESS:
            slow.append((ess, f"{text} ({ess:.0f})"))
        elif summary.spread_varies or _error_is_unsteady(summary):
            drifting.append(text)
    if disagreeing:
        names = listed([text for _, text in sorted(disagreeing)])
        yield f"Chains, or their halves, disagree on {names}. Run for longer, with more --warmup; see --plot."
    if slow:
        names = listed([text for _, text in sorted(slow)])
        yield f"The effective sample size is under {LOWEST_ESS} for {names}. {_RUN_LONGER}"
    if drifting:
        yield f"The estimate for {listed(drifting)} drifts, or differs between chains. {_RUN_LONGER}"


def _error_is_unsteady(summary: Summary) -> bool:
    """A slow part can hide under fast noise, or under conditional averages, where R-hat and ESS both miss it."""
    judged = summary.precision
    if judged is None or not np.fmin.reduce(judged.independent_batches) < _FEWEST_INDEPENDENT_BATCHES:
        return False
    scale = np.ones_like(judged.sd)
    if summary.mean is not None:
        scale[-1] = judged.sd[-1]
    matters = judged.mcse > _NEGLIGIBLE_ERROR * scale
    return bool((matters & (judged.independent_batches < _FEWEST_INDEPENDENT_BATCHES)).any())


def _dominant_weights(readout: Readout) -> Iterator[str]:
    total = readout.weights[:, -1].sum()  # in units of the heaviest draw
    effective = readout.equal_draws
    if effective < LOWEST_ESS or 1 / total > _HEAVIEST_SHARE:
        yield (
            f"A few weights dominate: the draws are worth {effective:.0f} equal ones, and the heaviest holds "
            f"{1 / total:.1%} of the weight. Run for longer, or use --engine auto."
        )


def _refused_births(name: str, chains: Sequence[Chain]) -> Iterator[str]:
    prefixes = (protocol.BIRTHS_TRIED, protocol.BIRTHS_ACCEPTED, protocol.BIRTHS_IMPOSSIBLE)
    tried, accepted, impossible = (sum(chain.get(prefix + name) for chain in chains) for prefix in prefixes)
    if tried >= _OFTEN and accepted == 0 and impossible != tried:
        yield (
            f"None of {tried:,} births was accepted for {name}, so larger worlds may be out of the sampler's reach. "
            + _LOOK_ELSEWHERE
        )


def listed(names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))  # the entries of a matrix share its name
    shown = [*names[:_MOST_NAMED], *([f"{len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else [])]
    return " and ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)
