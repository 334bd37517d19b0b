"""The references name every command, flag, public name and keyword."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import blogllvm
from blogllvm.cli.commands import blogllvm as group
from blogllvm.options import ENGINES

DOCS = Path(__file__).parents[2] / "docs"


def code_words(text):
    """The words and flags that stand in backticks."""
    spans = re.findall(r"`([^`]+)`", re.sub(r"(?s)```.*?```", "", text))
    return {word for span in spans for word in re.findall(r"[-\w]+", span)}


def public_members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return {name for name in (*fields, *vars(kind)) if not name.startswith("_")}


def flags_of(command):
    return {flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag.startswith("-")}


@pytest.mark.parametrize("name", group.commands)
def test_each_flag_is_in_its_commands_section(name):
    sections = re.split(r"(?m)^## ", (DOCS / "cli.md").read_text())
    own = [section for section in sections if f"`{name}`" in section.splitlines()[0]]
    shared = [section for section in sections if section.startswith("The model") and f"`{name}`" in section]
    assert own and flags_of(group.commands[name]) - code_words("\n".join(own + shared)) == set()


def test_the_reference_has_every_engine_and_no_flag_that_is_gone():
    words = code_words((DOCS / "cli.md").read_text())
    flags = flags_of(group).union(*map(flags_of, group.commands.values()), ["--help"])
    assert set(ENGINES) <= words and {word for word in words if word.startswith("--")} <= flags


def test_each_public_name_and_keyword_is_in_the_reference():
    methods = public_members(blogllvm.Model)
    functions = [blogllvm.load, blogllvm.compile, blogllvm.Result.resume]
    functions += (getattr(blogllvm.Model, name) for name in methods)
    keywords = {
        name
        for function in functions
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self" and parameter.kind is not parameter.VAR_KEYWORD
    }
    assert {*blogllvm.__all__, *methods, *keywords} - code_words((DOCS / "python.md").read_text()) == set()
    members = public_members(blogllvm.Result) | public_members(blogllvm.Answer)
    assert members - code_words((DOCS / "results.md").read_text()) == set()
