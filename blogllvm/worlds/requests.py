"""What a run must ask of the compiler, to start from a world or to record shared origins."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ..options import Options

THE_ONLY = "the only one"  # for the name of a function, where it is an error if several suit
WITHOUT_WORLD = ("lw", "pf")  # their draws are many weighted worlds, and not a chain of them


def with_wishes(options: Options, has_start: bool, shared_origins: bool | str | Iterable[str] = False) -> Options:
    names: tuple[str, ...] | None
    if isinstance(shared_origins, bool) or shared_origins is None:
        names = () if shared_origins else None
    else:
        names = (shared_origins,) if isinstance(shared_origins, str) else tuple(dict.fromkeys(shared_origins)) or None
    if not has_start and names is None:
        return options
    if options.engine in WITHOUT_WORLD:
        wish = "start from a world" if has_start else "record shared origins"
        raise ValueError(f"the engine {options.engine} has no chain of worlds, so it cannot {wish}: use auto")
    return replace(options, given_start=has_start, shared_origins=names)
