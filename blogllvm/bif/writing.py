"""A network as BLOG that any implementation reads: a type for each variable, and an object for each state."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator

from ..source import Span
from ..syntax.lexer import KEYWORDS
from .network import Conditional, Network, Variable

_RESERVED = ("Categorical", "Boolean", "Integer", "Real", "RealMatrix", "String", "Timestep")
_SPELT = {"<=": "le_", ">=": "ge_", "<": "lt_", ">": "gt_", "=": "eq_", "+": "_plus"}
_SIGN = re.compile("|".join(map(re.escape, _SPELT)))


class Names:
    """BLOG's names for the parts of a network. All share one scope there, so `HIGH` of `HRBP` is `HRBP_HIGH`."""

    def __init__(self, network: Network) -> None:
        self._taken = set(_RESERVED)
        # Those that can keep their names choose first.
        in_turn = sorted(network.variables, key=lambda variable: _identifier(variable.name) != variable.name)
        self.variables = {variable: self._fresh(variable.name) for variable in in_turn}
        self.states = {
            variable: tuple(self._fresh(f"{name}_{state}") for state in variable.states)
            for variable, name in self.variables.items()
        }
        self.types = {variable: self._fresh(f"{name}_t") for variable, name in self.variables.items()}

    def _fresh(self, text: str) -> str:
        stem = _identifier(text)
        candidates = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
        name = next(name for name in candidates if name not in self._taken)
        self._taken.add(name)
        return name


def _identifier(text: str) -> str:
    text = _SIGN.sub(lambda sign: _SPELT[sign[0]], unicodedata.normalize("NFKC", text))
    name = "".join(c if c.isalnum() and f"_{c}".isidentifier() else "_" for c in text)
    return f"{name}_" if name.lower() in KEYWORDS else name if name.isidentifier() else f"_{name}"


def statements(network: Network, names: Names) -> Iterator[tuple[str, Span]]:
    """Each with the place in the file that it comes from."""
    for variable in network.variables:
        type = names.types[variable]
        yield f"type {type}; distinct {type} {', '.join(names.states[variable])};", variable.span
    for conditional in network.conditionals:
        variable = conditional.variable
        yield (
            f"random {names.types[variable]} {names.variables[variable]} ~ {_body(conditional, names)};",
            conditional.span,
        )


def _body(conditional: Conditional, names: Names) -> str:
    leaves = [_leaf(conditional.variable, row, names) for row in conditional.rows]
    if not conditional.parents:
        return leaves[0]
    keys = itertools.product(*(names.states[parent] for parent in conditional.parents))
    arms = ",\n".join(f"  {_tuple(key)} -> {leaf}" for key, leaf in zip(keys, leaves, strict=True))
    return f"case {_tuple(tuple(names.variables[parent] for parent in conditional.parents))} in {{\n{arms}}}"


def _leaf(variable: Variable, row: tuple[float, ...], names: Names) -> str:
    pairs = (f"{state} -> {weight!r}" for state, weight in zip(names.states[variable], row, strict=True) if weight)
    return f"Categorical({{{', '.join(pairs)}}})"


def _tuple(terms: tuple[str, ...]) -> str:
    return terms[0] if len(terms) == 1 else f"[{', '.join(terms)}]"
