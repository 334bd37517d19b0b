"""The Python interface. Imports wait until they are needed: a cached model loads without the compiler."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from .options import ENGINES, Options
from .source import Source

if TYPE_CHECKING:
    from .driver.result import Result
    from .program import Program

PathName = str | os.PathLike[str]
DEFAULT_OPT = 2


class Model:
    """A compiled model, from `load` or `compile`. Several threads may sample it at once."""

    def __init__(self, sources: Sequence[Source], options: Options, opt: int = DEFAULT_OPT, cache: bool = True) -> None:
        start = time.perf_counter()
        from .driver.building import build
        from .driver.cache import CacheEntry

        if options.engine not in ENGINES:
            raise ValueError(f"engine must be one of {', '.join(ENGINES)}, not {options.engine!r}")
        if options.nesting_limit < 1:
            raise ValueError(f"nesting_limit must be at least 1, not {options.nesting_limit}")
        self._sources, self._options, self._opt = tuple(sources), options, _checked_opt(opt)
        self._executable = build(self._compile, opt, CacheEntry(self._sources, options, opt) if cache else None)
        self._compile_seconds = time.perf_counter() - start

    def _compile(self) -> Program:
        from .pipeline import compile_sources

        return compile_sources(self._sources, self._options)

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
        return ir_text(self._executable.program.ir or self._compile().ir, level, function)

    def explain(self) -> str:
        """What analysis found about each family, and the move chosen for it."""
        from .pipeline import explain_sources

        text: str = explain_sources(self._sources, self._options).text()
        return text

    def __repr__(self) -> str:
        return f"<blogllvm.Model of {', '.join(source.name for source in self._sources)}, {self._options.engine}>"


def _checked_opt(opt: int) -> int:
    if not isinstance(opt, int) or opt not in range(4):
        raise ValueError(f"opt must be 0, 1, 2 or 3, not {opt!r}")
    return opt


def load(
    *paths: PathName | Iterable[PathName],
    engine: str = Options.engine,
    opt: int = DEFAULT_OPT,
    cache: bool = True,
    general: bool = False,
    check_moves: bool = False,
    nesting_limit: int = Options.nesting_limit,
) -> Model:
    """Compile the files as one model. Raises BlogError if the model is at fault."""
    from .syntax.decoding import read_source

    names = [name for path in paths for name in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not names:
        raise TypeError("load needs at least one path")
    options = Options(engine=engine, general=general, check_moves=check_moves, nesting_limit=nesting_limit)
    return Model([read_source(os.fspath(name)) for name in names], options, opt, cache)


def compile(
    text: str,
    *,
    engine: str = Options.engine,
    opt: int = DEFAULT_OPT,
    cache: bool = True,
    general: bool = False,
    check_moves: bool = False,
    nesting_limit: int = Options.nesting_limit,
) -> Model:
    """Compile a model from its source text. Raises BlogError if the model is at fault."""
    from .syntax.decoding import source_from_text

    if not isinstance(text, str):
        raise TypeError(f"compile takes source text, not {type(text).__name__}; load takes paths")
    options = Options(engine=engine, general=general, check_moves=check_moves, nesting_limit=nesting_limit)
    return Model([source_from_text(text, "<text>")], options, opt, cache)
