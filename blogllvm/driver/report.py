"""Moved to `results`."""

from ..results.report import result_text

__all__ = ["result_text"]
