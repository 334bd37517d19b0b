"""Marginals of Bayes nets after a fixed time, against variable elimination, with evidence on every leaf."""

from __future__ import annotations

import gzip
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import blogllvm
from blogllvm.bif.network import Network, Variable
from blogllvm.bif.reading import read_network
from blogllvm.syntax.decoding import read_source

from .report import number, print_heading, print_table, print_text, progress

TOLERANCE = 0.01
Array = NDArray[np.float64]
Table = tuple[tuple[Variable, ...], Array]


@dataclass(frozen=True)
class Outcome:
    compile_seconds: float
    draws: int
    error: float  # the largest, over every state of every variable
    warned: bool


def networks(folder: Path, seconds: float, most_variables: int, seed: int, workspace: Path) -> None:
    rows = []
    for path in sorted([*folder.glob("*.bif"), *folder.glob("*.bif.gz")]):
        name = path.name.partition(".")[0]
        plain = workspace / f"{name}.bif"
        plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        network = read_network(read_source(str(plain)))
        if len(network.variables) > most_variables:
            continue
        progress(name)
        outcome = run(plain, network, leaf_evidence(network, np.random.default_rng(seed)), seconds, seed)
        verdict = ("right" if outcome.error <= TOLERANCE else "MISSES") + ", warns" * outcome.warned
        figures = (f"{outcome.compile_seconds:.1f}", f"{outcome.draws:,}", f"{outcome.error:.4f}")
        rows.append((name, str(len(network.variables)), *figures, verdict))
    print_heading("Bayes nets")
    print_text(
        f"""Each net's leaves are observed, at values drawn from the net with seed {seed}. `auto` then samples for
        {number(seconds)} s. The error is the largest difference from variable elimination, over every state of every
        other variable, and is right up to {TOLERANCE}."""
    )
    print_table(("net", "variables", "compile (s)", "draws", "error", "verdict"), rows)


def run(path: Path, network: Network, evidence: Mapping[Variable, int], seconds: float, seed: int) -> Outcome:
    """Writes the evidence and the queries beside the net."""
    exact = marginals(network, evidence)
    lines = [f'obs "{variable.name}" = "{variable.states[state]}";' for variable, state in evidence.items()]
    asked = path.with_suffix(".blog")
    asked.write_text("\n".join([*lines, *(f'query "{variable.name}";' for variable in exact)]), encoding="utf-8")
    start = time.perf_counter()
    model = blogllvm.load(path, asked, cache=False)
    compile_seconds = time.perf_counter() - start
    result = model.sample(seconds=seconds, seed=seed)
    errors = (
        abs((answer.probs or {}).get(state, 0) - chance)
        for answer, (variable, chances) in zip(result.queries, exact.items(), strict=True)
        for state, chance in zip(variable.states, chances, strict=True)
    )
    warned = any(warning.kind == "convergence" for warning in result.warnings)
    return Outcome(compile_seconds, result.draws, max(errors, default=0), warned)


def _tables(network: Network) -> dict[Variable, Table]:
    tables = {}
    for conditional in network.conditionals:
        scope, rows = (*conditional.parents, conditional.variable), np.array(conditional.rows)
        shape = [len(variable.states) for variable in scope]
        tables[conditional.variable] = scope, (rows / rows.sum(axis=1, keepdims=True)).reshape(shape)
    return tables


def leaf_evidence(network: Network, generator: np.random.Generator) -> dict[Variable, int]:
    tables, drawn = _tables(network), dict[Variable, int]()
    graph = {conditional.variable: conditional.parents for conditional in network.conditionals}
    for variable in TopologicalSorter(graph).static_order():
        chances = tables[variable][1][tuple(drawn[parent] for parent in graph[variable])]
        drawn[variable] = int(generator.choice(len(chances), p=chances))
    parents = {parent for own in graph.values() for parent in own}
    return {variable: drawn[variable] for variable in network.variables if variable not in parents}


def marginals(network: Network, evidence: Mapping[Variable, int]) -> dict[Variable, Array]:
    """Eliminates the variables one by one, and then passes back over the same clusters. Shares no code with `auto`."""
    tables = [
        (tuple(v for v in scope if v not in evidence), chances[tuple(evidence.get(v, slice(None)) for v in scope)])
        for scope, chances in _tables(network).values()
    ]
    free = [variable for variable in network.variables if variable not in evidence]
    clusters: list[tuple[Variable, Table]] = []  # each variable's distribution, given some that come later
    while len(clusters) < len(free):
        variable = _next_to_eliminate([scope for scope, _ in tables])
        having = [table for table in tables if variable in table[0]]
        others = tuple(dict.fromkeys(v for scope, _ in having for v in scope if v is not variable))
        joint = _contract(having, (*others, variable))
        total = joint.sum(axis=-1, keepdims=True)
        clusters.append((variable, ((*others, variable), joint / np.where(total > 0, total, 1))))
        tables = [*(table for table in tables if variable not in table[0]), (others, total[..., 0] / total.max())]
    joints: dict[Variable, Table] = {}
    for variable, (scope, conditional) in reversed(clusters):
        later = next((joint for v, joint in reversed(joints.items()) if v in scope), ((), np.ones(())))
        joints[variable] = scope, conditional * _contract([later], scope[:-1])[..., None]
    return {variable: _contract([joints[variable]], (variable,)) for variable in free}


def _next_to_eliminate(scopes: Sequence[Sequence[Variable]]) -> Variable:
    near: dict[Variable, set[Variable]] = {}
    for scope in scopes:
        for variable in scope:
            near.setdefault(variable, set()).update(scope)

    def cost(variable: Variable) -> tuple[int, int]:
        fill = sum(len(a.states) * len(b.states) for a in near[variable] for b in near[variable] - near[a])
        return fill, math.prod(len(other.states) for other in near[variable])

    return min(near, key=cost)


def _contract(tables: Sequence[Table], kept: Sequence[Variable]) -> Array:
    """The product, summed over all but the kept variables."""
    axes = {v: axis for axis, v in enumerate(dict.fromkeys(v for scope, _ in tables for v in scope))}
    scope, total = tables[0]
    for other, values in tables[1:]:
        wider = tuple(dict.fromkeys((*scope, *other)))
        operands: list[Any] = [total, [axes[v] for v in scope], values, [axes[v] for v in other]]
        scope, total = wider, np.einsum(*operands, [axes[v] for v in wider])
    summed: Array = np.einsum(total, [axes[v] for v in scope], [axes[v] for v in kept])
    return summed
