"""Random models of the two ways to write identity, choices from a type and origins, which the main generator
seldom leaves plain enough for the compiler's cheapest forms."""

from .choices import Choices
from .features import RandomModel

_COUNTS = ("Poisson(0.9)", "Binomial(3, 0.5)", "UniformInt(1, 3)", "UniformInt(0, 2)", "Geometric(0.75)", "2")
_OFFSPRING = ("Bernoulli(0.6)", "Poisson(0.5)", "Binomial(2, 0.3)", "Geometric(0.6)")


def _coin(choices: Choices) -> str:
    return f"BooleanDistrib({choices.pick([0.1, 0.25, 0.5, 0.7, 0.9])})"


def _truth(choices: Choices) -> str:
    return choices.pick(["true", "false"])


def survey(choices: Choices) -> RandomModel:
    lines = ["type Item;", f"random Boolean Season ~ {_coin(choices)};"]
    if choices.chance(0.25):
        lines.append("distinct Item Known;")
    count = choices.pick(_COUNTS)
    lines.append(f"#Item ~ {choices.pick([count, count, 'Poisson(if Season then 0.5 else 1.1)'])};")
    seasonal = f"if Season then {_coin(choices)} else {_coin(choices)}"
    lines.append(f"random Boolean Marked(Item i) ~ {choices.pick([_coin(choices), seasonal])};")
    lines.append(f"random Boolean Forecast ~ if Season then {_coin(choices)} else {_coin(choices)};")
    lines += _picks(choices) if choices.chance(0.5) else _sightings(choices)
    if choices.chance(0.35):
        total = choices.pick(["size({i for Item i : Marked(i)})", "sum({if Marked(i) then 2 else 1 for Item i})"])
        lines += [f"random Integer Tally ~ Poisson(0.3 + {total});", f"obs Tally = {choices.between(0, 3)};"]
    # Single variables beside the rest, which are drawn as a block.
    dry = choices.pick([_coin(choices), "false"])
    lines.append(f"random Boolean Cloud ~ {_coin(choices)};")
    lines.append(f"random Boolean Rain ~ if Cloud then {_coin(choices)} else {dry};")
    lines.append(f"random Boolean Wet ~ if Rain & Cloud then {_coin(choices)} else {_coin(choices)};")
    lines += [f"obs Wet = {_truth(choices)};", "query Cloud & !Rain;"]
    lines += ["query size({i for Item i});", "query Season;", "query Forecast;"]
    return RandomModel("\n".join(lines), frozenset({"plain"}))


def _picks(choices: Choices) -> list[str]:
    count = choices.between(2, 3)
    looks = f"if Marked(Picked(t)) then {_coin(choices)} else {_coin(choices)}"
    guard = choices.pick(["", f"if Picked(t) == null then {_coin(choices)} else "])
    return [
        f"type Turn; distinct Turn T[{count}];",
        "random Item Picked(Turn t) ~ UniformChoice({i for Item i});",
        f"random Boolean Looks(Turn t) ~ {guard}{looks};",
        *(f"obs Looks(T[{turn}]) = {_truth(choices)};" for turn in range(count)),
        "query Picked(T[0]) == Picked(T[1]);",
        "query Marked(Picked(T[1]));",
    ]


def _sightings(choices: Choices) -> list[str]:
    names = [["L1", "L2"][: choices.between(1, 2)], ["R1"][: choices.between(0, 1)]]
    offspring = choices.pick(_OFFSPRING)
    offspring = choices.pick([offspring, f"if Marked(i) then {offspring} else Bernoulli(0.3)"])
    clutter = choices.chance(0.5)
    return [
        "type Sighting; type Post; distinct Post Left, Right;",
        "origin Item Of(Sighting); origin Post At(Sighting);",
        f"#Sighting(Of = i, At = p) ~ {offspring};",
        *["#Sighting(At = p) ~ Bernoulli(0.3);"] * clutter,
        f"random Boolean Looks(Sighting s) ~ if Marked(Of(s)) then {_coin(choices)} else {_coin(choices)};",
        *(
            f"obs {{s for Sighting s : At(s) == {post}}} = {{{', '.join(own)}}};"
            for post, own in zip(("Left", "Right"), names, strict=True)
        ),
        *(f"obs Looks({name}) = {_truth(choices)};" for own in names for name in own),
        "query Marked(Of(L1));",
        f"query Of(L1) == Of({(names[1] or names[0])[-1]});",
    ]
