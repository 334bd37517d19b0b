"""What an unknown source can be like, and how a reading of it is made."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .choices import Choices


@dataclass(frozen=True)
class Attribute:
    """In each text, $s stands for a source, $t for the time of a reading, and $y for the reading."""

    feature: str
    lines: tuple[str, ...]
    test: str  # true of a fair share of sources
    type: str  # of a reading
    reading: str
    clutter: str  # the distribution of a reading that has no source
    values: tuple[str, ...]  # readings to observe
    fits: str  # true of a reading that is close to its source


def filled(text: str, source: str = "s", time: str = "0", reading: str = "") -> str:
    return text.replace("$s", source).replace("$t", time).replace("$y", reading)


class Attributes:
    """Makes attributes, each of one kind. With `unbounded`, they need not be few enough to enumerate."""

    def __init__(self, choose: Choices, conditions: list[str], unbounded: bool) -> None:
        self._choose, self._conditions, self._unbounded = choose, conditions, unbounded

    def several(self, count: int, *, reals: bool, times: int) -> list[Attribute]:
        kinds: list[Callable[[], Attribute]] = [self._flag, self._colour, self._level, self._surname]
        if reals:
            kinds += [self._position, self._position, self._range, self._rate, self._share, self._spread, self._vector]
            kinds += [self._rate, self._spread]
            kinds += [self._motion, self._track] * (3 if times > 1 else 0)
        made = []
        for kind in dict.fromkeys(self._choose.several(kinds, count)):
            made.append(kind())
            self._conditions.append(filled(made[-1].test))
        return made

    def _prior(self, *options: str) -> str:
        first, second = self._choose.pick(options), self._choose.pick(options)
        if first == second or not self._conditions or not self._choose.chance(0.4):
            return first
        return f"if {self._choose.pick(self._conditions)} then {first} else {second}"

    def _variance(self) -> float:
        return self._choose.pick([0.3, 1.0, 0.02, 0.0001])

    def _flag(self) -> Attribute:
        slip = self._choose.pick([0.2, 0.05, 0.001, 0])
        noisy = f"if Flag($s) then BooleanDistrib({1 - slip}) else BooleanDistrib({slip})"
        prior = self._prior("BooleanDistrib(0.5)", "BooleanDistrib(0.25)", "BooleanDistrib(0.8)")
        return Attribute(
            "small-attribute", (f"random Boolean Flag(Source s) ~ {prior};",), "Flag($s)", "Boolean",
            noisy if slip else "Flag($s)", "BooleanDistrib(0.4)", ("true", "false"), "$y == Flag($s)",
        )  # fmt: skip

    def _colour(self) -> Attribute:
        anything, slip = "UniformChoice({c for Colour c})", self._choose.pick([0.1, 0.001])
        reading = self._choose.pick([
            f"Categorical({{c -> if c == Hue($s) then 1.0 else {slip} for Colour c}})",
            f"case Hue($s) in {{Red -> Categorical({{Red -> 1, Green -> {slip}}}), Blue -> Blue, Green -> {anything}}}",
            "Hue($s)",
        ])  # fmt: skip
        prior = self._prior(anything, "Categorical({Red -> 0.6, Green -> 0.3, Blue -> 0.1})")
        lines = ("type Colour; distinct Colour Red, Green, Blue;", f"random Colour Hue(Source s) ~ {prior};")
        return Attribute(
            "small-attribute", lines, "Hue($s) == Red", "Colour", reading, anything, ("Red", "Green", "Red", "Blue"),
            "$y == Hue($s)",
        )  # fmt: skip

    def _level(self) -> Attribute:
        priors = ("UniformInt(0, 44)", "Binomial(44, 0.3)") if self._unbounded else ("Binomial(44, 0.008)",)
        type, reading, clutter = self._choose.pick([
            ("Integer", "Categorical({Level($s) -> 0.8, Level($s) + 1 -> 0.2})", "Poisson(2)"),
            ("Integer", "Poisson(0.1 + Level($s))", "Poisson(2)"),
            ("Integer", "UniformInt(Level($s) - 1, Level($s) + 1)", "UniformInt(-1, 45)"),
            ("Real", "Gaussian(Level($s), 0.2)", "Gaussian(5, 50)"),
        ])  # fmt: skip
        return Attribute(
            "wide-attribute", (f"random Integer Level(Source s) ~ {self._prior(*priors)};",),
            f"Level($s) > {13 * self._unbounded}", type, reading, clutter, ("1", "0", "2", "1"),
            "abs($y - Level($s)) < 0.4",
        )  # fmt: skip

    def _surname(self) -> Attribute:
        anything, slip = "UniformChoice({n for Name n})", self._choose.pick([0.01, 0.0001])
        rare = 0.3 if self._unbounded else 1e-7
        common = f"Categorical({{n -> if n == N[0] | n == N[7] then 1.0 else {rare} for Name n}})"
        prior = self._prior(common, anything) if self._unbounded else common
        reading = f"Categorical({{n -> if n == Surname($s) then 1.0 else {slip} for Name n}})"
        return Attribute(
            "wide-attribute", ("type Name; distinct Name N[40];", f"random Name Surname(Source s) ~ {prior};"),
            "Surname($s) == N[0] | Surname($s) == N[3]", "Name", self._choose.pick([reading, reading, "Surname($s)"]),
            anything, ("N[0]", "N[7]"), "$y == Surname($s)",
        )  # fmt: skip

    def _near(self, feature: str, lines: tuple[str, ...], test: str, centre: str, clutter: str) -> Attribute:
        variance = self._variance()
        width = variance**0.5
        reading = self._choose.weighted([
            (5, f"Gaussian({centre}, {variance})"),
            (1.5, f"Gaussian({centre}, {variance} / Noise{feature[0]})"),
            (1, f"Laplace({centre}, {width:.3f})"),
            (0.6, f"UniformReal({centre} - {2 * width:.3f}, {centre} + {2 * width:.3f})"),
        ])  # fmt: skip
        lines += (f"random Real Noise{feature[0]} ~ Gamma(3, 3);",) * ("Noise" in reading)
        fits = f"abs($y - ({centre})) < {0.7 * width:.4f}"
        return Attribute(feature, lines, test, "Real", reading, clutter, ("0.5",), fits)

    def _position(self) -> Attribute:
        prior = self._prior("Gaussian(0, 4)", "Gaussian(Middle, 1)", "Gaussian(1, 0.2)", "Laplace(0, 1.5)")
        lines = ("random Real Middle ~ Gaussian(0, 1);", f"random Real Place(Source s) ~ {prior};")
        centre = self._choose.pick(["Place($s)", "Place($s)", "0.5 * Place($s) + 1", "abs(Place($s))"])
        return self._near("position", lines, "Place($s) > 0.5", centre, "Gaussian(0, 6)")

    def _range(self) -> Attribute:
        line = f"random Real Range(Source s) ~ {self._prior('UniformReal(0, 3)', 'UniformReal(-4, 6)')};"
        return self._near("uniform-attribute", (line,), "Range($s) > 1", "Range($s)", "UniformReal(-5, 7)")

    def _motion(self) -> Attribute:
        lines = (
            f"random Real Start(Source s) ~ {self._prior('Gaussian(0, 3)', 'UniformReal(-2, 2)')};",
            f"random Real Speed(Source s) ~ {self._choose.pick(['Gaussian(0, 0.5)', 'Gaussian(-0.3 * Start(s), 1)'])};",
        )
        return self._near("velocity", lines, "Speed($s) > 0.2", "Start($s) + Speed($s) * toInt($t)", "Gaussian(0, 6)")

    def _track(self) -> Attribute:
        step = self._choose.pick(["Gaussian(Track(s, $p), 0.2)", "Gaussian(0.8 * Track(s, $p) + 0.3, 0.01)"])
        line = f"random Real Track(Source s, $T t) ~ if t == $0 then Gaussian(0, 3) else {step};"
        return self._near("object-chain", (line,), "Track($s, $0) > 0.3", "Track($s, $t)", "Gaussian(0, 6)")

    def _rate(self) -> Attribute:
        prior = self._prior("Gamma(3, 2)", "Exponential(0.5)", "Gamma(2, Scale)")
        lines = ("random Real Scale ~ Gamma(4, 3);", f"random Real Rate(Source s) ~ {prior};")
        type, reading, clutter, fits = self._choose.pick([
            ("Integer", "Poisson(3 * Rate($s))", "Poisson(4)", "abs($y - 3 * Rate($s)) < 1.2"),
            ("Real", "Gamma(6, Rate($s))", "Exponential(0.2)", "abs($y * Rate($s) - 6) < 1.5"),
        ])  # fmt: skip
        return Attribute("gamma-attribute", lines, "Rate($s) > 1.3", type, reading, clutter, ("2",), fits)

    def _share(self) -> Attribute:
        line = f"random Real Share(Source s) ~ {self._prior('Beta(2, 3)', 'Beta(0.7, 0.7)', 'UniformReal(0, 1)')};"
        return Attribute(
            "beta-attribute", (line,), "Share($s) > 0.45", "Integer", "Binomial(12, Share($s))", "UniformInt(0, 12)",
            ("2",), "abs($y - 12 * Share($s)) < 1",
        )  # fmt: skip

    def _spread(self) -> Attribute:
        mean = self._choose.pick(["Gaussian(0, 5)", "Gaussian(0, 4 / Precision(s))"])
        lines = ("random Real Precision(Source s) ~ Gamma(3, 1);", f"random Real Mean(Source s) ~ {mean};")
        return Attribute(
            "mean-and-precision", lines, "Precision($s) > 2.6", "Real", "Gaussian(Mean($s), 1 / Precision($s))",
            "Gaussian(0, 6)", ("0.5",), "abs($y - Mean($s)) * sqrt(Precision($s)) < 0.7",
        )  # fmt: skip

    def _vector(self) -> Attribute:
        variance = self._variance()
        line = "random RealMatrix Spot(Source s) ~ MultivarGaussian([0; 1], [2, 0.5; 0.5, 1]);"
        return Attribute(
            "vector-attribute", (line,), "Spot($s)[0] > 0.2", "RealMatrix",
            f"MultivarGaussian(Spot($s), {variance} * eye(2))", "MultivarGaussian([0; 0], 4.0 * eye(2))",
            ("[0.5; 0.5]",), f"abs($y[1] - Spot($s)[1]) < {0.7 * variance**0.5:.4f}",
        )  # fmt: skip
