"""What a run gives."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from numpy.typing import NDArray

from .report import result_text

JSON_FORMAT = 1


@dataclass(frozen=True)
class RunWarning:
    kind: Literal["convergence", "model"]  # `convergence` if the answers cannot be trusted yet
    message: str


@dataclass(frozen=True, eq=False)
class Answer:
    """The posterior of one query. A figure that is not defined is None."""

    query: str
    type: str
    probs: dict[str, float] | None
    mean: Any  # a float, or for a matrix a list of rows
    sd: Any
    null: float  # the probability of null
    mcse: float | None
    ess: float | None
    rhat: float | None
    _read_draws: Callable[[], NDArray[Any]] = field(repr=False)

    @cached_property
    def draws(self) -> NDArray[Any]:
        """The thinned trace, as chains x stored draws. Objects and sets are their labels, and a null number is NaN."""
        return self._read_draws()

    def as_json(self) -> dict[str, Any]:
        report: dict[str, Any] = {"query": self.query, "type": self.type}
        if self.type not in ("Real", "RealMatrix"):
            report["probs"] = None if self.probs is None else dict(self.probs)
        if self.type in ("Integer", "Timestep", "Real", "RealMatrix"):
            report |= {"mean": self.mean, "sd": self.sd}
        if self.probs is None and self.null > 0:
            report["null"] = self.null
        return report | {"mcse": self.mcse, "ess": self.ess, "rhat": self.rhat}


@dataclass(frozen=True, eq=False)
class Result:
    """The answers of a run, which can be indexed by a query's text or position."""

    engine: str
    seed: int
    chains: int
    draws: int  # for each chain
    warmup: int  # draws for each chain
    updates: int
    seconds: dict[str, float]
    warnings: tuple[RunWarning, ...]
    queries: tuple[Answer, ...]
    log_evidence: float | None = None  # from `lw` and `pf`: the logarithm of its probability or density
    log_evidence_mcse: float | None = None
    stopped_by: Literal["draws", "seconds", "precision", "time cap", "interrupt"] = "draws"
    profile: Any = None
    _sequel: Any = field(default=None, repr=False)
    _worlds: Any = field(default=None, repr=False)

    def __getitem__(self, query: str | int) -> Answer:
        if not isinstance(query, str):
            return self.queries[operator.index(query)]
        answer = self._by_text.get("".join(query.split()))
        if answer is None:
            known = ", ".join(answer.query for answer in self.queries[:10]) or "none"
            raise KeyError(f"the model has no query {query}; it has {known}" + ", ..." * (len(self.queries) > 10))
        return answer

    @cached_property
    def _by_text(self) -> dict[str, Answer]:
        return {"".join(answer.query.split()): answer for answer in reversed(self.queries)}

    def __contains__(self, query: object) -> bool:
        return isinstance(query, str) and "".join(query.split()) in self._by_text

    def __iter__(self) -> Iterator[Answer]:
        return iter(self.queries)

    def __len__(self) -> int:
        return len(self.queries)

    def as_json(self) -> dict[str, Any]:
        """What `blogllvm run --json` prints."""
        return {
            "format": JSON_FORMAT,
            "engine": self.engine,
            "seed": self.seed,
            "chains": self.chains,
            "draws": self.draws,
            "warmup": self.warmup,
            "updates": self.updates,
            "seconds": dict(self.seconds),
            "log_evidence": self.log_evidence,
            "log_evidence_mcse": self.log_evidence_mcse,
            "warnings": [{"kind": warning.kind, "message": warning.message} for warning in self.warnings],
            "queries": [answer.as_json() for answer in self.queries],
        }

    def __str__(self) -> str:
        return "\n".join([result_text(self.as_json()), *(f"warning: {warning.message}" for warning in self.warnings)])
