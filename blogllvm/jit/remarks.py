"""What LLVM's loop vectoriser made of each loop, by the model's lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from llvmlite import binding as llvm

from blogllvm_rt.staging.context import symbol
from blogllvm_rt.staging.locations import LOOPS_FILE, Loop, Position

from . import machine
from .files import Files
from .printing import check_function, in_isolation, matches
from .targets import Target

_LANES = "each.lane"  # the name of every loop that the emitter lays out with one variable in each lane
_REMARK = re.compile(r"^remark: (.*?):(\d+):\d+: (.*)", re.MULTILINE)
_VECTORISED = re.compile(r"vectorized .*loop \(vectorization width: (.*), interleaved count: (\d+)\)")
_NOT_WORTH_IT = "LLVM's cost model finds it no faster"
_VAGUE = "instruction cannot be vectorized"
_NO_LANES = "No kernel here uses blogllvm's vector lanes, which need variables that are independent given the rest."
_PLAIN_WORDS = {
    "the cost-model indicates that vectorization is not beneficial": _NOT_WORTH_IT,
    "value that could not be identified as reduction is used outside": "a step needs a value from the step before",
    "could not determine number of loop iterations": "its length is not known when it starts",
    "Cannot vectorize uncountable loop": "its length is not known when it starts",
    "cannot prove it is safe to reorder floating-point operations": "it sums or multiplies Reals, whose order is kept",
    "call instruction cannot be vectorized": "it calls a function",
    "cannot identify array bounds": "it indexes memory by what it has loaded",
    "unsafe dependent memory operations": "a step may read what another writes",
    "loop contains a switch": "it contains a switch",
    "loop contains an unsupported switch": "it contains a switch",
    "write to a loop invariant address": "every step writes the same cell",
    "induction variable could not be identified": "it has no counter",
    "read with atomic ordering": "it watches for Ctrl-C",
    "early exit": "it can end early",
    "ontrol flow cannot be substituted for a select": "it branches around work that cannot be masked",
}


def remarks_text(
    ir: str, loops: Sequence[Loop], files: Files, opt: int, function: str | None, target: Target | None
) -> str:
    check_function(ir, function)
    if opt < 2:
        return f"LLVM vectorises no loop at -O{opt}."
    verdicts = _verdicts(in_isolation(target, _optimise, ir, opt)[1], files)
    chosen = [(loop, verdicts.get(number)) for number, loop in enumerate(loops, 1)]
    chosen = [
        (loop, verdict) for loop, verdict in chosen if function is None or matches(function, symbol(loop.function))
    ]
    groups: dict[tuple[str, int] | None, Counter[str]] = {}
    quotes: dict[tuple[str, int] | None, str] = {None: "Loops that come from no one line:"}
    for loop, verdict in chosen:
        position = loop.position or next(iter(loop.within), None)
        key = position and (position.file, position.line)
        if position:
            quotes.setdefault(key, files.quote(position))
        groups.setdefault(key, Counter()).update(_descriptions(loop, position, verdict))
    lines = [_summary(chosen, target)]
    for key in sorted((key for key in groups if groups[key]), key=lambda key: (key is None, key)):
        lines += ["", quotes[key]]
        lines += (f"  {text}" + f" ({count} loops)" * (count > 1) for text, count in sorted(groups[key].items()))
    return "\n".join(lines)


def _optimise(target: Target | None, ir: str, opt: int) -> None:
    for kind in ("", "-missed", "-analysis"):
        llvm.set_option("blogllvm", f"-pass-remarks{kind}=loop-vectorize")
    with machine.optimised(ir, opt, None, target and target.machine(opt)):
        pass


def _verdicts(printed: str, files: Files) -> dict[int, list[str]]:
    """By the loop's number, one for each copy that LLVM made of it. Reasons come before their verdict."""
    verdicts: dict[int, list[str]] = {}
    reasons: list[str] = []
    for file, line, message in _REMARK.findall(printed):
        if found := _VECTORISED.match(message):
            verdict = f"vectorised, {found[1]} wide" + f", {found[2]} vectors at a time" * (found[2] != "1")
        elif message.startswith("interleaved loop"):
            verdict = f"not vectorised: {_NOT_WORTH_IT}"
        elif message.startswith("the cost-model indicates that interleaving"):
            if _NOT_WORTH_IT not in reasons:
                continue
            verdict = f"not vectorised: {_NOT_WORTH_IT}"
        elif re.fullmatch(r"loop not vectorized( \(.*\))?", message) or "explicitly disabled" in message:
            reasons = [reason for reason in reasons if reason != _VAGUE] or reasons
            verdict = f"not vectorised: {'; '.join(dict.fromkeys(reasons)) or 'LLVM gives no reason'}"
        else:
            own = message.removeprefix("loop not vectorized: ")
            reasons.append(next((plain for words, plain in _PLAIN_WORDS.items() if words in own), own))
            continue
        if file == LOOPS_FILE:
            verdicts.setdefault(int(line), []).append(verdict)
        reasons = []
    return verdicts


def _descriptions(loop: Loop, position: Position | None, verdicts: list[str] | None) -> Iterator[str]:
    is_lanes = loop.name == _LANES
    if verdicts is None and not is_lanes:
        return
    if loop.is_kept_scalar:
        verdicts = ["not vectorised: blogllvm keeps it scalar, which is faster here"]
    others = sorted(
        {p.line for p in loop.within if position and p.file == position.file} - {position and position.line}
    )
    evaluates = f", evaluating line{'s' * (len(others) > 1)} {', '.join(map(str, others))}" * bool(others)
    what = "blogllvm's vector lanes" if is_lanes else f"loop {loop.name}"
    for verdict in dict.fromkeys(verdicts or ["unrolled, or replaced by a fill of memory"]):
        yield f"{loop.function}, {what}{evaluates}: {verdict}"


def _summary(chosen: Sequence[tuple[Loop, list[str] | None]], target: Target | None) -> str:
    judged = [verdicts for _, verdicts in chosen if verdicts]
    done = sum(any(verdict.startswith("vectorised") for verdict in verdicts) for verdicts in judged)
    cpu = (target.cpu or target.triple) if target else machine.host()[1]
    lanes = dict.fromkeys(loop.function for loop, _ in chosen if loop.name == _LANES)
    return (
        f"LLVM vectorised {done} of {len(judged)} innermost loops for {cpu}. "
        f"{len(chosen) - len(judged)} more loops hold others, or were unrolled or removed.\n"
        + (f"blogllvm's vector lanes take one variable each in: {', '.join(lanes)}." if lanes else _NO_LANES)
    )
