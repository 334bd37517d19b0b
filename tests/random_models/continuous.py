"""Random models with Real variables and no evidence, for joint-distribution tests.

Such a test draws the data terms from the prior, observes them, and runs a sampler. Averaged over the data, each query
must keep its prior mean. Every data term has a density in every world, and every query lies between -1 and 1.
"""

from __future__ import annotations

from collections.abc import Callable

from .choices import Choices
from .features import RandomModel
from .vocabulary import BOOLEAN, INTEGER, Function, Scope, Sort, Term, Vocabulary, applied

CONTINUOUS_FEATURES = (
    *("Beta", "Exponential", "Gamma", "Gaussian", "Laplace", "UniformReal"),
    # A parameter that is a Real variable, in a form that a conjugate prior would fit.
    *("gaussian-mean", "gaussian-precision", "gamma-rate", "poisson-rate", "success-probability"),
    "non-conjugate",
    "moving-support",
    "random-index",
    "discrete-switch",
    "real-switch",
    "spike-or-slab",
    "sometimes-null",
    "deterministic-real",
    "object-attribute",
    "sum-over-objects",
    "number-rate",
)

ANY, POSITIVE, UNIT = Sort("Real"), Sort("Real"), Sort("Real")
_REALS = (ANY, POSITIVE, UNIT)
_CONSTANTS = {ANY: ("0.0", "1.0", "-0.5"), POSITIVE: ("1.0", "0.5", "2.0"), UNIT: ("0.5", "0.3", "0.8")}


def continuous_model_from_seed(seed: int) -> RandomModel:
    return _Builder(Choices.from_seed(seed)).model()


def _squashed(term: str) -> str:
    return f"{term} / (1.0 + abs({term}))"


class _Builder:
    def __init__(self, choose: Choices) -> None:
        self.choose = choose
        self.vocabulary = Vocabulary(choose, wild=False, classic=False)
        self.features: set[str] = set()
        self.group = Sort("Group", is_object=True, names=["Left", "Right"], listable=True)
        self.thing = Sort("Thing", is_object=True, generated=True)
        self.lines = ["type Group;", "distinct Group Left, Right;"]
        self.guards: list[str] = []  # the terms that must not be null at the leaf that is being written
        self.rates: list[Term] = []  # Reals with light tails, which a population can safely take as its rate

    def model(self) -> RandomModel:
        choose = self.choose
        self._real(())
        if choose.chance(0.4):
            self._population()
        for _ in range(choose.between(1, 3)):
            choose.one_of((3, lambda: self._real(self._parameters())), (2, lambda: self._discrete(self._parameters())))
        latent = list(self.vocabulary.functions)
        data = self._data()
        if any(not self.vocabulary.uses[function] for function in latent):
            data += self._data()
        queries = dict.fromkeys(self._queries(latent, data))
        text = "\n".join([*self.lines, *(f"query {query};" for query in queries)]) + "\n"
        return RandomModel(text, frozenset(self.features), tuple(data))

    def _parameters(self) -> tuple[Sort, ...]:
        return self.choose.weighted(
            [(4, ()), (3, (self.group,)), (1, (INTEGER,)), (self.thing.listable, (self.thing,))]
        )

    def _define(
        self, stem: str, parameters: tuple[Sort, ...], sort: Sort, body: Callable[[Scope], str], **facts: float
    ) -> Function:
        scope = tuple(self.vocabulary.local(parameter) for parameter in parameters)
        function = Function(self.vocabulary.fresh(stem), parameters, sort, **facts)
        head = function.name + "".join(f"({local.sort.name} {local.text})" for local in scope)
        self.lines.append(f"random {sort.name} {head} ~ {body(scope)};")
        return function

    def _add(
        self, stem: str, parameters: tuple[Sort, ...], sort: Sort, body: Callable[[Scope], str], **facts: float
    ) -> Function:
        self.vocabulary.functions.append(self._define(stem, parameters, sort, body, **facts))
        return self.vocabulary.functions[-1]

    def _population(self) -> None:
        choose, thing = self.choose, self.thing
        if choose.chance(0.4) and not self.rates:
            self.features.add("Gamma")
            self.rates.append(applied(self._add("Rate", (), POSITIVE, lambda _: "Gamma(3, 2)")))
        count = choose.pick(("UniformInt(1, 3)", "Poisson(1.5)", "Geometric(0.5)"))
        if self.rates and choose.chance(0.8):
            self.features.update(("number-rate", "poisson-rate"))
            count = f"Poisson({self.vocabulary.use(choose.pick(self.rates)).text})"
        self.lines += ["type Thing;", f"#Thing ~ {count};"]
        self.features.add("object-attribute")
        self._real((thing,))
        thing.listable = True
        if choose.chance(0.75):
            parameters = choose.pick(((self.group,), (), (INTEGER,)))
            nullable = not count.startswith("UniformInt")
            self._add("Picked", parameters, thing, lambda _: "UniformChoice({t for Thing t})", nullable=nullable)

    def _real(self, parameters: tuple[Sort, ...]) -> None:
        choose, sort = self.choose, self.choose.weighted([(5, ANY), (3, POSITIVE), (2.5, UNIT)])
        is_first = not self.vocabulary.functions
        if not is_first and choose.chance(0.12):
            self.features.add("deterministic-real")
            self._add("X", parameters, ANY, lambda scope: self._guarded(scope, self._computed))
        elif sort is ANY and choose.chance(0.3):
            switch = applied(self._add("On", (), BOOLEAN, lambda scope: self._guarded(scope, self._flip)))
            self.vocabulary.use(switch)
            nullable = not parameters and choose.chance(0.4)
            self.features.add("sometimes-null" if nullable else "spike-or-slab")

            def body(scope: Scope) -> str:
                slab = self._guarded(scope, lambda inner: self._density(ANY, inner))
                return f"if {switch.text} then ({slab})" + ("" if nullable else " else 0.0")

            self._add("X", parameters, ANY, body, nullable=nullable)
        else:
            function = self._add("X", parameters, sort, lambda s: self._tree(s, lambda i: self._density(sort, i), 0.2))
            if is_first and sort is not ANY:
                self.rates.append(applied(function))

    def _discrete(self, parameters: tuple[Sort, ...]) -> None:
        def index(scope: Scope) -> str:
            weight = self._parameter(UNIT, scope, "success-probability")
            return f"Categorical({{Left -> {weight}, Right -> 1.0 - {weight}}})"

        def count(scope: Scope) -> str:
            return self.choose.one_of(
                (3, lambda: f"Poisson({self._parameter(POSITIVE, scope, 'poisson-rate')})"),
                (2, lambda: f"Binomial(3, {self._parameter(UNIT, scope, 'success-probability')})"),
                (1, lambda: f"Geometric({self._parameter(UNIT, scope, 'success-probability')})"),
            )

        sort, leaf = self.choose.weighted([(2, (BOOLEAN, self._flip)), (3, (self.group, index)), (3, (INTEGER, count))])
        self._add("K", parameters, sort, lambda scope: self._tree(scope, leaf, 0.15))

    def _flip(self, scope: Scope) -> str:
        return f"BooleanDistrib({self._parameter(UNIT, scope, 'success-probability')})"

    def _data(self) -> list[str]:
        """Readings that favour whatever nothing reads yet."""
        choose = self.choose
        parameters = choose.weighted([(2, ()), (4, (self.group,)), (3, (INTEGER,))])
        sort = choose.weighted([(7, ANY), (2, POSITIVE), (0.7, UNIT)])

        def body(scope: Scope) -> str:
            unread = [t for t in self._paths(scope, BOOLEAN, self.group) if not self.vocabulary.uses[t.functions[0]]]
            return self._tree(scope, lambda inner: self._density(sort, inner, dependent=1), 0.6 if unread else 0.2)

        name = self._define("Y", parameters, sort, body).name
        if not parameters:
            return [name]
        arguments = self.group.names if parameters == (self.group,) else range(choose.between(2, 3))
        return [f"{name}({argument})" for argument in arguments]

    def _paths(self, scope: Scope | None, *sorts: Sort) -> list[Term]:
        """A scope of None allows only constants."""
        paths = [] if scope is None else self.vocabulary.paths(scope)
        return [term for term in paths if term.sort in sorts and term.functions]

    def _read(self, paths: list[Term]) -> Term:
        term = self.vocabulary.pick(paths)
        if term.depth > 1:
            self.features.add("random-index")
        if term.nullable:
            self.guards.append(term.nullable)
        return term

    def _guarded(
        self, scope: Scope | None, build: Callable[[Scope | None], str], fallback: Callable | None = None
    ) -> str:
        """What `build` writes, with a fallback on constants for the worlds where it would read a null."""
        outer, self.guards = self.guards, []
        text = build(scope)
        guards, self.guards = dict.fromkeys(self.guards), outer
        if not guards:
            return text
        return f"if {' | '.join(f'{guard} == null' for guard in guards)} then {(fallback or build)(None)} else {text}"

    def _tree(self, scope: Scope, leaf: Callable[[Scope | None], str], branching: float) -> str:
        switches = self._paths(scope, BOOLEAN, self.group, INTEGER, *_REALS)
        if not switches or not self.choose.chance(branching):
            return self._guarded(scope, leaf)

        def branch(_: Scope | None) -> str:
            condition = self._test(self._read(switches), is_switch=True)
            return f"if {condition} then ({self._guarded(scope, leaf)}) else {self._guarded(scope, leaf)}"

        return self._guarded(scope, branch, leaf)

    def _test(self, term: Term, is_switch: bool = False) -> str:
        if is_switch:
            self.features.add("real-switch" if term.sort in _REALS else "discrete-switch")
        tests = {
            BOOLEAN: "",
            self.group: " == Left",
            INTEGER: " > 0",
            ANY: " > 0.2",
            POSITIVE: " > 0.8",
            UNIT: " > 0.5",
        }
        return term.text + tests[term.sort]

    def _density(self, sort: Sort, scope: Scope | None, dependent: float = 0.7) -> str:
        choose = self.choose

        def main(wanted: Sort, feature: str) -> str:
            return self._parameter(wanted, scope, feature, dependent)

        def spread() -> str:
            return self._parameter(POSITIVE, scope, "non-conjugate", 0.15, mild=True)

        def shape() -> str:
            return f"1.5 + {self._parameter(POSITIVE, scope, 'non-conjugate', dependent**3, mild=True)}"

        def gaussian() -> str:
            mean, precisions = main(ANY, "gaussian-mean"), self._paths(scope, POSITIVE)
            if precisions and choose.chance(0.5):
                self.features.add("gaussian-precision")
                return f"{mean}, 1.0 / {self._read(precisions).text}"
            return f"{mean}, {spread()}"

        def window() -> str:
            centre = main(ANY, "moving-support")
            return f"{centre} - 1.5, {centre} + 1.5"

        options: dict[Sort, list[tuple[float, tuple[str, Callable[[], str]]]]] = {
            ANY: [
                (6, ("Gaussian", gaussian)),
                (2, ("Laplace", lambda: f"{main(ANY, 'non-conjugate')}, {spread()}")),
                (1, ("UniformReal", window)),
            ],
            POSITIVE: [
                (4, ("Gamma", lambda: f"{choose.pick(('3', '2', '4.5'))}, {main(POSITIVE, 'gamma-rate')}")),
                (1, ("Gamma", lambda: f"{shape()}, 2")),
                (3, ("Exponential", lambda: main(POSITIVE, "gamma-rate"))),
                (1, ("UniformReal", lambda: f"0.2, 1.0 + {main(POSITIVE, 'moving-support')}")),
            ],
            UNIT: [
                (5, ("Beta", lambda: f"{shape()}, {choose.pick(('2', '3.5'))}")),
                (dependent < 1, ("UniformReal", lambda: "0.1, 0.9")),
            ],
        }
        name, parameters = choose.weighted(options[sort])
        self.features.add(name)
        return f"{name}({parameters()})"

    def _parameter(
        self, wanted: Sort, scope: Scope | None, feature: str, dependent: float = 0.8, mild: bool = False
    ) -> str:
        """A term in the wanted range. `feature` applies if it is linear in a variable of that range."""
        choose = self.choose
        exact, others = self._paths(scope, wanted), self._paths(scope, INTEGER, *_REALS)
        sums = scope is not None and self.thing.listable
        if not (others or sums) or not choose.chance(dependent):
            return choose.pick(_CONSTANTS[wanted])

        def linear() -> str:
            self.features.add(feature)
            text = self._read(exact).text
            if wanted is ANY and choose.chance(0.25):
                return f"({text} + {self._read(exact).text})"
            return text if wanted is UNIT or choose.chance(0.7) else f"(0.6 * {text}{' + 0.5' * (wanted is ANY)})"

        def bent(text: str) -> str:
            self.features.add("non-conjugate")
            if wanted is UNIT:
                return f"(0.5 + 0.45 * {_squashed(text)})"
            if wanted is POSITIVE:
                return choose.pick((f"exp({_squashed(text)})", f"(0.3 + min(abs({text}), 3.0))"))
            return choose.pick((f"(2.0 * {_squashed(text)})", f"sqrt(abs({text}))", f"min({text}, 4.0)"))

        def unread(paths: list[Term]) -> bool:
            return any(not self.vocabulary.uses[function] for term in paths for function in term.functions)

        summed = sums and not self._paths((), self.thing) and not self.vocabulary.uses[self.thing]
        return choose.one_of(
            (bool(exact) * (not mild) * (8 if unread(exact) else 3), linear),
            (bool(others) * (3 if unread(others) else 1), lambda: bent(self._read(others).text)),
            (sums * (8 if summed else 0.7), lambda: self._total() if wanted is ANY else bent(self._total())),
        )

    def _total(self) -> str:
        self.features.add("sum-over-objects")
        self.vocabulary.uses[self.thing] += 1
        local = self.vocabulary.local(self.thing)
        attributes = [term for term in self._paths((local,), *_REALS) if term.locals]
        return f"sum({{{self.vocabulary.pick(attributes).text} for Thing {local.text}}})"

    def _computed(self, scope: Scope | None) -> str:
        scaled = self._parameter(ANY, scope, "deterministic-real", dependent=1)
        return f"0.8 * {scaled} - {self._parameter(UNIT, scope, 'non-conjugate', dependent=0.3)}"

    def _queries(self, latent: list[Function], data: list[str]) -> list[str]:
        """For each family, a bounded function of one variable, its square, and its product with one of the data."""
        statistics = []
        for function in latent:
            paths = [term for term in self.vocabulary.paths(()) if term.functions[0] is function]
            if function.result is self.thing:
                continue
            if paths:
                term = self.choose.weighted((term.share, term) for term in paths)
                if term.sort in _REALS:
                    value = _squashed(term.text)
                    statistics.append(f"(if {term.text} == null then 0.0 else {value})" if term.nullable else value)
                else:
                    test = f"{term.text} != null & " * bool(term.nullable) + self._test(term)
                    statistics.append(f"(if {test} then 1.0 else -0.5)")
            elif function.result in _REALS:
                statistics.append(_squashed(f"sum({{{function.name}(t) for Thing t}})"))
        if self.thing.listable:
            statistics.append("1.0 / (1 + size({t for Thing t}))")
        queries = []
        for statistic in statistics:
            queries += [statistic, f"({statistic}) * ({_squashed(self.choose.pick(data))})"]
            queries += [f"({statistic}) * ({statistic})"] * ("abs" in statistic)
        return queries
