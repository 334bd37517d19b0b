"""A C sampler for one Bayes net: single-site Gibbs, with each full conditional a ready table."""

from __future__ import annotations

import itertools
import math

from ..network import Network

_THRESHOLD_BITS = 31


def sampler_source(network: Network) -> str:
    tables, sweep = [], []
    for name in network.free:
        blanket, rows = conditionals(network, name)
        cuts = len(network.states[name]) - 1
        tables.append(f"static const uint32_t T_{name}[][{cuts}] = {{{','.join(map(_thresholds, rows))}}};")
        index = "0"
        for neighbour in blanket:
            index = f"({index}) * {len(network.states[neighbour])} + {neighbour}"
        passed = " + ".join(f"(u >= t[{cut}])" for cut in range(cuts))
        sweep.append(f"t = T_{name}[{index}], u = bits() >> {64 - _THRESHOLD_BITS}, {name} = {passed};")
    most_states = max(map(len, network.states.values()))
    counts = ", ".join(f"count[{index}][{name}]++" for index, name in enumerate(network.queried))
    lines = [
        '#include "common.h"',
        *tables,
        "int main(int argc, char **argv) { start(argv); const uint32_t *t; uint32_t u;",
        f"long {', '.join(f'{name} = 0' for name in network.free)};",
        f"long count[{len(network.queried)}][{most_states}] = {{{{0}}}};",
        "for (long s = -WARMUP; s < sweeps; s++) {",
        *sweep,
        f"updates += {len(sweep)};",
        f"if (s >= 0) {counts}; }}",
        "open_report();",
        *(_print_answer(index, network.states[name]) for index, name in enumerate(network.queried)),
        'puts("]}"); }',
    ]
    return "\n".join(lines) + "\n"


def conditionals(network: Network, name: str) -> tuple[list[str], list[list[float]]]:
    """The unobserved part of the variable's Markov blanket, and its states' weights for each joint state of that."""
    factors = [name, *(child for child, parents in network.parents.items() if name in parents)]
    members = {member for factor in factors for member in (factor, *network.parents[factor])}
    blanket = sorted(members - {name, *network.observed})

    def weight(states: tuple[int, ...]) -> float:
        world = {**network.observed, **dict(zip([*blanket, name], states, strict=True))}
        return math.prod(
            network.tables[factor][tuple(world[parent] for parent in network.parents[factor])][world[factor]]
            for factor in factors
        )

    own = range(len(network.states[name]))
    return blanket, [[weight((*states, state)) for state in own] for states in network.combinations(blanket)]


def _thresholds(weights: list[float]) -> str:
    *running, total = itertools.accumulate(weights)
    return "{" + ",".join(str(int(part / (total or 1) * 2**_THRESHOLD_BITS)) for part in running) + "}"


def _print_answer(index: int, states: tuple[str, ...]) -> str:
    probs = ", ".join(f'\\"{state}\\": %.9f' for state in states)
    shares = ", ".join(f"1.0 * count[{index}][{state}] / sweeps" for state in range(len(states)))
    return f'printf("{", " if index else ""}{{\\"probs\\": {{{probs}}}}}", {shares});'
