"""Compare what a page shows with what was printed, or with the file that it quotes."""

import re
from itertools import pairwise

_NUMBER = re.compile(r"(?<![\w.@])(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")
_DRAWING = re.compile(r"[─-▟]+|(?<!\S)[#_.:]+(?!\S)|<(?=0\.)")  # and the mark of a rare value
# Figures that differ between runs by more than an estimate does: all those of a line, or the one after a word.
_ABOUT_THE_RUN = re.compile(r"\b(chains?|seed|draws|particles|seconds)\b|\d m?s\b")
_DIAGNOSTIC = re.compile(r"(±|\+/?-|error|ESS|R-hat) *$")
# A run of the default length has standard errors of a sixth of this, or less.
_ABSOLUTE, _RELATIVE = 0.03, 0.02


def unprinted(shown, printed, numbers=True):
    """The lines of `shown` that `printed` lacks. Those indented under one line may come in any order."""
    lines, start, missing = printed.splitlines(), 0, []
    for above, line in pairwise(["", *shown.splitlines()]):
        is_axis = above.strip() not in ("", "...") and not _plain(above)  # of a histogram, whose far ends are noisy
        if is_axis or not _plain(line):
            continue
        found = next((at for at in range(start, len(lines)) if _alike(line, lines[at], numbers)), None)
        if found is None:
            missing.append(line)
        elif not line[0].isspace() and not lines[found][0].isspace():
            start = found + 1
    return missing


def _plain(line):
    return " ".join(_DRAWING.sub(" ", line).split())


def _alike(shown, printed, numbers):
    ours, theirs = _NUMBER.split(_plain(shown)), _NUMBER.split(_plain(printed))
    if ours[::2] != theirs[::2]:
        return False
    if not numbers or _ABOUT_THE_RUN.search(shown):
        return True
    return all(
        _DIAGNOSTIC.search(before) or _near(one, other, exact=not before and "." not in one)
        for before, one, other in zip(ours[::2], ours[1::2], theirs[1::2], strict=False)
    )


def _near(shown, printed, exact):
    """A whole number that starts a line is a label, and so is exact."""
    if exact:
        return shown == printed
    one, other = (float(text.replace(",", "")) for text in (shown, printed))
    rounding = max(10.0 ** -len(text.partition(".")[2]) for text in (shown, printed))
    return abs(one - other) <= _ABSOLUTE + _RELATIVE * abs(one) + rounding


def is_excerpt(shown, source):
    """Whether the lines occur as they are, but for indentation. A line `...` stands for any lines."""
    pattern = "".join(
        r"(?:.*\n)*?" if line.strip() == "..." else rf" *{re.escape(line.strip())}\n" for line in shown.splitlines()
    )
    return re.search(f"^{pattern}", source, re.MULTILINE) is not None
