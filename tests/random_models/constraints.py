"""Random models whose evidence or tables tie variables together, exactly or nearly."""

from __future__ import annotations

import itertools
from functools import reduce

from .choices import Choices
from .features import RandomModel

_CHANCES = (0.5, 0.3, 0.7, 0.15, 0.85)


def constrained(choose: Choices) -> RandomModel:
    build = choose.weighted(
        [(3, _bits), (2, _sums), (2, _distinct), (1.5, _copies), (3, _network), (1.5, _stars), (1, _margins)]
    )
    lines, feature = build(choose)
    features = {feature} | ({"sharp-likelihood"} if "0.001" in "".join(lines) else set())
    return RandomModel("\n".join(lines) + "\n", frozenset(features))


def _demand(choose: Choices, name: str, condition: str) -> list[str]:
    """Evidence that the condition holds, or very likely does."""
    style = choose.weighted([(3, "direct"), (3, "variable"), (3, "noisy")])
    if style == "direct":
        return [f"obs ({condition}) = true;"]
    body = f"if {condition} then BooleanDistrib(0.999) else BooleanDistrib(0.001)" if style == "noisy" else condition
    return [f"random Boolean {name} ~ {body};", f"obs {name} = true;"]


def _variables(choose: Choices, type: str, bodies: list[str]) -> tuple[list[str], list[str], str | None]:
    """Their declarations and terms, as single variables or as a family; and for a family, a binder over it."""
    count, index = len(bodies), choose.pick([None, "Slot", "Integer"])
    if index is None:
        names = [f"V{i}" for i in range(count)]
        return [f"random {type} {name} ~ {body};" for name, body in zip(names, bodies, strict=True)], names, None
    keys = [f"S[{i}]" if index == "Slot" else str(i) for i in range(count)]
    arms = ", ".join(f"{key} -> {body}" for key, body in zip(keys, bodies, strict=True))
    body = choose.pick([f"case i in {{{arms}}}", f"if i == {keys[0]} then {bodies[0]} else {bodies[1]}"])
    lines = [f"type Slot; distinct Slot S[{count}];"] * (index == "Slot") + [f"random {type} V({index} i) ~ {body};"]
    return lines, [f"V({key})" for key in keys], "Slot i" if index == "Slot" else f"Integer i : 0 <= i & i < {count}"


def _asked(choose: Choices, terms: list[str]) -> list[str]:
    return [*(f"query {term};" for term in choose.several(terms, 4)), f"query {terms[0]} == {terms[-1]};"]


def _bits(choose: Choices) -> tuple[list[str], str]:
    bodies = [f"BooleanDistrib({choose.pick(_CHANCES)})" for _ in range(choose.between(3, 8))]
    if choose.chance(0.3):
        bodies[0] = bodies[1] = "BooleanDistrib(if Bias then 0.8 else 0.3)"
    lines, terms, binder = _variables(choose, "Boolean", bodies)
    lines = ["random Boolean Bias ~ BooleanDistrib(0.4);", *lines, "query Bias;"]
    if binder and choose.chance(0.5):
        count = f"sum({{if V(i) then 1 else 0 for {binder}}})"
        if binder == "Slot i" and choose.chance(0.6):
            count = "size({i for Slot i : V(i)})"
        wanted = choose.between(1, len(terms) - 1)
        direct = [f"obs {count} = {wanted};"]
        lines += choose.pick([direct, _demand(choose, "Check", f"{count} == {wanted}")])
        return lines + _asked(choose, terms), "observed-count"
    for number in range(choose.between(1, min(3, len(terms) - 2))):
        members = choose.several(terms, choose.between(2, 5))
        lines += _demand(choose, f"Check{number}", reduce(lambda left, right: f"({left}) != {right}", members))
    return lines + _asked(choose, terms), "parity"


def _sums(choose: Choices) -> tuple[list[str], str]:
    options = ("UniformInt(0, 3)", "Binomial(3, 0.4)", "Categorical({0 -> 0.5, 1 -> 0.2, 3 -> 0.3})", "Poisson(1.1)")
    lines, terms, binder = _variables(choose, "Integer", [choose.pick(options) for _ in range(choose.between(2, 4))])
    total = f"sum({{V(i) for {binder}}})" if binder and choose.chance(0.7) else " + ".join(terms)
    if choose.chance(0.2):
        total += f" + {terms[0]}"
    wanted = choose.between(2, 2 * len(terms))
    lines += choose.pick([
        [f"random Integer Total ~ {total};", f"obs Total = {wanted};"],
        _demand(choose, "Check", f"{total} == {wanted}"),
    ])  # fmt: skip
    return lines + _asked(choose, terms), "observed-sum"


def _distinct(choose: Choices) -> tuple[list[str], str]:
    count = choose.between(2, 4)
    seats = count + choose.chance(0.3)
    skewed = "Categorical({" + ", ".join(f"P[{i}] -> {choose.between(1, 4)}" for i in range(seats)) + "})"
    bodies = [choose.pick(["UniformChoice({p for Seat p})", skewed]) for _ in range(count)]
    lines, terms, binder = _variables(choose, "Seat", bodies)
    pairs = [f"{one} != {other}" for one, other in itertools.combinations(terms, 2)]
    if binder == "Slot i" and choose.chance(0.5):
        pairs = ["forall Slot i forall Slot j (i == j | V(i) != V(j))"]
    elif choose.chance(0.5):
        pairs = [" & ".join(pairs)]
    for number, condition in enumerate(pairs):
        lines += _demand(choose, f"Check{number}", condition)
    lines += [f"random Integer Hint ~ Poisson(if {terms[-1]} == P[1] then 2.5 else 1.0);", "obs Hint = 3;"]
    return [f"type Seat; distinct Seat P[{seats}];", *lines, *_asked(choose, terms)], "distinct-choices"


def _copies(choose: Choices) -> tuple[list[str], str]:
    lines, terms = [f"random Boolean V0 ~ BooleanDistrib({choose.pick(_CHANCES)});"], ["V0"]
    for index in range(1, choose.between(3, 7)):
        parent, slip = choose.pick(terms[-2:]), choose.pick([0.001, 0.001, 0.02, 0])
        lines.append(f"random Boolean V{index} ~ BooleanDistrib(if {parent} then {1 - slip} else {slip});")
        terms.append(f"V{index}")
    for number, term in enumerate(choose.several(terms, 2)):
        lines += [f"random Integer Hint{number} ~ Poisson(if {term} then 2.0 else 1.0);"]
        lines += [f"obs Hint{number} = {choose.between(0, 3)};"]
    return lines + _asked(choose, terms), "near-copies"


def _stars(choose: Choices) -> tuple[list[str], str]:
    """Members that nearly copy their group, and are seen through noise."""
    count, slip = choose.between(3, 5), choose.pick([0.001, 0.001, 0])
    group = choose.pick(["0", "i % 2", "Group(i)"])
    copy = choose.pick([
        f"Bernoulli(if Kind({group}) == 1 then {1 - slip} else {slip})",
        f"case Kind({group}) in {{{', '.join(f'{k} -> {categorical(table_row(choose, 2))}' for k in range(3))}}}",
    ])  # fmt: skip
    lines = [
        "random Integer Kind(Integer g) ~ Binomial(2, 0.4);",
        "random Integer Group(Integer i) ~ if i < 2 then Bernoulli(0.3) else 1;",
        f"random Integer V(Integer i) ~ {copy};",
        f"random Integer Hint(Integer i) ~ Poisson(1.0 + V({choose.pick(['i', 'i', 'i / 2'])}));",
        *(f"obs Hint({i}) = {choose.between(0, 3)};" for i in range(count)),
        *["obs V(1) = 1;"] * choose.chance(0.2),
    ]
    return lines + _asked(choose, ["Kind(0)", "Kind(1)", "V(0)", "V(2)"]), "near-copies"


def _margins(choose: Choices) -> tuple[list[str], str]:
    """A table whose rows and columns have observed sums."""
    width, most = choose.pick([(2, 2), (3, 1), (3, 2)])
    cells = [[choose.between(0, most) for _ in range(width)] for _ in range(2)]
    lines = [
        f"type Row; distinct Row R[2]; type Column; distinct Column C[{width}];",
        f"random Integer V(Row r, Column c) ~ Binomial({most}, if r == R[0] & c == C[0] then 0.7 else 0.4);",
        "random Integer Across(Row r) ~ sum({V(r, c) for Column c});",
        "random Integer Down(Column c) ~ sum({V(r, c) for Row r});",
        *(f"obs Across(R[{r}]) = {sum(row)};" for r, row in enumerate(cells)),
        *(f"obs Down(C[{c}]) = {cells[0][c] + cells[1][c]};" for c in range(width)),
    ]
    return lines + _asked(choose, [f"V(R[{r}], C[{c}])" for r in range(2) for c in range(width)]), "observed-sum"


def table_row(choose: Choices, size: int) -> list[float]:
    """Weights with zeros and near zeros among them."""
    row = [choose.weighted([(3, 0), (1, 0.001), (3, 0.3), (3, 1)]) for _ in range(size)]
    row[choose.between(0, size - 1)] = 1
    return row


def categorical(row: list[float]) -> str:
    return "Categorical({" + ", ".join(f"{value} -> {weight}" for value, weight in enumerate(row)) + "})"


def _network(choose: Choices) -> tuple[list[str], str]:
    lines, sizes = [], {}
    for index in range(choose.between(5, 9)):
        size, parents = choose.between(2, 3), choose.several(list(sizes)[-4:], choose.between(1, 2))
        arms = ", ".join(
            f"[{', '.join(map(str, key))}] -> {categorical(table_row(choose, size))}"
            for key in itertools.product(*(range(sizes[parent]) for parent in parents))
        )
        body = f"case [{', '.join(parents)}] in {{{arms}}}" if parents else f"UniformInt(0, {size - 1})"
        lines.append(f"random Integer V{index} ~ {body};")
        sizes[f"V{index}"] = size
    names, observed = list(sizes), choose.between(1, 2)
    lines += [f"obs {name} = {choose.between(0, sizes[name] - 1)};" for name in names[-observed:]]
    return lines + _asked(choose, names[:-observed]), "network-with-zeros"
