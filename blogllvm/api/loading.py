"""From files or text to a model."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..driver.defaults import OPT
from ..errors import BlogError, Diagnostic
from ..inputs import Inputs, PathName, Statements, extra_sources, read_sources
from ..options import DERIVED_MOVES, ENGINES, Options
from ..source import Source
from .model import Model


def checked_options(
    engine: str, general: bool, without: str | Iterable[str], check_moves: bool, nesting_limit: int
) -> Options:
    if engine not in ENGINES:
        raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    if nesting_limit < 1:
        raise ValueError(f"nesting_limit must be at least 1, not {nesting_limit}")
    texts = [without] if isinstance(without, str) else without
    moves = sorted({move.strip() for text in texts for move in text.split(",")} - {""})
    if unknown := [move for move in moves if move not in DERIVED_MOVES]:
        raise ValueError(f"without takes {', '.join(DERIVED_MOVES)}, not {unknown[0]!r}")
    return Options(
        engine=engine, general=general, without=tuple(moves), check_moves=check_moves, nesting_limit=nesting_limit
    )


def gathered(sources: Sequence[Source], data: Any, obs: Statements | Mapping[str, object], query: Statements) -> Inputs:
    return Inputs((*sources, *extra_sources(obs, query))).with_data(data)


def load(
    *paths: PathName | Iterable[PathName],
    engine: str = Options.engine,
    data: Any = None,
    obs: Statements | Mapping[str, object] = (),
    query: Statements = (),
    opt: int = OPT,
    cache: bool = True,
    general: bool = False,
    without: str | Iterable[str] = (),
    check_moves: bool = False,
    nesting_limit: int = Options.nesting_limit,
) -> Model:
    """Compile the files, BLOG or BIF, as one model. Raises BlogError if the model or its data is at fault."""
    names = [name for path in paths for name in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not names:
        raise TypeError("load needs at least one path")
    if any(isinstance(name, str) and ";" in name and not os.path.exists(name) for name in names):
        raise BlogError(Diagnostic("load takes paths, and this looks like source text", hint="Use blogllvm.compile."))
    options = checked_options(engine, general, without, check_moves, nesting_limit)
    return Model(gathered(read_sources(names), data, obs, query), options, opt, cache)


def compile(
    text: str,
    *,
    engine: str = Options.engine,
    data: Any = None,
    obs: Statements | Mapping[str, object] = (),
    query: Statements = (),
    opt: int = OPT,
    cache: bool = True,
    general: bool = False,
    without: str | Iterable[str] = (),
    check_moves: bool = False,
    nesting_limit: int = Options.nesting_limit,
) -> Model:
    """Compile a model from its source text. Raises BlogError if the model or its data is at fault."""
    from ..syntax.decoding import source_from_text

    if not isinstance(text, str):
        raise TypeError(f"compile takes source text, not {type(text).__name__}; load takes paths")
    if re.fullmatch(r"(?!//)[^;\n]*\.(blog|bif)", text):
        raise BlogError(Diagnostic("compile takes source text, and this looks like a path", hint="Use blogllvm.load."))
    options = checked_options(engine, general, without, check_moves, nesting_limit)
    return Model(gathered([source_from_text(text, "<text>")], data, obs, query), options, opt, cache)
