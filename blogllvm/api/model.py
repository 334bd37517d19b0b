"""A compiled model. Imports wait until they are needed: a cached model loads without the compiler."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..driver.defaults import CHAINS, OPT
from ..errors import BlogError
from ..inputs import DataAwaited, Inputs, PathName
from ..options import Options

if TYPE_CHECKING:
    from threading import Event

    from ..driver.executors.worker import Code
    from ..driver.settings import Settings
    from ..jit import Executable
    from ..jit.modules import UserModule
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
        module: UserModule | None = None,
    ) -> None:
        start = time.perf_counter()
        from ..driver.code.building import build, build_on_data
        from ..driver.code.cache import ModelEntry

        self._inputs, self._options, self._opt, self._cache = inputs, options, _checked_opt(opt), cache
        self._module = module
        self._variants: dict[Options, Model] = {}
        self._built: Executable | DataAwaited
        try:
            if module is not None:
                from ..driver.code.edited import build_edited

                self._built = build_edited(inputs.compile, options, module, opt)
            elif inputs.is_only_text:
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
        return Model(inputs, self._options, self._opt, self._cache, like, self._module)

    def with_ir(self, path: PathName) -> Model:
        """This model on the LLVM module in a file, text or bitcode, that began as its `ir()`. It must fit the model."""
        from ..jit.modules import UserModule

        return Model(self._inputs, self._options, self._opt, self._cache, module=UserModule.read(path))

    def sample(
        self,
        draws: int | None = None,
        *,
        seconds: float | None = None,
        precision: float | None = None,
        warmup: int | None = None,
        chains: int = CHAINS,
        seed: int | None = None,
        init: Any = None,
        shared_origins: bool | str | Iterable[str] = False,
        store_all: bool = False,
        executor: Any = None,
        progress: bool | None = None,
        profile: bool = False,
        memory_limit: int | str | None = None,
        stack_limit: int | str | None = None,
    ) -> Result:
        """Sample the posterior. Check the result's `warnings`. Ctrl-C returns the draws that were made before it.

        The run makes `draws` for each chain, or lasts `seconds`. Otherwise it goes on until every standard error is
        within `precision` (0.005), for at most `seconds` (20). `executor` is a Dask client or a concurrent.futures
        executor. A long run stores only some of its draws, unless `store_all`. The limits are for each chain, in bytes
        or as text such as "8G".
        """
        from ..driver.settings import Settings

        settings = Settings(
            draws=draws, seconds=seconds, precision=precision, warmup=warmup, chains=chains, seed=seed, init=init,
            shared_origins=shared_origins, executor=executor, progress=progress, profile=profile,
            store_all=store_all, memory_limit=memory_limit, stack_limit=stack_limit,
        )  # fmt: skip
        return self._fit_for(settings)._sample(settings)

    def sample_each(self, datasets: Iterable[Any], draws: int | None = None, **choices: Any) -> list[Result]:
        """What `with_data(data).sample(draws, **choices)` gives for each data set. An executor runs several at once."""
        from ..driver.datasets import sample_each
        from ..driver.settings import Settings

        if isinstance(datasets, str | Mapping) or hasattr(datasets, "columns"):
            raise TypeError(f"sample_each takes a list of data sets, not one {type(datasets).__name__}")
        settings = Settings(draws, **choices)
        latest = self._fit_for(settings)

        def bind(data: Any) -> Callable[[Settings, Event], Result]:
            nonlocal latest
            latest = latest._on(self._inputs.with_data(data))
            return latest._sample

        return sample_each(list(datasets), bind, settings)

    def simulate(
        self,
        worlds: int | None = None,
        *,
        only: str | Iterable[str] = (),
        over: Mapping[str, int | range] | None = None,
        seed: int | None = None,
        as_world: bool = False,
    ) -> Any:
        """Draw from the prior, ignoring the evidence: a mapping that `data=` takes, or a list of so many `worlds`.

        `only` names the functions and types to give, and `over` the ranges of Integer and Timestep parameters.
        With `as_world`, each is the whole world, as `init=` takes it.
        """
        from ..simulation import Simulation

        return Simulation(self._inputs, self._options, only, over, seed, self._cache).run(worlds, as_world)

    def _fit_for(self, settings: Settings) -> Model:
        """Some settings need code that a plain run does without."""
        options = settings.options_from(self._options)
        if options == self._options:
            return self
        if options not in self._variants:
            self._variants[options] = Model(self._inputs, options, self._opt, self._cache, module=self._module)
        return self._variants[options]

    def _sample(self, settings: Settings, cancelled: Event | None = None) -> Result:
        from ..driver.sampling import sample

        return sample(self._executable, settings, self._compile_seconds, lambda: self._code, cancelled)

    @cached_property
    def _code(self) -> Code:
        from ..driver.executors.worker import Code

        module = self._module or self._executable.program.ir or self._inputs.compile(self._options).ir
        return Code(module, self._opt, self._cache)

    def ir(
        self,
        opt: int | None = None,
        *,
        function: str | None = None,
        target: str | None = None,
        lines: bool = True,
        profile: bool = False,
    ) -> str:
        """The LLVM module, by default as optimised as the code that runs; or only one family's functions."""
        return self.show("ir", opt=opt, function=function, target=target, lines=lines, profile=profile)

    def show(
        self,
        stage: str,
        *,
        opt: int | None = None,
        function: str | None = None,
        target: str | None = None,
        lines: bool = True,
        profile: bool = False,
    ) -> str:
        """What `blogllvm compile --emit STAGE` prints: typed, core, facts, plan, raw-ir, ir, asm or remarks."""
        from ..inspection import stage_text

        level = self._opt if opt is None else _checked_opt(opt)
        options = replace(self._options, profile=profile, lines=lines)
        return stage_text(self._inputs, options, stage, level, function, target)

    def explain(self) -> str:
        """What analysis found about each family, and the move chosen for it."""
        return self._inputs.explain(self._options).text()

    def graph(self) -> str:
        """The model's variables and their dependencies, in Graphviz's DOT language."""
        return self._inputs.graph(self._options)

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code stays in its process, and the copy compiles for its own."""
        return Model, (self._inputs, self._options, self._opt, self._cache, None, self._module)

    def _repr_html_(self) -> str:
        from ..results.notebook import model_html

        queries = None if isinstance(self._built, DataAwaited) else [each.text for each in self._built.program.queries]
        sources = [(source.name, source.text) for source in self._inputs.sources]
        return model_html(sources, self._options.engine, queries)

    def __repr__(self) -> str:
        names = ", ".join(source.name for source in self._inputs.sources)
        return f"<blogllvm.Model of {names}, {self._options.engine}>"


def _checked_opt(opt: int) -> int:
    if not isinstance(opt, int) or opt not in range(4):
        raise ValueError(f"opt must be 0, 1, 2 or 3, not {opt!r}")
    return opt
