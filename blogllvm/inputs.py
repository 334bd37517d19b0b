"""What a model is made of: its files, statements given apart from them, and data."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .errors import BlogError
from .options import Options
from .source import Source

if TYPE_CHECKING:
    from .data.bound import Bound, Schema
    from .data.dataset import Dataset
    from .explain import Explanation
    from .program import Program

PathName = str | os.PathLike[str]
Statements = str | Iterable[str]


class DataAwaited(BlogError):
    """The model does not compile as it stands, and some fixed function has neither a body nor data."""


@dataclass(frozen=True, eq=False)
class Inputs:
    sources: tuple[Source, ...]
    dataset: Dataset | None = None

    def with_data(self, data: Any) -> Inputs:
        if data is None:
            return self
        from .data.dataset import Dataset, pieces_of

        pieces = list(pieces_of(data))
        return replace(self, dataset=(self.dataset or Dataset()).updated(pieces)) if pieces else self

    @property
    def is_only_text(self) -> bool:
        """Whether the sources alone decide the program."""
        return self.dataset is None and not any("loadRealMatrix" in source.text for source in self.sources)

    def compile(self, options: Options) -> Program:
        from .data.bound import Bound
        from .pipeline import compile_sources

        awaits_data = False

        def bind(schema: Schema) -> Bound:
            nonlocal awaits_data
            bound = self.dataset.bind(schema) if self.dataset else Bound()
            given = {values.function for values in bound.values}
            awaits_data = any(f.kind == "fixed" and not f.has_body and f.key not in given for f in schema.functions)
            return bound

        try:
            return compile_sources(self.sources, options, bind)
        except BlogError as error:
            raise (DataAwaited(*error.diagnostics) if awaits_data else error) from None

    def explain(self, options: Options) -> Explanation:
        from .pipeline import explain_sources

        return explain_sources(self.sources, options, self.dataset.bind if self.dataset else None)


def read_sources(paths: Sequence[PathName]) -> list[Source]:
    from .data.contents import decoded, read_bytes

    return [decoded(*read_bytes(path)) for path in paths]


def extra_sources(obs: Statements | Mapping[str, object], query: Statements) -> list[Source]:
    """A source for each statement, so that a fault in one cannot spoil the next."""
    from .syntax.decoding import source_from_text

    if isinstance(obs, Mapping):
        obs = [f"{term} = {_literal(value)}" for term, value in obs.items()]
    sources = []
    for keyword, texts in (("obs", obs), ("query", query)):
        for text in [texts] if isinstance(texts, str) else texts:
            if not isinstance(text, str):
                raise TypeError(f"{keyword} takes text, not {type(text).__name__}")
            statement = f"{keyword} {text.strip().removeprefix(keyword + ' ').rstrip('; ')};"
            sources.append(source_from_text(statement, f"<{keyword}>"))
    return sources


def _literal(value: object) -> str:
    return "null" if value is None else str(value).lower() if type(value).__name__ == "bool" else str(value)
