"""The worlds that a run is to start from, as the user gave them."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import BlogError, Diagnostic
from ..source import Span


@dataclass(frozen=True, eq=False)
class Start:
    name: str  # for messages
    document: Any


Loader = Callable[[str], Any]  # of a saved result


def starts_of(init: Any, load: Loader) -> tuple[Start, ...]:
    """From a mapping, a result, the path of either, or a list of those."""
    if not isinstance(init, list | tuple):
        return _starts(init, "init", load)
    if not init:
        raise ValueError("init is an empty list: give at least one world, or None")
    return tuple(start for position, each in enumerate(init) for start in _starts(each, f"init[{position}]", load))


def _starts(init: Any, name: str, load: Loader) -> tuple[Start, ...]:
    if isinstance(init, Start):
        return (init,)
    if isinstance(init, Mapping):
        return (Start(name, init),)
    if isinstance(init, str | os.PathLike):
        path = os.fsdecode(init)
        return _saved(path, load) if path.lower().endswith(".npz") else (_read(path),)
    if hasattr(init, "_worlds"):
        return tuple(Start(name, init.world(chain)) for chain in range(init.chains))
    raise TypeError(f"{name} must be a world as a mapping, a path or a result, not {type(init).__name__}")


def _saved(path: str, load: Loader) -> tuple[Start, ...]:
    try:
        return _starts(load(path), path, load)
    except (OSError, ValueError) as error:
        raise BlogError(Diagnostic(f"cannot start from {path}: {getattr(error, 'strerror', None) or error}")) from None


def _read(path: str) -> Start:
    from ..data.contents import decoded, read_expanded

    source = decoded(*read_expanded(path))

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise BlogError(Diagnostic(f"{source.name}: the key {json.dumps(key)} stands twice in one object"))
            found[key] = value
        return found

    try:
        return Start(source.name, json.loads(source.text, object_pairs_hook=without_repeats))
    except json.JSONDecodeError as error:
        message = f"a world must be JSON, and this is not: {error.msg[0].lower()}{error.msg[1:]}"
        raise BlogError(Diagnostic(message, Span(source, error.pos, error.pos))) from None
    except (RecursionError, ValueError):
        raise BlogError(Diagnostic(f"{source.name} is nested too deeply, or has too long a number")) from None
