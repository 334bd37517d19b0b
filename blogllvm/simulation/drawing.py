"""Compile a model's prior, and draw from it."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any
from warnings import warn

import numpy as np

from ..analysis import Facts, analyse
from ..data.bound import Binder
from ..data.conversion import MISSING_STRINGS
from ..driver.chain import Chain
from ..driver.code.building import build_on_data
from ..driver.limits import Limits
from ..driver.team import Team
from ..emit.simulation import emit_simulation
from ..emit.storage import draws
from ..inputs import Inputs
from ..options import Options
from ..pipeline import with_deep_stack
from ..plan import choose
from ..program import Program
from ..program.protocol import Command
from ..source import Source
from ..worlds.memory import Memory
from .choice import Choice, choose_data
from .extents import Extents, checked_ranges
from .prior import prior_of, unasked, with_evidence
from .tables import Drawn

_OPT = 0  # reading a world out takes far longer than drawing it


class Simulation:
    """What is drawn does not depend on `only`, so one seed gives both the data and the truth behind it."""

    def __init__(
        self,
        inputs: Inputs,
        options: Options,
        only: str | Iterable[str] = (),
        over: Mapping[str, int | range] | None = None,
        seed: int | None = None,
        cache: bool = True,
    ) -> None:
        if seed is not None and not (isinstance(seed, numbers.Integral) and 0 <= int(seed) <= 2**64):
            raise ValueError(f"seed must be a whole number between 0 and {2**64:,}, not {seed!r}")
        self.seed = int.from_bytes(os.urandom(4)) >> 1 if seed is None else int(seed)
        texts = [only] if isinstance(only, str) else only
        names, ranges = [name.strip() for text in texts for name in _split(text)], checked_ranges(over or {})
        options = Options(engine="lw", general=True, nesting_limit=options.nesting_limit)

        def stages(sources: Sequence[Source], options: Options, binder: Binder) -> tuple[Facts, Choice, Program]:
            model = unasked(sources, options, binder)
            prior = prior_of(model)
            extents = Extents(prior, with_evidence(model), ranges)
            facts = analyse(replace(prior, queries=tuple(extents.queries())), general=True)
            return facts, choose_data(facts, extents, names), emit_simulation(choose(facts, options))

        translation = inputs.translation()
        (facts, self.choice, program), warnings = inputs.through(
            lambda *arguments: with_deep_stack(options, lambda: stages(*arguments)), options, translation
        )
        self._computed = {name for name, family in facts.model.families.items() if not draws(family)}
        self._executable = build_on_data(translation.program(program) if translation else program, _OPT, cache, None)
        self.diagnostics = (*program.warnings, *warnings)  # about the model and its data
        self.losses = dict.fromkeys(self.choice.warnings)  # what data cannot say, of the worlds drawn so far

    def draw(self, count: int) -> Iterator[Drawn]:
        program = self._executable.program
        assert program.storage is not None
        with Chain(self._executable, self.seed, 0, replace(Limits.chosen(None, None, 1), are_fixed=True)) as chain:
            team, order = Team([chain]), np.random.default_rng(self.seed)
            for _ in range(count):
                team.run(Command.SAMPLE, 1)
                drawn = Drawn(Memory(chain, program.storage), program.namings, order)
                self._note_empty_ends(drawn)
                self._note_changed_strings(drawn)
                yield drawn

    def _note_empty_ends(self, drawn: Drawn) -> None:
        for (type_name, origin), ends in self.choice.spans.items():
            for end in sorted(set(ends) - drawn.origins(type_name, origin)):
                loss = f"A world has no {type_name} with {origin} = {end}, which will read back as unobserved."
                self.losses[loss] = None

    def _note_changed_strings(self, drawn: Drawn) -> None:
        for function, text in drawn.strings(self.choice.names):
            if (read := text.strip()) != text or read in MISSING_STRINGS:
                fate = "unobserved" if read in MISSING_STRINGS else repr(read)
                self.losses[f"A world has {text!r} for {function}, which will read back as {fate}."] = None

    def data(self, drawn: Drawn) -> dict[str, Any]:
        return drawn.data(self.choice.names)

    def world(self, drawn: Drawn) -> dict[str, Any]:
        return drawn.document(without=self._computed)

    def run(self, worlds: int | None, as_world: bool) -> Any:
        """What `Model.simulate` gives."""
        if worlds is not None and (not isinstance(worlds, numbers.Integral) or worlds < 1):
            raise ValueError(f"worlds must be a whole number of at least 1, not {worlds!r}")
        found = list(map(self.world if as_world else self.data, self.draw(worlds or 1)))
        for loss in () if as_world else self.losses:
            warn(loss, stacklevel=3)
        return found[0] if worlds is None else found


def _split(text: str) -> list[str]:
    """At the commas, but not those of a name such as `Score(Person, Integer)`."""
    return [text] if "(" in text else [name for name in text.split(",") if name.strip()]
