"""Compile BLOG models to native samplers."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import Model, compile, load
    from .driver.executors.error import ExecutorError
    from .errors import BlogError
    from .results.result import Answer, Result

__version__ = "0.1.0"
__all__ = ["Answer", "BlogError", "ExecutorError", "Model", "Result", "compile", "load"]

_HOMES = {
    "Answer": ".results.result",
    "BlogError": ".errors",
    "ExecutorError": ".driver.executors.error",
    "Model": ".api",
    "Result": ".results.result",
    "compile": ".api",
    "load": ".api",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        """Nothing slow is imported with the package, so that the command can catch Ctrl-C from its start."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)
