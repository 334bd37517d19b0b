"""Moves that regroup observations among the objects that explain them."""

from ....plan.association.childless import Childless
from ....plan.association.regrouping import Found, Near, Renew, Split, Trade
from ....plan.association.relabelling import Relabelling
from ....plan.association.shares import Shares
from ....plan.association.swaps import OriginSwap
from ..store import Emitters
from .childless import emit_childless
from .found import emit_found
from .near import emit_near
from .relabel import emit_relabelling
from .renew import emit_renew
from .shares import emit_shares
from .split import emit_split
from .swap import emit_origin_swap
from .trade import emit_trade

EMITTERS: Emitters = {
    Childless: emit_childless,
    Shares: emit_shares,
    Found: emit_found,
    Near: emit_near,
    OriginSwap: emit_origin_swap,
    Relabelling: emit_relabelling,
    Renew: emit_renew,
    Split: emit_split,
    Trade: emit_trade,
}
