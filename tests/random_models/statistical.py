"""Random regressions, mixtures and models of matrices, for Geweke tests."""

from __future__ import annotations

from .choices import Choices
from .features import RandomModel


def statistical(choose: Choices) -> RandomModel:
    builder = _Builder(choose)
    choose.one_of(
        (3, builder.regression), (3, builder.mixture), (1.5, builder.vector_regression), (1.5, builder.topics),
        (1, builder.covariance), (1.5, builder.states), (1.5, builder.hierarchy), (2, builder.selection),
    )  # fmt: skip
    return RandomModel("\n".join(builder.lines) + "\n", frozenset(builder.features), tuple(builder.data))


class _Builder:
    def __init__(self, choose: Choices) -> None:
        self.choose, self.lines, self.features, self.data = choose, [], set(), []

    def _observe(self, terms: list[str], value: str) -> None:
        self.data += terms
        self.lines += [f"obs {term} = {value};" for term in terms]

    def _ask(self, *terms: str) -> None:
        """A bounded function of each Real, and its square."""
        for term in terms:
            self.lines += [f"query ({term}) / (1.0 + abs({term}));", f"query 1.0 / (1.0 + ({term}) * ({term}));"]

    def _matrix(self, rows: int, columns: int) -> str:
        entries = ([str(self.choose.between(-4, 6) / 4) for _ in range(columns)] for _ in range(rows))
        return "[" + "; ".join(map(", ".join, entries)) + "]"

    def _response(self, mean: str, count: int) -> None:
        """Defines Y(i), and asks how far it lies from the prediction."""
        self.lines.append(f"random Real Mean(Integer i) ~ {mean};")
        type, body, value, fit = self.choose.pick([
            ("Boolean", "BooleanDistrib(1 / (1 + exp(-2 * Mean(i))))", "true", "(if Y($i) then 1 else -1) * Mean($i)"),
            ("Boolean", f"BooleanDistrib(1 / (1 + exp(-({mean}))))", "true", "(if Y($i) then 1 else -1) * Mean($i)"),
            ("Integer", "Poisson(exp(min(Mean(i), 3.0)))", "1", "log(0.5 + Y($i)) - Mean($i)"),
            ("Real", "Laplace(Mean(i), 0.3)", "0.5", "Y($i) - Mean($i)"),
            ("Real", f"Gaussian({mean}, 0.05)", "0.5", "4 * (Y($i) - Mean($i))"),
            ("Real", f"Gaussian({mean}, 1 / Noise)", "0.5", "Noise * (Y($i) - Mean($i))"),
        ])  # fmt: skip
        self.lines += ["random Real Noise ~ Gamma(3, 1);", f"random {type} Y(Integer i) ~ {body};"]
        self._observe([f"Y({i})" for i in range(count)], value)
        self._ask(*(fit.replace("$i", str(i)) for i in (0, count - 1)))

    def regression(self) -> None:
        choose, count, width = self.choose, self.choose.between(3, 9), self.choose.between(2, 4)
        self.features.add("regression")
        priors = ["Gaussian(0, 1)", "Gaussian(0.5, 2)", "Laplace(0, 1)", "UniformReal(-2, 2)", "Gaussian(0, Width)"]
        self.lines.append("random Real Width ~ InvGamma(4, 3);")
        if choose.chance(0.5):
            names = [f"W({j})" for j in range(width)]
            self.lines.append(f"random Real W(Integer j) ~ {choose.pick(priors)};")
        else:
            names = [f"W{j}" for j in range(width)]
            self.lines += [f"random Real {name} ~ {choose.pick([*priors, 'Gamma(2, 2)'])};" for name in names]
        mean = " + ".join([names[0], *(f"{name} * cos({j + 1} * i + 0.5)" for j, name in enumerate(names[1:]))])
        if names[0] == "W(0)" and choose.chance(0.4):
            mean = f"sum({{W(j) * cos(j * i + 0.5) for Integer j : 0 <= j & j < {width}}})"
        self._response(mean, count)
        self._ask(names[0], names[-1], f"{names[0]} * {names[1]}", "Width")

    def selection(self) -> None:
        choose = self.choose
        self.features.add("selection")
        slab, term = choose.pick([
            ("Gaussian(0, 2)", "(if On(j) then W(j) else 0.0)"),
            ("Gaussian(Centre, if On(j) then 2.0 else 0.1)", "W(j)"),
            ("if On(j) then Gaussian(Centre, 2) else 0.0", "W(j)"),
            ("if j < Order then Gaussian(0, Width) else Centre", "W(j)"),
            ("Gaussian(Centre, Width)", "(if j < Order then W(j) else Centre)"),
            ("if On(0) then Gaussian(0, 1) else Laplace(0, 2)", "W((j + Order) % 3)"),
        ])  # fmt: skip
        self.lines += [
            "random Real Centre ~ Gaussian(0.5, 1); random Real Width ~ InvGamma(4, 3);",
            f"random Integer Order ~ {choose.pick(['UniformInt(0, 3)', 'Categorical({0 -> 1, 2 -> 2, 3 -> 1})'])};",
            f"random Boolean On(Integer j) ~ BooleanDistrib({choose.pick(['0.3', '0.2 + 0.2 * Order'])});",
            f"random Real W(Integer j) ~ {slab};",
            "query Order; query On(0); query On(1) == On(2);",
        ]
        self._response(f"sum({{{term} * cos(j * i + 0.5) for Integer j : 0 <= j & j < 3}})", choose.between(2, 6))
        self._ask("W(0)", "W(2) - Centre", "if On(0) then W(0) else W(1)", "Order * Mean(1)")

    def hierarchy(self) -> None:
        self.features.add("hierarchy")
        self.lines += [
            "random Real Centre ~ Gaussian(0, 2);",
            f"random Real Scale ~ {self.choose.pick(['Gamma(2, 4)', 'UniformReal(0.05, 2)', 'Exponential(2)'])};",
            f"random Real Effect(Integer g) ~ Gaussian(Centre, {self.choose.pick(['Scale', 'Scale * Scale'])});",
        ]
        slope = self.choose.pick([None, None, "Gaussian(0, 1)", "Gamma(2, 2)", "Laplace(Effect(g), 0.2)"])
        self.lines += [f"random Real Slope(Integer g) ~ {slope};"] * bool(slope)
        self._response("Effect(i % 3)" + " + Slope(i % 3) * (1 + i)" * bool(slope), self.choose.between(3, 7))
        self._ask(*["Slope(0) * Effect(0)"] * bool(slope))
        self._ask("Centre", "Scale", "(Effect(0) - Centre) / Scale")

    def vector_regression(self) -> None:
        choose, count = self.choose, self.choose.between(2, 4)
        self.features.update(("regression", "MultivarGaussian"))
        prior = choose.pick([
            "MultivarGaussian([0; 0.5], [1, 0.6; 0.6, 2])", "IsotropicMultivarGaussian([0; 0], 1.5)",
            "DiagGaussian([0; 1], [1; 0.5])", "PrecisionGaussian([0; 0], [2, -1; -1, 2])",
            "UniformVector([-1, 2], [0, 1])",
        ])  # fmt: skip
        self.lines += [f"fixed RealMatrix X = {self._matrix(count, 2)};", f"random RealMatrix W ~ {prior};"]
        if choose.chance(0.5):
            self._response("(X[i] * W)[0]", count)
        else:
            spread = choose.pick(["0.2", "(1 / Noise)"])
            self.lines.append("random Real Noise ~ Gamma(3, 1);")
            self.lines.append(f"random RealMatrix Y ~ MultivarGaussian(X * W, {spread} * eye({count}));")
            self._observe(["Y"], self._matrix(count, 1))
            self._ask("2 * (Y - X * W)[1]", "Noise * (Y - X * W)[0]")
        self._ask("W[0]", "W[1]", "W[0] * W[1]")

    def mixture(self) -> None:
        choose, count = self.choose, self.choose.between(3, 9)
        self.features.add("mixture")
        weights, choice, own = choose.pick([
            ("", "UniformInt(0, 2)", None),
            ("random Real Share ~ Beta(2, 1.5);", "Bernoulli(Share)", "Z(0) - Share"),
            ("random RealMatrix Share ~ Dirichlet([1; 0.5; 2]);", "Discrete(Share)", "Share[Z(0)]"),
            ("random RealMatrix Share ~ GEM(1.5, 3);", "Discrete(Share)", "Share[Z(0)]"),
        ])  # fmt: skip
        type, prior, body, value, fit = choose.pick([
            ("Real", "Gaussian(0, 4)", "Gaussian(P(Z(i)), 0.3)", "0.5", "Y(0) - P(Z(0))"),
            ("Real", "Gaussian(Centre, 2)", "Gaussian(P(Z(i)), 1 / Noise)", "0.5", "Noise * (Y(0) - P(Z(0)))"),
            ("Real", "Gaussian(0, 4)", "Gaussian(P(Z(i)), 1 / Q(Z(i)))", "0.5", "Q(Z(0)) * (Y(0) - P(Z(0)))"),
            ("Real", "Gaussian(0, 3 / Q(k))", "Gaussian(P(Z(i)), 1 / Q(Z(i)))", "0.5", "Q(Z(0)) * (Y(0) - P(Z(0)))"),
            ("Integer", "Gamma(2, 0.5)", "Poisson(P(Z(i)))", "1", "Y(0) - P(Z(0))"),
            ("Real", "Gamma(2, Noise)", "Exponential(P(Z(i)))", "0.5", "Y(0) * P(Z(0))"),
            ("Integer", "Beta(0.8, 1)", "Binomial(6, P(Z(i)))", "1", "Y(0) - 6 * P(Z(0))"),
            ("Boolean", "Beta(0.5, 0.5)", "BooleanDistrib(P(Z(i)))", "true", "if Y(0) then P(Z(0)) else 0.0"),
        ])  # fmt: skip
        self.lines += [
            weights,
            "random Real Centre ~ Gaussian(0, 1); random Real Noise ~ Gamma(3, 1);",
            "random Real Q(Integer k) ~ Gamma(3, 1);",
            f"random Real P(Integer k) ~ {prior};",
            f"random Integer Z(Integer i) ~ {choice};",
            f"random {type} Y(Integer i) ~ {body};",
            "query Z(0); query Z(0) == Z(1); query Z(0) == Z(1) & Z(1) == Z(2);",
        ]
        self._observe([f"Y({i})" for i in range(count)], value)
        self._ask("P(0)", "P(Z(1))", "P(0) - Centre", fit, *[own] * bool(own))
        self.features.update(name for name in ("Dirichlet", "GEM") if name in weights)

    def topics(self) -> None:
        choose, strength = self.choose, self.choose.pick(["0.5", "1.5", "(0.3 + Strength)"])
        self.features.update(("topics", "Dirichlet"))
        self.lines += [
            "random Real Strength ~ Gamma(2, 2);",
            f"random RealMatrix Words(Integer k) ~ Dirichlet({choose.pick(['0.4 * ones(3, 1)', '[0.5; 1; 2]'])});",
            f"random RealMatrix Mix(Integer d) ~ Dirichlet({strength} * ones(2, 1));",
            "random Integer Z(Integer d, Integer i) ~ Discrete(Mix(d));",
            "query Z(0, 0) == Z(0, 1); query Z(0, 0) == Z(1, 0);",
        ]
        if choose.chance(0.3):
            self.features.add("Multinomial")
            self.lines.append("random RealMatrix Y(Integer d, Integer i) ~ Multinomial(3, Words(Z(d, i)));")
            value, fit = "[1; 1; 1]", "Y(0, 0)[1] - 3 * Words(Z(0, 0))[1]"
        else:
            self.lines.append("random Integer Y(Integer d, Integer i) ~ Discrete(Words(Z(d, i)));")
            value, fit = "1", "Words(Z(0, 0))[Y(0, 0)]"
        self._observe([f"Y({d}, {i})" for d in range(2) for i in range(choose.between(2, 4))], value)
        self._ask(fit, "Mix(0)[Z(0, 1)]", "Words(1)[2]", "Strength * (Mix(1)[0] - 0.5)")

    def covariance(self) -> None:
        self.features.update(("InverseWishart", "MultivarGaussian"))
        prior, spread = self.choose.pick(["eye(2)", "0.5 * S"]), self.choose.pick(["S", "S", "2.0 * S", "S + eye(2)"])
        self.lines += [
            f"random RealMatrix S ~ InverseWishart([2, 0.5; 0.5, 1], {self.choose.pick([4, 6])});",
            f"random RealMatrix M ~ MultivarGaussian([0; 0], {prior});",
            f"random RealMatrix Y(Integer i) ~ MultivarGaussian(M, {spread});",
        ]
        self._observe([f"Y({i})" for i in range(self.choose.between(1, 4))], "[0.5; 0.5]")
        self._ask("S[0][0]", "S[0][1]", "det(S)", "M[1]", "(Y(0) - M)[0] / sqrt(S[0][0])")

    def states(self) -> None:
        choose, length = self.choose, self.choose.between(3, 6)
        self.features.update(("state-space", "timestep"))
        if choose.chance(0.5):
            self.features.add("MultivarGaussian")
            type, first = "RealMatrix", "MultivarGaussian([0; 0], eye(2))"
            step, position = "MultivarGaussian([1, 0.5; 0, 0.9] * X(prev(t)), 0.1 * eye(2))", "X($t)[0]"
        else:
            drift = choose.pick(["", " + Drift", " + (if Up(t) then 0.6 else -0.6)"])
            type, first, position = "Real", "Gaussian(0, 1)", "X($t)"
            step = f"Gaussian(0.9 * X(prev(t)){drift}, {choose.pick([0.3, 0.01])})"
            self.lines += [
                "random Real Drift ~ Gaussian(0, 0.3); random Real Stay ~ Beta(6, 2); query Up(@1) == Up(@2);",
                "random Boolean Up(Timestep t) ~",
                "  BooleanDistrib(if t == @0 then 0.5 else if Up(prev(t)) then Stay else 0.2);",
            ]
            self._ask("Drift * (X(@2) - X(@0))", "if Up(@2) then X(@2) - X(@1) else Stay")
        self.lines.append(f"random {type} X(Timestep t) ~ if t == @0 then {first} else {step};")
        reading = choose.pick(["Gaussian", "Gaussian", "Laplace"])
        self.lines.append(f"random Real Y(Timestep t) ~ {reading}({position.replace('$t', 't')}, 0.4);")
        self._observe([f"Y(@{time})" for time in range(length)], "0.5")
        one, two = position.replace("$t", "@1"), position.replace("$t", "@2")
        self._ask(one, f"3 * ({two} - {one})", f"Y(@2) - {two}")
