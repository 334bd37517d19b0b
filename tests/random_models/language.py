"""Random discrete models that use matrices, strings, tables and looping statements."""

from __future__ import annotations

from .choices import Choices
from .constraints import table_row
from .features import RandomModel


def vectors_and_text(choose: Choices) -> RandomModel:
    builder = _Builder(choose)
    parts = [builder.discrete, builder.multinomial, builder.noisy_or, builder.strings, builder.loops, builder.algebra]
    for part in choose.several(parts, choose.between(2, 3)):
        part()
    return RandomModel("\n".join(builder.lines) + "\n", frozenset(builder.features))


class _Builder:
    """Every part reads the Boolean `Switch` or the Integer `Kind`, which lies between 0 and 2."""

    def __init__(self, choose: Choices) -> None:
        self.choose, self.features = choose, set()
        self.lines = [
            f"random Boolean Switch ~ BooleanDistrib({choose.pick([0.3, 0.5, 0.8])});",
            f"random Integer Kind ~ {choose.pick(['UniformInt(0, 2)', 'Binomial(2, if Switch then 0.3 else 0.6)'])};",
            "query Switch;",
            "query Kind;",
        ]

    def _literal(self, separator: str, highest: float) -> str:
        return separator.join(str(round(highest * weight, 4)) for weight in table_row(self.choose, 3))

    def _vector(self, highest: float = 1) -> str:
        """A column of three entries from 0 to `highest`, not all 0."""
        choose, name = self.choose, f"M{len(self.lines)}"
        first, second = (f"[{self._literal('; ', highest)}]" for _ in range(2))
        style = choose.pick(["constant", "switched", "variable", "row", "computed"])
        self.features.add("constant-matrix" if style == "constant" else "switched-matrix")
        if style == "variable":
            self.lines.append(f"random RealMatrix {name} ~ if Switch then {first} else {second};")
            return name
        if style == "row":
            self.features.add("matrix-index")
            self.lines.append(
                f"fixed RealMatrix {name} = [{'; '.join(self._literal(', ', highest) for _ in range(3))}];"
            )
            return choose.pick([f"transpose({name}[Kind])", f"getcol(transpose({name}), Kind)"])
        computed = f"(0.25 * Kind * {first} + 0.5 * {second})"
        return {"constant": first, "switched": f"(if Switch then {first} else {second})", "computed": computed}[style]

    def discrete(self) -> None:
        self.features.add("Discrete")
        self.lines.append(f"random Integer Roll(Integer i) ~ Discrete({self._vector()});")
        self.lines.append(f"random Integer Echo ~ Poisson(0.3 + {self._vector(2)}[Roll(1)]);")
        self.lines += [f"obs Roll(0) = {self.choose.between(0, 2)};", "obs Echo = 1;", "query Roll(1);"]

    def multinomial(self) -> None:
        self.features.update(("Multinomial", "matrix-index"))
        trials = self.choose.pick(["3", "2", "Kind + 1"])
        self.lines.append(f"random RealMatrix Counts ~ Multinomial({trials}, {self._vector()});")
        if self.choose.chance(0.4):
            self.lines.append(f"obs Counts = {self.choose.pick(['[1; 1; 1]', '[2; 0; 1]', '[0; 1; 1]', '[2; 0; 0]'])};")
            return
        index = self.choose.pick(["0", "2", "Kind"])
        self.lines.append(f"random Integer Heard ~ Poisson(0.2 + Counts[{index}]);")
        self.lines += ["obs Heard = 2;", "query round(Counts[1]);", "query Counts[0] > Counts[2];"]

    def noisy_or(self) -> None:
        self.features.add("NoisyOr")
        self.lines.append("random Integer Cause(Integer i) ~ Bernoulli(0.3);")
        for name in ("Fever", "Rash"):
            causes = self.choose.pick(["[Cause(0); Cause(1); 1]", "[Cause(0); Cause(2); Kind]", self._vector(2)])
            self.lines.append(f"random Boolean {name} ~ NoisyOr({causes}, {self._vector(self.choose.pick([0.9, 1]))});")
            self.lines.append(f"obs {name} = {self.choose.pick(['true', 'true', 'false'])};")
        self.lines.append("query Cause(0);")

    def strings(self) -> None:
        self.features.add("strings")
        word = self.choose.pick([
            'Categorical({"ab" -> 0.5, "a" -> 0.3 + Kind, "" -> 0.2})',
            'if Switch then "a" else UniformChoice({"ab", "a", "b"})',
        ])  # fmt: skip
        self.lines += [
            'fixed String Ending(Integer k) = TabularInterp(1, 0, "b", 1, "", 2, "ab");',
            f"random String Word ~ {word};",
            'random Boolean Rhymes ~ BooleanDistrib(if Word + Ending(Kind) == "ab" then 0.9 else 0.2);',
            'random Integer Uses(String w) ~ Poisson(case w in {"ab" -> 0.3, "a" -> 1.0, "b" -> 2.0, "" -> 0.1});',
            "obs Rhymes = true;",
            self.choose.pick(["obs Uses(Word) = 1;", 'query Uses("a") > 0;']),
            self.choose.pick(["query Word;", "query Word + Ending(Kind);"]),
        ]

    def loops(self) -> None:
        self.features.add("for-statement")
        index, keys, binder = self.choose.pick([
            ("Integer", ["0", "1", "2"], "Integer i : i >= 0 & i < 3"),
            ("Door", ["D[0]", "D[1]", "D[2]"], "Door i"),
            ("Timestep", ["@0", "@1", "@2"], "Timestep i : i < @3"),
        ])  # fmt: skip
        values = ", ".join(f"{key} -> {self.choose.between(0, 3)}" for key in keys)
        self.lines += [
            *["type Door; distinct Door D[3];"] * (index == "Door"),
            f"fixed Integer Logged({index} i) = case i in {{{values}}};",
            f"random Boolean Open({index} i) ~ BooleanDistrib(if Switch then 0.7 else 0.2);",
            f"random Integer Knocks({index} i) ~ Poisson(if Open(i) then 0.5 else 1.0 + 0.5 * Kind);",
            f"obs Knocks(i) = Logged(i) for {binder};",
            f"query Open(i) for {binder};",
        ]

    def algebra(self) -> None:
        self.features.add("matrix-algebra")
        one, other = self._vector(), self._vector()
        size = self.choose.pick([
            f"det(eye(3) + {one} * transpose({other}))",
            f"(transpose({one}) * inv(diagmat({other}) + eye(3)) * {one})[0]",
            f"matsum(vstack({one}, exp({other})))",
            f"hstack({one}, {other})[Kind][1]",
            f"trace(submat({one} * transpose({other}), 0, 0, 1, 1))",
            "matsum(ones(Kind + 1, 2) * ones(2, 1))",
        ])  # fmt: skip
        self.lines += [f"random Integer Gauge ~ Poisson(0.2 + {size});", f"obs Gauge = {self.choose.between(0, 3)};"]
