"""Compile BLOG models to native samplers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .api import Model, compile, load
from .driver.executor_error import ExecutorError
from .errors import BlogError

if TYPE_CHECKING:
    from .results.result import Answer, Result

__version__ = "0.1.0"
__all__ = ["Answer", "BlogError", "ExecutorError", "Model", "Result", "compile", "load"]


def __getattr__(name: str) -> Any:
    """These need NumPy, which is slow to import."""
    if name in ("Answer", "Result"):
        from .results import result

        return getattr(result, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
