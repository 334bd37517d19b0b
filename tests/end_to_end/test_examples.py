"""Each example gives the right answers, when loaded as its first lines say."""

import re
from collections import defaultdict

import pytest

import blogllvm
from tests.cases import case_answers

from . import example_answers
from .example_answers import EXAMPLES
from .judging import misses, settled

MODELS = sorted(path.name for pattern in ("*.blog", "*.bif") for path in EXAMPLES.glob(pattern))
CASES = {"radar": "paper/radar", "galaxies": "real/galaxies"}


def _runs():
    for name in MODELS:
        commands = re.findall(rf"blogllvm run examples/{name}([^#\n]*)", (EXAMPLES / name).read_text())
        for command in commands or [""]:
            options = defaultdict(list)
            for option, value in re.findall(r"--(\w+) (\S+)", command):
                options[option].append(value)
            if "engine" in options:
                [options["engine"]] = options["engine"]
            yield pytest.param(name, options, id=f"{name}-{options.get('engine', 'auto')}")


def _exact(name, engine):
    stem = name.partition(".")[0]
    if stem in CASES:
        return case_answers(CASES[stem])
    solve = getattr(example_answers, stem.replace("-", "_"))
    return solve(filtered=True) if engine == "pf" else solve()


@pytest.mark.parametrize(("name", "options"), list(_runs()))
def test_an_example_is_right(name, options, monkeypatch):
    monkeypatch.chdir(EXAMPLES.parent)
    opt, draws = (2, 20_000) if name == "galaxies.blog" else (0, 4000)  # the rest spend their time compiling
    result = settled(blogllvm.load(f"examples/{name}", opt=opt, **options), draws)
    assert misses(result, _exact(name, result.engine)) == []
    assert result.warnings == ()


def test_the_index_lists_every_example():
    assert sorted(re.findall(r"^\| \[.*?\]\((.*?)\)", (EXAMPLES / "README.md").read_text(), re.MULTILINE)) == MODELS
