"""Moves that regroup observations among the objects that explain them."""

from ..moves import Rule
from .childless import with_childless
from .regrouping import with_foundings, with_near_steps, with_renewals, with_splits, with_trades
from .relabelling import with_relabellings
from .shares import with_shares
from .swaps import with_origin_swaps

RULES: dict[str, Rule] = {
    "origin swap": with_origin_swaps,
    "whole swap": with_relabellings,
    "shares": with_shares,
    "idle": with_childless,
    "near": with_near_steps,
    "found": with_foundings,
    "split": with_splits,
    "trade": with_trades,
    "renew": with_renewals,
}
