"""What a run gives."""

from __future__ import annotations

import operator
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex

from .answer import Answer as Answer

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from ..worlds.kept import Kept
    from ..worlds.shared_origins import SharedOrigins
    from .profile import Profile

JSON_FORMAT = 1
_STRING_OR_SPACE = re.compile(r'("(?:[^"\\]|\\.)*")|\s+')


@dataclass(frozen=True)
class RunWarning:
    kind: Literal["convergence", "model"]  # `convergence` if the answers cannot be trusted yet
    message: str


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
    stopped_by: Literal["draws", "seconds", "precision", "time_cap", "interrupt", "executor"] = "draws"
    precision: float | None = None  # the aim, if the run had one
    has_evidence: bool = True
    profile: Profile | None = None
    _sequel: Any = field(default=None, repr=False)
    _worlds: tuple[Kept | None, ...] | None = field(default=None, repr=False)

    def __getitem__(self, query: str | int) -> Answer:
        if not isinstance(query, str):
            if not isinstance(query, SupportsIndex):
                raise TypeError(f"give each query by its text or its position, not as a {type(query).__name__}")
            if not -len(self) <= operator.index(query) < len(self):
                raise IndexError(f"there is no query {query}: the model has {len(self)}, counted from 0")
            return self.queries[query]
        answer = self._by_text.get(_spaceless(query))
        if answer is None:
            known = ", ".join(answer.query for answer in self.queries[:10]) or "none"
            raise KeyError(f"the model has no query {query}; it has {known}" + ", ..." * (len(self.queries) > 10))
        return answer

    @cached_property
    def _by_text(self) -> dict[str, Answer]:
        return {_spaceless(answer.query): answer for answer in reversed(self.queries)}

    def __contains__(self, query: object) -> bool:
        return isinstance(query, str) and _spaceless(query) in self._by_text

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
            "stopped_by": self.stopped_by,
            "precision": self.precision,
            "seconds": dict(self.seconds),
            "log_evidence": self.log_evidence,
            "log_evidence_mcse": self.log_evidence_mcse,
            "warnings": [{"kind": warning.kind, "message": warning.message} for warning in self.warnings],
            "queries": [answer.as_json() for answer in self.queries],
        } | ({} if self.profile is None else {"profile": self.profile.as_json()})

    @property
    def stored_draws(self) -> int:
        """How many of each chain's draws were kept for `Answer.draws`, tables and files."""
        return int(self.queries[0].draws.shape[1]) if self.queries else 0

    def resume(
        self,
        draws: int | None = None,
        *,
        seconds: float | None = None,
        precision: float | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> Result:
        """A new result of the same run, with `draws` more for each chain, or as `Model.sample` would decide."""
        if self._sequel is None:
            raise ValueError("a result that was saved or pickled has no chains to resume; sample the model again")
        result: Result = self._sequel.resume(
            draws=draws, seconds=seconds, precision=precision, executor=executor, progress=progress
        )
        return result

    def world(self, chain: int = 0) -> dict[str, Any]:
        """A chain's last world, as `--world` writes it and `init=` takes it."""
        from ..worlds.kept import last_world

        return last_world(self._worlds, chain)

    def shared_origins(self, function: str | None = None) -> SharedOrigins:
        """For each two named objects, the probability that they have one origin. Needs `shared_origins=True`."""
        from ..worlds.shared_origins import shared_origins

        return shared_origins(self._worlds, function)

    def summary(self) -> DataFrame:
        """A row for each number, each entry of a matrix, and each value of a discrete query. Needs pandas."""
        from .tables import summary_frame

        return summary_frame(self)

    def to_pandas(self) -> DataFrame:
        """The stored draws, indexed by chain and draw, with a column for each query or entry of a matrix."""
        from .tables import draws_frame

        return draws_frame(self)

    def to_arviz(self) -> Any:
        """The stored draws, as an `InferenceData` under ArviZ 0.x and a `DataTree` from 1.0 on."""
        from .inference_data import to_arviz

        return to_arviz(self)

    def plot(self, *queries: str | int) -> Figure:
        """Posteriors and traces, of these queries or of all. Needs matplotlib."""
        from .plots import figure

        return figure(self, [self[query] for query in queries] or self.queries)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.npz` file, which `load` reads, or export to `.csv`, `.nc` or `.json`. Replaces in one step."""
        from .files import save

        save(self, os.fspath(path))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        """Read a `.npz` file from `save` or `--output`. Raises ValueError if it is damaged, or of a newer format."""
        from .archive import read_archive

        return read_archive(os.fspath(path))

    def __getstate__(self) -> dict[str, Any]:
        """Live chains stay in their process."""
        return {**vars(self), "_sequel": None}

    def __repr__(self) -> str:
        sizes = f"chains={self.chains}, draws={self.draws}, stored_draws={self.stored_draws}"
        return f"<blogllvm.Result: queries={len(self)}, {sizes}, warnings={len(self.warnings)}>"

    def __str__(self) -> str:
        from .report import PLAIN, result_text

        return "\n".join([result_text(self), *(PLAIN.warning(warning.message) for warning in self.warnings)])

    def _repr_html_(self) -> str:
        from .notebook import result_html

        return result_html(self)


def _spaceless(query: str) -> str:
    """Spaces matter only inside strings."""
    return _STRING_OR_SPACE.sub(r"\1", query)
