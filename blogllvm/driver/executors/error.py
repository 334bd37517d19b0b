"""A run that its executor could not go on with."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...results.result import Result


class ExecutorError(RuntimeError):
    """The executor failed. `result` has the draws that were made before that, if there were any."""

    result: Result | None = None
