"""Random models in which an unknown number of sources explain some readings, through origins or through choices."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .attributes import Attribute, Attributes, filled
from .choices import Choices
from .features import RandomModel

_COUNTS = ("Poisson(1.2)", "Binomial(3, 0.5)", "UniformInt(1, 3)", "Geometric(0.6)", "2", "UniformInt(0, 2)")
_LARGER_COUNTS = ("Poisson(2.5)", "UniformInt(1, 6)", "Poisson(1.5)")
_OFFSPRING = ("Poisson(0.8)", "Bernoulli(0.7)", "Binomial(2, 0.5)", "Geometric(0.55)", "Poisson(1.3)", "Bernoulli(0.9)")
_TIGHT_OFFSPRING = ("1", "UniformInt(1, 2)", "Categorical({0 -> 0.4, 2 -> 0.6})")


@dataclass(frozen=True)
class _Witness:
    """One observed object, or one index of the choices."""

    name: str
    source: str
    time: str = "0"


def association(choose: Choices, *, joint: bool = False) -> RandomModel:
    """With `joint`, it is for a Geweke test: attributes may be Reals, and the readings only mark what is data."""
    return _Builder(choose, joint).model()


class _Builder:
    def __init__(self, choose: Choices, joint: bool) -> None:
        self.choose, self.joint = choose, joint
        self.lines, self.evidence, self.queries = ["type Source;"], [], []
        self.features, self.data, self.conditions = {"association"}, [], []
        self.attributes: list[Attribute] = []
        self.time = choose.pick(["Integer", "Timestep"])
        self.times = choose.weighted([(5, 1), (3, 2), (2 if joint else 0.5, 3)])

    def model(self) -> RandomModel:
        choose = self.choose
        self._sources()
        count = choose.weighted([(5, 1), (3 if self.joint else 1.5, 2), (1 if self.joint else 0.3, 3)])
        maker = Attributes(choose, self.conditions, unbounded=self.joint)
        self.attributes = maker.several(count, reals=self.joint and choose.chance(0.8), times=self.times)
        for attribute in self.attributes:
            self.lines += attribute.lines
            self.features.add(attribute.feature)
        witnesses = self._origins() if choose.chance(0.58) else self._choices()
        if choose.chance(0.12):
            self._tally()
        self._queries(witnesses)
        text = "\n".join([*self.lines, *self.evidence, *(f"query {q};" for q in dict.fromkeys(self.queries))]) + "\n"
        text = text.replace("$T", self.time).replace("$0", self._moment(0))
        text = text.replace("$p", "prev(t)" if self.time == "Timestep" else "t - 1")
        if "Timestep" in text:
            self.features.add("timestep")
        return RandomModel(text, frozenset(self.features), tuple(self.data))

    def _moment(self, index: int) -> str:
        return "@" * (self.time == "Timestep") + str(index)

    def _sources(self) -> None:
        choose = self.choose
        counts = _COUNTS + _LARGER_COUNTS * self.joint
        count = choose.pick(counts)
        if choose.chance(0.2):
            self.lines.append("random Boolean Season ~ BooleanDistrib(0.4);")
            self.conditions.append("Season")
            self.queries.append("Season")
            count = choose.pick([count, f"if Season then {count} else {choose.pick(counts)}"])
        elif self.joint and choose.chance(0.15):
            self.lines.append("random Real Density ~ Gamma(4, 2);")
            self.queries.append("Density > 1.8")
            count = "Poisson(Density)"
        named = choose.weighted([(7, 0), (1.3, 1), (0.6, 2), (0.8, 3)])
        if named:
            self.features.add("distinct-sources")
            self.lines.append(f"distinct Source K[{named}];")
        if named < 2:
            self.lines.append(f"#Source ~ {count};")
            self.queries.append("size({s for Source s})")
        self.named = named

    def _offspring(self) -> str:
        choose = self.choose
        if choose.chance(0.5 if self.named > 1 else 0.1):
            self.features.add("tight-counts")
            return choose.pick(_TIGHT_OFFSPRING)
        if self.times == 1 and choose.chance(0.2):
            self.features.add("prolific-sources")
            return choose.pick(["Poisson(2.6)", "Binomial(5, 0.6)"])
        first, second = choose.several(_OFFSPRING, 2)
        if not choose.chance(0.25):
            return first
        self.features.add("counts-by-attribute")
        if any(attribute.feature == "gamma-attribute" for attribute in self.attributes):
            return "Poisson(0.6 * Rate(s))"
        return f"if {choose.pick(self.conditions)} then {first} else {second}"

    def _origins(self) -> list[_Witness]:
        choose = self.choose
        self.features.add("association-by-origin")
        total = choose.weighted([(2, 2), (4, 3), (2 + 2 * self.joint, 4), (0.7 + self.joint, 5)])
        is_shared = total > 2 and self.times == 1 and choose.chance(0.35)
        witnesses = self._observed_type("Blip", "Of", total - is_shared)
        if is_shared:
            self.features.add("two-kinds-of-offspring")
            witnesses += self._observed_type("Ping", "From", 1)
        return witnesses

    def _observed_type(self, type: str, origin: str, count: int) -> list[_Witness]:
        choose, is_timed = self.choose, self.times > 1
        self.lines.append(f"type {type}; origin Source {origin}({type});" + f" origin $T At({type});" * is_timed)
        self.lines.append(f"#{type}({origin} = s{', At = t' * is_timed}) ~ {self._offspring()};")
        has_clutter = choose.chance(0.55)
        if has_clutter:
            self.features.add("clutter")
            clutter = choose.pick(["Poisson(0.5)", "Bernoulli(0.4)", "Poisson(0.05)", "Geometric(0.7)"])
            self.lines.append(f"#{type}{'(At = t)' * is_timed} ~ {clutter};")
        witnesses = []
        places = sorted(
            i % self.times if choose.chance(0.8) else choose.between(0, self.times - 1) for i in range(count)
        )
        for index in range(self.times):
            names = [f"{type[0]}{i}" for i, place in enumerate(places) if place == index]
            condition = f" : At(b) == {self._moment(index)}" * is_timed
            self.evidence.append(f"obs {{b for {type} b{condition}}} = {{{', '.join(names)}}};")
            witnesses += [_Witness(name, f"{origin}({name})", self._moment(index)) for name in names]
        if is_timed:
            self.features.add("set-for-each-time")
        self._readings(type, _Witness("b", f"{origin}(b)", "At(b)"), witnesses, has_clutter)
        if has_clutter:
            self.queries.append(f"{witnesses[-1].source} == null")
        return witnesses

    def _choices(self) -> list[_Witness]:
        choose = self.choose
        count = choose.weighted([(2, 2), (4, 3), (2 + 2 * self.joint, 4), (0.7 + 2 * self.joint, 5), (self.joint, 8)])
        self.features.add("association-by-choice")
        if self.joint and choose.chance(0.12):  # enough for the moves to keep lists of likely companions
            self.features.add("crowd")
            count, self.lines = 19, [re.sub(r"^#Source ~ .*", "#Source ~ UniformInt(11, 14);", x) for x in self.lines]
        if self.times > 1:
            index, names = "$T", [self._moment(i) for i in range(count)]
        else:
            index, names = "Turn", [f"T[{i}]" for i in range(count)]
            self.lines.append(f"type Turn; distinct Turn T[{count}];")
        choice = "UniformChoice({s for Source s})"
        if choose.chance(0.5 if self.joint else 0.35):
            self.features.add("weighted-choice")
            weight = f"if {choose.pick(self.conditions)} then 3.0 else 1.0"
            if self.joint and choose.chance(0.75):
                self.lines.append(f"random Real Weight(Source s) ~ Gamma({choose.pick([1, 2.5, 0.6])}, 1);")
                self.queries += [f"Weight(Of({names[0]})) > 1", "sum({Weight(s) for Source s}) > 2"]
                weight = "Weight(s)"
            choice = f"Categorical({{s -> {weight} for Source s}})"
        elif choose.chance(0.3):
            self.features.add("choice-or-clutter")
            self.lines.append(f"random Boolean Stray({index} b) ~ BooleanDistrib(0.25);")
            choice = f"if Stray(b) then null else {choice}"
        self.lines.append(f"random Source Of({index} b) ~ {choice};")
        witnesses = [_Witness(name, f"Of({name})", name) for name in names]
        may_be_empty = not self.named and not any(
            f"#Source ~ {n}" in "".join(self.lines) for n in ("2", "UniformInt(1")
        )
        guarded = "Stray" in choice or (may_be_empty and (self.joint or choose.chance(0.5)))
        self._readings(index, _Witness("b", "Of(b)", "b"), witnesses, guarded)
        return witnesses

    def _readings(self, index: str, typical: _Witness, witnesses: list[_Witness], may_lack_source: bool) -> None:
        choose = self.choose
        for number, attribute in enumerate(self.attributes):
            if number and choose.chance(0.2):
                continue
            name, body = f"Seen{len(self.lines)}", filled(attribute.reading, typical.source, typical.time)
            if choose.chance(0.12):
                self.features.add("latent-slip")
                self.lines.append(f"random Boolean Slip{name}({index} b) ~ BooleanDistrib(0.15);")
                body = f"if Slip{name}(b) then {attribute.clutter} else {body}"
                self.queries.append(f"Slip{name}({witnesses[0].name})")
            if may_lack_source:
                body = f"if {typical.source} == null then {attribute.clutter} else {body}"
            self.lines.append(f"random {attribute.type} {name}({index} b) ~ {body};")
            seen = [witness for i, witness in enumerate(witnesses) if not i or not choose.chance(0.07)]
            self.data += [f"{name}({witness.name})" for witness in seen]
            self.evidence += [f"obs {name}({witness.name}) = {choose.pick(attribute.values)};" for witness in seen]
            if self.joint:
                for witness in (seen[0], seen[-1]):
                    self.queries.append(filled(attribute.fits, witness.source, witness.time, f"{name}({witness.name})"))

    def _tally(self) -> None:
        self.features.add("tally-of-sources")
        members = self.choose.pick(["", f" : {self.conditions[-1]}"])
        self.lines.append(f"random Integer Tally ~ Poisson(0.3 + size({{s for Source s{members}}}));")
        self.evidence.append(f"obs Tally = {self.choose.between(0, 3)};")
        self.data.append("Tally")

    def _queries(self, witnesses: list[_Witness]) -> None:
        first, second, last = witnesses[0], witnesses[1], witnesses[-1]
        for one, other in ((first, second), (first, last), (second, witnesses[-2])):
            if one != other:
                self.queries.append(f"{one.source} != null & {one.source} == {other.source}")
        if self.named:
            self.queries.append(f"{last.source} == K[0]")
        used = " | ".join(f"s == {witness.source}" for witness in witnesses)
        self.queries.append(f"size({{s for Source s : {used}}})")
        self.queries += [filled(attribute.test, self.choose.pick(witnesses).source) for attribute in self.attributes]
        if self.joint or self.choose.chance(0.3):
            self.queries.append(f"size({{s for Source s : {self.conditions[-1]}}})")
