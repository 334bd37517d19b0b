"""IR and assembly for people to read."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from typing import Any

from blogllvm_rt.staging.context import symbol

from .machine import optimised, target_machine


def ir_text(ir: str, opt: int, function: str | None = None) -> str:
    """The whole module, or only the functions of one name or family."""
    with optimised(ir, opt, _matcher(function)) as module:
        module.verify()
        if function is None:
            return str(module)
        return "\n".join(map(str, _chosen(module, ir, function)))


def assembly_text(ir: str, opt: int, function: str | None = None) -> str:
    with optimised(ir, opt, _matcher(function)) as module:
        names = [] if function is None else [chosen.name for chosen in _chosen(module, ir, function)]
        text: str = target_machine(opt).emit_assembly(module)
    if function is None:
        return text
    pattern = rf'^"?_?(?:{"|".join(map(re.escape, names))})"?:.*?(?=^\.Lfunc_end|^\s*\.globl|\Z)'
    return "\n".join(re.findall(pattern, text, re.MULTILINE | re.DOTALL))


def _matcher(wanted: str | None) -> Callable[[str], bool] | None:
    """`Wing` matches `gibbs.Wing` and `gibbs.Wing.weigh`, and not `gibbs.WingType`."""
    if wanted is None:
        return None
    part = f".{symbol(wanted)}."
    return lambda name: part in f".{name}."


def _chosen(module: Any, ir: str, wanted: str) -> list[Any]:
    matches = _matcher(wanted)
    chosen = [each for each in module.functions if not each.is_declaration and matches and matches(each.name)]
    if not chosen:
        names = re.findall(r'^define [^@]*@"([^"]*)"', ir, re.MULTILINE)
        known = {*names, *(part for name in names for part in name.split("."))}
        close = difflib.get_close_matches(symbol(wanted), sorted(known), 1)
        raise ValueError(f"no function is named after {wanted!r}" + (f"; did you mean {close[0]!r}?" if close else ""))
    return chosen
