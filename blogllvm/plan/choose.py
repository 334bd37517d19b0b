"""The engines, as rules that pick moves for each family."""

from __future__ import annotations

from collections.abc import Iterator

from ..analysis import Facts
from ..analysis.anchoring import anchors
from ..analysis.blanket import inverses
from ..analysis.dependencies import population_type
from ..analysis.trees import is_certain
from ..core.model import Role
from ..options import Options
from . import association, continuous, joint
from .averages import choose_averages
from .blocks import Tabulator
from .fresh import fresh_moves, has_hard_evidence
from .moves import Births, Derived, Fresh, Idle, Method, Move, OriginMove, Plan, Rule, Tabulated, Update
from .objects import object_moves, origin_method, with_choices_summed_out
from .variables import basic_method, can_step, deep_move, variable_moves, variable_styles

_RULES: dict[str, Rule] = {"marginal": with_choices_summed_out, **joint.RULES, **continuous.RULES, **association.RULES}


def choose(facts: Facts, options: Options) -> Plan:
    engine = options.engine
    moves = [move for move in _held_moves(facts, options) if move.name.partition(".")[0] not in options.without]
    for kind, rule in _RULES.items() if engine == "auto" else ():
        moves = moves if kind in options.without else rule(facts, moves, options)
    sweep = tuple(sorted(moves, key=_turn))
    walked = dict.fromkeys(inverses([step for move in sweep for step in move.walked_steps]))
    methods = {name: method for name in facts.general if (method := _general_method(facts, name, engine))}
    averages = choose_averages(facts, sweep) if engine == "auto" else ()
    redraws = engine == "auto" and bool(methods) and has_hard_evidence(facts, facts.general)
    redraws &= "fresh" not in options.without
    across = engine == "auto" and "across" not in options.without
    movable = (*facts.held_families, *(name for name in methods if population_type(name) is None))
    waiting = frozenset(name for name in movable if engine == "auto" and anchors(facts, name))
    return Plan(engine, facts, sweep, tuple(walked), methods, redraws, averages, options.check_moves, across, waiting)


def _turn(move: Move) -> int:
    """Assignments come before the parameters that they choose among, or a mixture would start in a wrong mode."""
    if isinstance(move, Derived):
        return move.turn
    if isinstance(move, Tabulated) or (isinstance(move, Update | OriginMove) and move.method is Method.GIBBS):
        return 0
    return 2 if isinstance(move, Births | Fresh | Idle) else 1


def _held_moves(facts: Facts, options: Options) -> Iterator[Move]:
    engine, tabulator = options.engine, Tabulator(facts)
    blocks = list(tabulator.blocks()) if engine == "auto" and "block" not in options.without else []
    block_of = {draw.family: block for block in blocks for draw in block.draws}
    yield from blocks
    if engine == "auto":
        yield from fresh_moves(facts, {name for name, block in block_of.items() if block.is_exact})
    for name in reversed(facts.held):
        if (type_name := population_type(name)) is not None:
            yield from object_moves(facts, facts.model.types[type_name], options)
            continue
        family, block = facts.model.families[name], block_of.get(name)
        usual = [] if block and block.is_exact else variable_styles(facts, family, engine)
        if engine == "auto" and (deep := deep_move(facts, family, usual)):
            yield deep
        for style in usual:
            if not style.redraws and engine in ("gibbs", "noblock") and (single := tabulator.single(name)):
                yield single
            elif style.redraws or not block:
                yield from variable_moves(facts, family, style, engine)


def _general_method(facts: Facts, name: str, engine: str) -> Method | None:
    if engine == "lw":
        return None
    if (type_name := population_type(name)) is not None:
        return origin_method(facts.model.types[type_name], engine)
    family = facts.model.families[name]
    if family.role is not Role.NUMBER and (is_certain(family.body) or (family.observations and not family.parameters)):
        return None
    return Method.WALK if engine == "auto" and can_step(facts, family) else basic_method(family, engine)
