"""Choose the moves of an engine from the facts."""

from .choose import choose
from .moves import Births, Method, OriginMove, Plan, Support, Update

__all__ = ["Births", "Method", "OriginMove", "Plan", "Support", "Update", "choose"]
