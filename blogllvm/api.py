"""The Python interface. Imports wait until they are needed: a cached model loads without the compiler."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .errors import BlogError
from .inputs import DataAwaited, Inputs, PathName, Statements, extra_sources, read_sources
from .options import DERIVED_MOVES, ENGINES, Options
from .source import Source

if TYPE_CHECKING:
    from .driver.result import Result
    from .jit import Executable

DEFAULT_OPT = 2


class Model:
    """A compiled model, from `load` or `compile`. Several threads may sample it at once."""

    def __init__(
        self,
        inputs: Inputs,
        options: Options,
        opt: int = DEFAULT_OPT,
        cache: bool = True,
        like: Executable | None = None,
    ) -> None:
        start = time.perf_counter()
        from .driver.building import build, build_on_data
        from .driver.cache import ModelEntry

        self._inputs, self._options, self._opt, self._cache = inputs, options, _checked_opt(opt), cache
        self._built: Executable | DataAwaited
        try:
            if inputs.is_only_text:
                entry = ModelEntry(inputs.sources, options, opt) if cache else None
                self._built = build(lambda: inputs.compile(options), opt, entry)
            else:
                self._built = build_on_data(inputs.compile(options), opt, cache, like)
        except DataAwaited as error:
            self._built = DataAwaited(*error.diagnostics)  # without the frames, which hold the whole compiler's state
        self._compile_seconds = time.perf_counter() - start

    @property
    def _executable(self) -> Executable:
        if isinstance(self._built, DataAwaited):
            raise BlogError(*self._built.diagnostics)
        return self._built

    def with_data(self, data: Any = None, /, **named: Any) -> Model:
        """This model with some data replaced or added, and the rest kept. The machine code is shared if it can be."""
        inputs = self._inputs.with_data([part for part in (data, named) if part is not None])
        like = None if isinstance(self._built, DataAwaited) else self._built
        return Model(inputs, self._options, self._opt, self._cache, like)

    def sample(
        self,
        draws: int | None = None,
        *,
        seconds: float | None = None,
        warmup: int | None = None,
        chains: int = 4,
        seed: int | None = None,
        memory_limit: int | str | None = None,
        stack_limit: int | str | None = None,
    ) -> Result:
        """Record `draws` worlds for each chain, or as many as `seconds` allow. Check the result's `warnings`.

        The limits are for each chain, in bytes or as text such as "8G".
        """
        from .driver.sampling import Settings, sample

        settings = Settings(draws, seconds, warmup, chains, seed, memory_limit, stack_limit)
        return sample(self._executable, settings, self._compile_seconds)

    def ir(self, opt: int | None = None, *, function: str | None = None) -> str:
        """The LLVM module, by default as optimised as the code that runs; or only one family's functions."""
        from .jit import ir_text

        level = self._opt if opt is None else _checked_opt(opt)
        return ir_text(self._executable.program.ir or self._inputs.compile(self._options).ir, level, function)

    def explain(self) -> str:
        """What analysis found about each family, and the move chosen for it."""
        return self._inputs.explain(self._options).text()

    def __repr__(self) -> str:
        names = ", ".join(source.name for source in self._inputs.sources)
        return f"<blogllvm.Model of {names}, {self._options.engine}>"


def _checked_opt(opt: int) -> int:
    if not isinstance(opt, int) or opt not in range(4):
        raise ValueError(f"opt must be 0, 1, 2 or 3, not {opt!r}")
    return opt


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
    opt: int = DEFAULT_OPT,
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
    options = checked_options(engine, general, without, check_moves, nesting_limit)
    return Model(gathered(read_sources(names), data, obs, query), options, opt, cache)


def compile(
    text: str,
    *,
    engine: str = Options.engine,
    data: Any = None,
    obs: Statements | Mapping[str, object] = (),
    query: Statements = (),
    opt: int = DEFAULT_OPT,
    cache: bool = True,
    general: bool = False,
    without: str | Iterable[str] = (),
    check_moves: bool = False,
    nesting_limit: int = Options.nesting_limit,
) -> Model:
    """Compile a model from its source text. Raises BlogError if the model or its data is at fault."""
    from .syntax.decoding import source_from_text

    if not isinstance(text, str):
        raise TypeError(f"compile takes source text, not {type(text).__name__}; load takes paths")
    options = checked_options(engine, general, without, check_moves, nesting_limit)
    return Model(gathered([source_from_text(text, "<text>")], data, obs, query), options, opt, cache)
