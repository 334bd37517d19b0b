"""The facts about each family, and the move chosen for it, in a modeller's words."""

from .describe import explain
from .report import Explanation

__all__ = ["Explanation", "explain"]
