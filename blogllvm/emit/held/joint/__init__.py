"""Moves that change several discrete variables at once."""

from ....plan.joint.chains import Chain
from ....plan.joint.coverage import Grounded
from ....plan.joint.emptying import Emptying
from ....plan.joint.enumerated import Block
from ....plan.joint.summed import Summed
from ....plan.joint.swaps import Redraw, Reshuffle, Swap
from ..store import Emitters
from .chains import emit_chain
from .emptying import emit_emptying
from .enumerated import emit_block
from .grounded import emit_grounded
from .reshuffles import emit_reshuffle
from .summed import emit_summed
from .swaps import emit_redraw, emit_swap

EMITTERS: Emitters = {
    Chain: emit_chain,
    Block: emit_block,
    Emptying: emit_emptying,
    Grounded: emit_grounded,
    Summed: emit_summed,
    Swap: emit_swap,
    Redraw: emit_redraw,
    Reshuffle: emit_reshuffle,
}
