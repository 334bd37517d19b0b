"""What a model is made of: its files, statements given apart from them, and data."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from .errors import BlogError, Diagnostic
from .options import Options
from .source import Source

if TYPE_CHECKING:
    from blogllvm_rt.staging.locations import Loop

    from .bif import Translation
    from .data.bound import Binder, Bound, Schema
    from .data.dataset import Dataset
    from .explain import Explanation
    from .program import Program

T = TypeVar("T")
PathName = str | os.PathLike[str]
Statements = str | Iterable[str]
_DATA_SUFFIXES = (".csv", ".tsv", ".json", ".jsonl", ".npy", ".npz")
_BIF_VARIABLE = re.compile(r"^\s?variable\s+\S+\s*\{[^{}]*\btype\s+discrete\s*\[", re.MULTILINE)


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

    def translation(self) -> Translation | None:
        """If one of the sources is a Bayes net."""
        networks = [source for source in self.sources if _is_bif(source)]
        if not networks:
            return None
        if len(networks) > 1:
            raise BlogError(Diagnostic(f"a model takes one Bayes net, not {networks[0].name} and {networks[1].name}"))
        from .bif import Translation

        return Translation(networks[0], [source for source in self.sources if source is not networks[0]])

    def compile(self, options: Options) -> Program:
        from .pipeline import compile_sources

        translation = self.translation()
        program, warnings = self.through(compile_sources, options, translation)
        program = translation.program(program) if translation else program
        return replace(program, warnings=(*program.warnings, *warnings))

    def explain(self, options: Options) -> Explanation:
        from .pipeline import explain_sources

        return self.through(explain_sources, options, self.translation())[0]

    def graph(self, options: Options) -> str:
        from .pipeline import graph_sources

        return self.through(graph_sources, options, self.translation())[0]

    def show(self, options: Options, stage: str, function: str | None) -> str:
        from .pipeline import show_sources

        return self.through(partial(show_sources, stage, function), options, self.translation())[0]

    def loops(self, options: Options) -> tuple[Program, list[Loop]]:
        from .pipeline import loops_of_sources

        return self.through(loops_of_sources, options, self.translation())[0]

    def conversion(self) -> str | None:
        """The Bayes net among the sources, and the others, as one BLOG file."""
        from .pipeline import explain_sources

        translation = self.translation()
        if translation and len(self.sources) > 1:
            self.through(explain_sources, Options(general=True), translation)  # for the faults in the evidence
        return translation.text() if translation else None

    def through(
        self,
        stages: Callable[[Sequence[Source], Options, Binder], T],
        options: Options,
        translation: Translation | None,
    ) -> tuple[T, list[Diagnostic]]:
        """Also gives the warnings about the data. They go with any error too: an ignored column is often its cause."""
        from .data.bound import Bound

        awaits_data = False
        warnings: list[Diagnostic] = []

        def bind(schema: Schema) -> Bound:
            nonlocal awaits_data
            bound = (
                self.dataset.bind(translation.schema(schema) if translation else schema) if self.dataset else Bound()
            )
            given = {values.function for values in bound.values}
            awaits_data = any(f.kind == "fixed" and not f.has_body and f.key not in given for f in schema.functions)
            warnings[:] = bound.warnings
            return replace(bound, warnings=())

        try:
            return stages(translation.sources if translation else self.sources, options, bind), warnings
        except BlogError as error:
            shown = translation.error(error) if translation else error
            raise (DataAwaited if awaits_data else BlogError)(*shown.diagnostics, *warnings) from None


def _is_bif(source: Source) -> bool:
    name = source.name.lower().removesuffix(".gz")
    return name.endswith(".bif") or (not name.endswith(".blog") and _BIF_VARIABLE.search(source.text) is not None)


def read_sources(paths: Sequence[PathName]) -> list[Source]:
    from .data.contents import decoded, read_expanded

    for name in map(os.fsdecode, paths):
        if name.lower().removesuffix(".gz").endswith(_DATA_SUFFIXES):
            hint = f"Give data as --data {name}, or with data= in Python."
            raise BlogError(Diagnostic(f"{name} is named as data, not as a model", hint=hint))
    return [decoded(*read_expanded(path)) for path in paths]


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
