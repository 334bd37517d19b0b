"""The language reference names everything that is built in, and its examples give the answers that it states."""

import re

import pytest

from blogllvm.syntax.lexer import KEYWORDS
from blogllvm.typecheck import calls, distributions, symbols
from tests.end_to_end.judging import LIMIT, build
from tests.front.stages import MANUAL, MANUAL_EXAMPLES


def test_every_name_is_listed():
    quoted = set(re.findall(r"\w+(?:\[\])?", " ".join(re.findall(r"(?<!`)`([^`\n]+)`", MANUAL))))
    names = {*calls.BUILT_IN_NAMES, *distributions.NAMES, *symbols._BUILT_IN_TYPES, *symbols._LIBRARY_TYPES, *KEYWORDS}
    assert (names | {"ListInterp", "TabularInterp", "Set"}) - quoted == set()


@pytest.mark.parametrize("text", MANUAL_EXAMPLES, ids=range(len(MANUAL_EXAMPLES)))
def test_an_example_runs(text):
    stated = re.findall(r"^query .*?;(?: *// (\S+))?", text, re.MULTILINE)
    result = build(text).sample(4000, chains=2, seed=1)
    for answer, figure in zip(result, stated, strict=True):
        mean = answer.probs.get("true", 0) if answer.type == "Boolean" else answer.mean
        if figure:
            error = answer.sd / answer.ess**0.5 if answer.type == "Integer" and answer.ess else answer.mcse or 0
            assert mean == pytest.approx(float(figure), abs=LIMIT * error + 1e-9)
        else:
            assert mean > 0
