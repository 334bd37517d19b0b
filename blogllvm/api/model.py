"""A compiled model. Imports wait until they are needed: a cached model loads without the compiler."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..driver.defaults import CHAINS, OPT
from ..errors import BlogError
from ..inputs import DataAwaited, Inputs
from ..options import Options

if TYPE_CHECKING:
    from threading import Event

    from ..driver.settings import Settings
    from ..driver.worker import Code
    from ..jit import Executable
    from ..results.result import Result


class Model:
    """A compiled model, from `load` or `compile`. Several threads may sample it at once."""

    def __init__(
        self,
        inputs: Inputs,
        options: Options,
        opt: int = OPT,
        cache: bool = True,
        like: Executable | None = None,
    ) -> None:
        start = time.perf_counter()
        from ..driver.building import build, build_on_data
        from ..driver.cache import ModelEntry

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
        return self._on(self._inputs.with_data([part for part in (data, named) if part is not None]))

    def _on(self, inputs: Inputs) -> Model:
        like = None if isinstance(self._built, DataAwaited) else self._built
        return Model(inputs, self._options, self._opt, self._cache, like)

    def sample(
        self,
        draws: int | None = None,
        *,
        seconds: float | None = None,
        precision: float | None = None,
        warmup: int | None = None,
        chains: int = CHAINS,
        seed: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
        memory_limit: int | str | None = None,
        stack_limit: int | str | None = None,
    ) -> Result:
        """Sample the posterior. Check the result's `warnings`. Ctrl-C returns the draws that were made before it.

        The run makes `draws` for each chain, or lasts `seconds`. Otherwise it goes on until every standard error is
        within `precision` (0.005), for at most `seconds` (20). `executor` is a Dask client or a concurrent.futures
        executor. The limits are for each chain, in bytes or as text such as "8G".
        """
        from ..driver.settings import Settings

        return self._sample(
            Settings(draws, seconds, precision, warmup, chains, seed, memory_limit, stack_limit, executor, progress)
        )

    def sample_each(self, datasets: Iterable[Any], draws: int | None = None, **choices: Any) -> list[Result]:
        """What `with_data(data).sample(draws, **choices)` gives for each data set. An executor runs several at once."""
        from ..driver.datasets import sample_each
        from ..driver.settings import Settings

        if isinstance(datasets, str | Mapping) or hasattr(datasets, "columns"):
            raise TypeError(f"sample_each takes a list of data sets, not one {type(datasets).__name__}")
        latest = self

        def bind(data: Any) -> Callable[[Settings, Event], Result]:
            nonlocal latest
            latest = latest._on(self._inputs.with_data(data))
            return latest._sample

        return sample_each(list(datasets), bind, Settings(draws, **choices))

    def _sample(self, settings: Settings, cancelled: Event | None = None) -> Result:
        from ..driver.sampling import sample

        return sample(self._executable, settings, self._compile_seconds, lambda: self._code, cancelled)

    @cached_property
    def _code(self) -> Code:
        from ..driver.worker import Code

        return Code(self._executable.program.ir or self._inputs.compile(self._options).ir, self._opt, self._cache)

    def ir(self, opt: int | None = None, *, function: str | None = None) -> str:
        """The LLVM module, by default as optimised as the code that runs; or only one family's functions."""
        from ..jit import ir_text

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
