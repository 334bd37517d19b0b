"""A random model put another way: with its values as data, with simulated values, or as a filter sees it.

Each goes by the text that the generators write.
"""

import re
from dataclasses import replace

import numpy as np

import blogllvm
from tests.random_models import RandomModel, solve

from .checks import NO_WEIGHT

_OBSERVATION = re.compile(r"^obs (\w+)\(([@\w\[\]]+)\) = ([\w\[\].-]+);\n", re.MULTILINE)
_SET = re.compile(r"^obs \{b for (\w+) b(?: : At\(b\) == @?(\d+))?\} = \{(.*)\};\n", re.MULTILINE)
_TABLE = re.compile(r"^(fixed Integer (\w+)\(\w+ i\)) = case i in \{(.*)\};$", re.MULTILINE)
_MATRIX = re.compile(r"^(fixed RealMatrix (\w+)) = \[(.*)\];$", re.MULTILINE)


def _cell(text):
    number = text.removeprefix("@")
    return int(number) if number.lstrip("-").isdigit() else {"true": True, "false": False}.get(text, text)


def as_data(text):
    """The text without what data can say in its place, and that data."""
    data, sets = {}, _SET.findall(text)

    def observation(match):
        function, key, value = match.groups()
        is_plain = re.search(rf"random \w+ {function}\(", text) and value != "null"
        if not is_plain or re.search(rf"random \w+ {re.escape(key)}\b|random \w+ {re.escape(value)}\b", text):
            return match[0]
        data.setdefault(function, {})[_cell(key)] = _cell(value)
        return ""

    def table(match):
        data[match[2]] = dict(map(_cell, arm.split(" -> ")) for arm in match[3].split(", "))
        return f"{match[1]};"

    def matrix(match):
        data[match[2]] = [[float(entry) for entry in row.split(",")] for row in match[3].split(";")]
        return f"{match[1]};"

    rest = _MATRIX.sub(matrix, _TABLE.sub(table, _OBSERVATION.sub(observation, text)))
    if "type Source;" in text and sets and all(names for _, _, names in sets):
        rest = _SET.sub("", rest)
        for type, time, names in sets:
            for name in names.split(", "):
                for column, cell in ({"name": name} | ({"At": int(time)} if time else {})).items():
                    data.setdefault(type, {}).setdefault(column, []).append(cell)
    return rest, data


def _literal(value):
    if isinstance(value, np.ndarray):
        return "[" + "; ".join(", ".join(map(_literal, row)) for row in value) + "]"
    return value if isinstance(value, str) else str(value.item()).lower()


def with_simulated_data(model, seed):
    """The text, with values for its data terms that the model itself drew; or None if it met no other evidence."""
    marks = tuple(f"obs {term} = " for term in model.data_terms)
    lines = [line for line in model.text.splitlines() if not line.startswith(marks)]
    asked = "\n".join([*lines, *(f"query {term};" for term in model.data_terms)])
    try:
        result = blogllvm.compile(asked, engine="lw", opt=0, cache=False).sample(3000, chains=1, seed=seed)
    except blogllvm.BlogError as error:
        if "no world" in str(error) or NO_WEIGHT.search(str(error)):
            return None
        raise
    values = [_literal(answer.draws[0, 0]) for answer in result.queries[-len(marks) :]]
    return "\n".join([*lines, *(f"{mark}{value};" for mark, value in zip(marks, values, strict=True))])


def filtered(model, posterior):
    """Each query's answer given the evidence up to its timestep, or None if one is out of the oracle's reach."""
    named = {name: int(time) for _, time, names in _SET.findall(model.text) for name in names.split(", ") if time}

    def time_of(line):
        words = re.findall(r"@?\w+", line)
        return max((int(w[1:]) if w[0] == "@" else named[w] for w in words if w[0] == "@" or w in named), default=None)

    lines = model.text.splitlines()
    queries = [line for line in lines if line.startswith("query ")]
    probs, error = list(posterior.probs), posterior.error
    for time in {time_of(query) for query in queries} - {None}:
        kept = [
            line
            for line in lines
            if (
                time_of(line) == time
                if line in queries
                else not line.startswith("obs ") or (time_of(line) or 0) <= time
            )
        ]
        answer = solve(RandomModel("\n".join(kept), model.features), 0)
        if answer is None:
            return None
        error, answers = max(error, answer.error), iter(answer.probs)
        probs = [next(answers) if time_of(query) == time else old for query, old in zip(queries, probs, strict=True)]
    return replace(posterior, probs=tuple(probs), error=error)
