"""Moves that change several Reals at once, or integrate them out."""

from ....plan.continuous.carrying import Carrying
from ....plan.continuous.collapse import Collapsed
from ....plan.continuous.integrated import Integrated
from ....plan.continuous.learned import LearnedAxes
from ....plan.continuous.linear import LinearBlock
from ....plan.continuous.local import LocalAxes
from ....plan.continuous.switching import Switching
from ..store import Emitters
from .carrying import emit_carrying
from .collapse import emit_collapsed
from .integrated import emit_integrated
from .learned import emit_learned
from .linear import emit_linear
from .local import emit_local
from .switching import emit_switching

EMITTERS: Emitters = {
    Carrying: emit_carrying,
    Collapsed: emit_collapsed,
    Integrated: emit_integrated,
    LearnedAxes: emit_learned,
    LinearBlock: emit_linear,
    LocalAxes: emit_local,
    Switching: emit_switching,
}
