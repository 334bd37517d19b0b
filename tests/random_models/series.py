"""Random hidden Markov models, with zeros in their tables."""

from __future__ import annotations

from .choices import Choices
from .constraints import categorical, table_row
from .features import RandomModel


def series(choose: Choices) -> RandomModel:
    """Each observation and each query is one line, about one time. The filter's tests rely on that."""
    index = choose.weighted([(7, "Timestep"), (3, "Integer")])
    at, before = ("@", "prev(t)") if index == "Timestep" else ("", "t - 1")
    size, length = choose.between(2, 3), choose.between(3, 6)
    features = {"hidden-markov"} | ({"timestep"} if at else set())
    lines, queries = [], []

    def table(key: str, width: int) -> str:
        rows = [table_row(choose, width) for _ in range(size)]
        if not choose.chance(0.25):
            return f"case {key} in {{{', '.join(f'{i} -> {categorical(row)}' for i, row in enumerate(rows))}}}"
        features.update(("Discrete", "matrix-index"))
        name = f"Table{len(lines)}"
        lines.append(f"fixed RealMatrix {name} = [{'; '.join(', '.join(map(str, row)) for row in rows)}];")
        return f"Discrete(transpose({name}[{key}]))"

    step, state = table(f"State({before})", size), "State(t)"
    variant = choose.weighted([(5, None), (2, "mode"), (1.5, "pair"), (1, "second-order"), (1.5, "objects")])
    if variant == "mode":
        lines.append("random Boolean Mode ~ BooleanDistrib(0.4);")
        step = f"if Mode then ({table(f'State({before})', size)}) else {step}"
        queries.append("Mode")
    elif variant == "pair":
        length = min(length, 4)
        flip = f"if Gate({before}) then 0.9 else if State({before}) == 0 then 0.4 else 0.0"
        lines.append(f"random Boolean Gate({index} t) ~ BooleanDistrib(if t == {at}0 then 0.5 else {flip});")
        step = f"if Gate(t) then State({before}) else {step}"
        queries.append(f"Gate({at}1)")
    elif variant == "second-order":
        step = f"if t > {at}1 & State(t - 2) == 0 then UniformInt(0, 1) else {step}"
    first = f"if t == {at}0 then UniformInt(0, {size - 1})"
    if variant == "objects":
        features.add("chain-for-each-object")
        length = 3
        lines.append("type Unit; " + choose.pick(["distinct Unit A, B;", "#Unit ~ UniformInt(1, 2);"]))
        lines.append(f"random Integer State(Unit u, {index} t) ~ {first} else {step.replace('State(', 'State(u, ')};")
        state = "max({State(u, t) for Unit u})"
        queries.append("size({u for Unit u})")
    else:
        lines.append(f"random Integer State({index} t) ~ {first} else {step};")
    reading = choose.pick([table(state, 3), f"Poisson(0.2 + {state})", f"Binomial({state}, 0.7)"])
    lines.append(f"random Integer Seen({index} t) ~ {reading};")
    times = [time for time in range(length) if time == length - 1 or not choose.chance(0.2)]
    lines += [f"obs Seen({at}{time}) = {choose.pick([0, 1, 1, 0, 2])};" for time in times]
    queries += [state.replace("t)", f"{at}{time})") for time in choose.several(range(length + 1), 3)]
    queries.append(" == ".join(state.replace("t)", f"{at}{time})") for time in (length - 2, length - 1)))
    return RandomModel("\n".join([*lines, *(f"query {query};" for query in queries)]) + "\n", frozenset(features))
