"""Wrap each move of a profiled run in a tally. No random number is drawn for it, so the answers stay the same."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from blogllvm_rt.profiling import Tally
from blogllvm_rt.staging import Bool, Int, Module, current_module

from ..analysis import Facts
from ..analysis.dependencies import population_type
from ..core.model import Model
from ..explain.subjects import defining_family, title

Legend = tuple[str, str, int]  # a kernel, what it moves, and the line of that


def legends_of(module: Module) -> list[Legend]:
    return module.once("legends", list)


def first_tally(model: Model, kernel: str, subjects: Sequence[str | None]) -> int:
    """Allot a tally to each subject in turn. None stands for the whole of the general form."""
    legends = legends_of(current_module())
    for name in subjects:
        if name is None:
            legends.append((kernel, "all that is in the general form", 0))
        else:
            shown = f"objects of {type_name}" if (type_name := population_type(name)) else title(model, name)
            legends.append((kernel, shown, defining_family(model, name).span.line))
    return len(legends) - len(subjects)


def tally_one_update(number: Int, update: Callable[[], None], watch: Callable[[], Int]) -> None:
    """The update has changed the world if the watched word differs after it."""
    tally, before = Tally(number), watch()
    with tally.timing():
        update()
    changed: Bool = watch() != before
    tally.close(Int(1), changed.to_int())


def fallbacks_of(module: Module) -> list[tuple[str, int, str]]:
    return module.once("fallbacks", list)


def note_fallbacks(facts: Facts) -> None:
    fallbacks_of(current_module()).extend(
        (title(facts.model, name), defining_family(facts.model, name).span.line, reason)
        for name, reason in facts.general.items()
        if name not in facts.pinned
    )
