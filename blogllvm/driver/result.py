"""Moved to `results`."""

from ..results.result import Answer, Result, RunWarning

__all__ = ["Answer", "Result", "RunWarning"]
