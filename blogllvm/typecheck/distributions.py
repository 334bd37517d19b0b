"""Distributions, in the modern form `Name(arguments)` and the classic `Name[constants](arguments)`."""

from __future__ import annotations

import itertools
import math
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..library.distributions import DISTRIBUTIONS, MATRIX_DISTRIBUTIONS, Distribution, Parameter
from ..library.types import BOOLEAN, INTEGER, INTEGER_ARRAY, MATRIX, REAL, TIMESTEP, Constant, Kind, Type
from ..source import Span
from ..syntax import tree
from . import matrices, typed
from .conversions import FAULTY, a, accepts, counted, faulty

if typing.TYPE_CHECKING:
    from .expressions import Scope

_LIBRARY = DISTRIBUTIONS | MATRIX_DISTRIBUTIONS
_ALIASES = {
    "UnivarGaussian": "Gaussian", "BooleanDistrib": "Bernoulli", "BinaryBernoulliDistrib": "Bernoulli",
    "InvWishart": "InverseWishart",
}  # fmt: skip
_VAGUE = {INTEGER: ("UniformInt", -(2**31), 2**31 - 1), REAL: ("Laplace", 0.0, 1e9)}
_MEAN = Parameter("mean", MATRIX)
# For each name: its parameters, the distribution that it is written out as, and what gives that one's parameters.
_REWRITTEN: dict[str, tuple[tuple[Parameter, ...], str, Callable[..., tuple[typed.Expression, ...]]]] = {
    "DiagGaussian": (
        (_MEAN, Parameter("variances", MATRIX)), "MultivarGaussian",
        lambda span, mean, variances: (mean, matrices.applied("matrix_diagonal", span, variances)),
    ),
    "IsotropicMultivarGaussian": (
        (_MEAN, Parameter("variance")), "MultivarGaussian",
        lambda span, mean, variance: (mean, matrices.applied("matrix_scale", span, variance, _identity(mean, span))),
    ),
    "PrecisionGaussian": (
        (_MEAN, Parameter("precision", MATRIX, whole="definite")), "MultivarGaussian",
        lambda span, mean, precision: (mean, matrices.applied("matrix_inverse", span, precision)),
    ),
    "NoisyOr": (
        (Parameter("causes", MATRIX), Parameter("strengths", MATRIX)), "Bernoulli",
        lambda span, on, strength: (matrices.applied("noisy_or", span, on, strength),),
    ),
}  # fmt: skip
OTHER_NAMES = {"Normal": "Gaussian", "Uniform": "UniformReal", "Flip": "BooleanDistrib"}
_ROUNDING = 1e-9
_TYPED_ROUNDING = 0.02  # probabilities written with two digits may miss 1 by about this


@dataclass(frozen=True)
class Use:
    name: str
    constants: tuple[tree.Expression, ...]
    arguments: tuple[tree.Expression, ...]
    span: Span

    @property
    def everything(self) -> tuple[tree.Expression, ...]:
        """Classic constants are the last parameters: `Gaussian[variance](mean)`, `Binomial[p](n)`."""
        return self.arguments + self.constants


def split(node: tree.Expression) -> Use | None:
    """The parts of `Name[constants](arguments)`, where either list may be left out."""
    callee, arguments = (node.callee, node.arguments) if isinstance(node, tree.Call) else (node, ())
    callee, constants = (callee.subject, callee.arguments) if isinstance(callee, tree.Index) else (callee, ())
    if not isinstance(callee, tree.Name):
        return None
    return Use(callee.text.removeprefix("blog.distrib."), constants, arguments, node.span)


def recognise(scope: Scope, node: tree.Expression) -> Use | None:
    name: tree.Expression = node.callee if isinstance(node, tree.Call) else node
    name = name.subject if isinstance(name, tree.Index) else name
    if not isinstance(name, tree.Name) or scope.declares(name.text) or name.text in scope.symbols.doubtful:
        return None
    use = split(node)
    return use if use is not None and use.name in NAMES else None


def check(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    return _SPECIAL.get(use.name, _parametric)(scope, use, wanted, role)


def misplaced(scope: Scope, use: Use) -> typed.Expression:
    if scope.fixed is not None:
        scope.note_randomness(f"a draw from `{use.name}`", use.span)
        return faulty(use.span)
    hint = f"give the draw a name, as in `random T X ~ {use.name}(...);`, and use that name here"
    return scope.report.error("a distribution cannot be part of an expression", use.span, hint)


def _identity(vector: typed.Expression, span: Span) -> typed.Expression:
    size = matrices.applied("matrix_height", span, vector)
    return matrices.applied("matrix_identity", span, size, size)


def _parametric(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    taken, name, rewrite = _REWRITTEN.get(use.name, ((), _ALIASES.get(use.name, use.name), None))
    distribution = _LIBRARY[name]
    taken = taken or distribution.parameters
    if len(use.everything) != len(taken):
        message = f"`{use.name}` takes {counted(len(taken), 'parameter')}, but is given {len(use.everything)}"
        hint = f"write `{use.name}({', '.join(parameter.name for parameter in taken)})`"
        return scope.report.error(message, use.span, hint)
    parameters = []
    for node, parameter in zip(use.everything, taken, strict=True):
        value = scope.expect(node, parameter.type, f"the {parameter.name} of `{use.name}`")
        is_vector = parameter.type == MATRIX and parameter.whole != "definite"
        parameters.append(matrices.upright(value) if is_vector else value)
    return _draw(scope, use, distribution, rewrite(use.span, *parameters) if rewrite else parameters, wanted, role)


def _uniform_vector(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    if not use.everything:
        return scope.report.error("`UniformVector` takes a range `[low, high]` for each entry", use.span)
    ranges = [scope.expect(node, MATRIX, "a range of `UniformVector`") for node in use.everything]
    return _draw(scope, use, _LIBRARY[use.name], [matrices.stacked("matrix_above", ranges, use.span)], wanted, role)


def _dont_care(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    """For an input that is always observed, any prior without parents gives the same posterior."""
    span = use.span
    if use.everything:
        return scope.report.error("`DontCare` takes no parameters", span)
    if wanted == BOOLEAN or wanted.kind is Kind.OBJECT:
        variable = typed.Variable(wanted, "x", span)
        return typed.UniformChoice(wanted, typed.Comprehension(wanted, (variable,), None, variable, span), span)
    hint = "give it a distribution, or make it a `fixed` function and bind its values as data"
    if wanted in _VAGUE:
        name, *numbers = _VAGUE[wanted]
        message = (
            f"`DontCare` stands for `{name}({numbers[0]}, {numbers[1]})`, which matters wherever it is not observed"
        )
        scope.report.warn(message, span, hint)
        return typed.Draw(wanted, _LIBRARY[name], tuple(typed.Literal(wanted, n, span) for n in numbers), span)
    return scope.report.error(f"`DontCare` cannot give {a(wanted)}", span, hint)


def _draw(
    scope: Scope, use: Use, distribution: Distribution, parameters: Sequence[typed.Expression], wanted: Type, role: str
) -> typed.Expression:
    report = scope.report
    is_boolean = use.name == "BooleanDistrib" or (use.name in ("Bernoulli", "NoisyOr") and wanted == BOOLEAN)
    result = BOOLEAN if is_boolean else INTEGER_ARRAY if use.name == "Multinomial" else distribution.result
    if not accepts(wanted, result) or (wanted == REAL and result.kind is Kind.MATRIX):
        fix = "use `Bernoulli` for 0 or 1" if is_boolean and wanted in (INTEGER, REAL) else None
        if use.name == "Discrete" and wanted.kind is Kind.OBJECT:
            fix = f"to choose an object, write `Categorical({{x -> weight for {wanted} x}})`"
        if use.name == "UniformInt" and wanted == TIMESTEP:
            fix = "write `UniformChoice({t for Timestep t : t <= @9})`"
        return report.error(f"{role} must be {a(wanted)}, but `{use.name}` gives {a(result)}", use.span, fix)
    if use.name == "Geometric" and use.constants:
        message = "`Geometric[p]` takes the probability of stopping here, but of going on in BLOG 0.3"
        report.warn(message, use.span, "write `Geometric(p)` for the first, or `Geometric(1 - p)` for the second")
    return typed.Draw(wanted, distribution, tuple(parameters), use.span)


def _sole_argument(scope: Scope, use: Use, form: str) -> tree.Expression | None:
    if len(use.everything) == 1:
        return tree.ungrouped(use.everything[0])
    message = f"`{use.name}` takes 1 parameter, but is given {len(use.everything)}"
    scope.report.error(message, use.span, f"write `{use.name}({form})`")
    return None


def _exactly(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    node = _sole_argument(scope, use, "value")
    return faulty(use.span) if node is None else scope.expect(node, wanted, role)


def _uniform_choice(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    node = _sole_argument(scope, use, "{x for T x}")
    if node is None:
        return faulty(use.span)
    return typed.UniformChoice(wanted, scope.members(node, "`UniformChoice`", wanted), use.span)


def _categorical(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    if use.constants and not use.arguments and not isinstance(use.constants[0], tree.Map | tree.MapComprehension):
        first = use.constants[0]
        row = first if len(use.constants) == 1 and isinstance(first, tree.Brackets) else None
        return _row(scope, row or tree.Brackets(use.span, (use.constants,)), wanted)
    node = _sole_argument(scope, use, "{value -> weight, ...}")
    if node is None:
        return faulty(use.span)
    if isinstance(node, tree.MapComprehension):
        members = scope.members(node.keys, "`Categorical`", wanted)
        assert isinstance(members, typed.Comprehension)
        weight = scope.binding(members.variables).expect(node.value, REAL, "a weight")
        return typed.UniformChoice(wanted, members, use.span, weight)
    if not isinstance(node, tree.Map):
        hint = "write `Categorical({value -> weight, ...})`, or `Discrete(weights)` for a vector"
        return scope.report.error("`Categorical` takes a map from values to weights", node.span, hint)
    values = tuple(scope.expect(value, wanted, role) for value, _ in node.pairs)
    weights = tuple(scope.expect(weight, REAL, "a weight") for _, weight in node.pairs)
    return typed.Categorical(wanted, values, weights, use.span)


def _choose_from_arguments(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    if len(use.constants) != len(use.arguments) or not use.constants:
        hint = "write `ChooseFromArgs[0.3, 0.7](x, y)`"
        return scope.report.error("`ChooseFromArgs` takes one probability for each argument", use.span, hint)
    values = tuple(scope.expect(value, wanted, role) for value in use.arguments)
    return typed.Categorical(wanted, values, tuple(scope.expect(w, REAL, "a weight") for w in use.constants), use.span)


def _values_in_order(scope: Scope, type_: Type) -> Sequence[Constant]:
    return (True, False) if type_ == BOOLEAN else range(len(scope.symbols.distinct.get(type_, ())))


def _tabular(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    report = scope.report
    if not use.constants and len(use.arguments) > 1 and isinstance(table := use.arguments[0], tree.Map):
        keys = use.arguments[1] if len(use.arguments) == 2 else tree.Brackets(use.span, (use.arguments[1:],))
        return scope.expect(tree.Case(use.span, keys, table.pairs), wanted, role, last=True)
    parents = tuple(map(scope.settled, use.arguments))
    rows = [_row(scope, row, wanted) for row in use.constants]
    if any(parent.type == FAULTY for parent in parents):
        return faulty(use.span)
    for parent in parents:
        if not _values_in_order(scope, parent.type):
            message = f"a parent of `TabularCPD` must be a Boolean or a named object, but this is {a(parent.type)}"
            return report.error(message, parent.span, "use `case` instead")
    domains = [_values_in_order(scope, parent.type) for parent in parents]
    needed = math.prod(map(len, domains))
    if len(rows) != needed:
        hint = "give one for each combination of its parents' values, the last parent varying fastest"
        return report.error(f"this table needs {counted(needed, 'row')}, but has {len(rows)}", use.span, hint)
    if not parents:
        return rows[0]
    literals = [[typed.Literal(p.type, v, p.span) for v in values] for p, values in zip(parents, domains, strict=True)]
    arms = tuple(zip(itertools.product(*literals), rows, strict=True))
    return typed.Case(wanted, parents, arms, use.span, null_by_default=True)


def _row(scope: Scope, node: tree.Expression, wanted: Type) -> typed.Expression:
    """Probabilities of a type's values in order. What a short row lacks of 1 goes to the next value."""
    report, span = scope.report, node.span
    if not isinstance(node, tree.Brackets) or not node.rows or min(len(node.rows), len(node.rows[0])) > 1:
        return report.error("expected a row of probabilities", span, "as in `TabularCPD[[0.9, 0.1], [0.2, 0.8]](X)`")
    weights = [scope.expect(item, REAL, "a probability") for row in node.rows for item in row]
    values = range(len(weights) + 1) if wanted == INTEGER else _values_in_order(scope, wanted)
    if wanted == FAULTY or any(weight.type == FAULTY for weight in weights):
        return faulty(span)
    if len(weights) > len(values):
        has = f"`{wanted}` has {counted(len(values), 'named value')}"
        return report.error(f"this row has {counted(len(weights), 'value')}, but {has}", span)
    is_short = len(weights) < len(values)
    numbers = [w.value for w in weights if isinstance(w, typed.Literal) and isinstance(w.value, float)]
    if len(numbers) == len(weights):
        total = sum(numbers)
        if total > 1 + _TYPED_ROUNDING or (total < 1 - _TYPED_ROUNDING and not is_short):
            report.warn(f"this row sums to {total:g}, and is scaled to sum to 1", span)
        if is_short and 1 - total > _ROUNDING:
            weights.append(typed.Literal(REAL, round(1 - total, 15), span))
    elif is_short:
        rest = typed.Operation(
            REAL, "subtract", (typed.Literal(REAL, 1.0, span), matrices.stacked("add", weights, span)), span
        )
        weights.append(typed.Operation(REAL, "real_max", (rest, typed.Literal(REAL, 0.0, span)), span))
    literals = tuple(typed.Literal(wanted, value, span) for value in values[: len(weights)])
    return typed.Categorical(wanted, literals, tuple(weights), span)


# The distributions that are not in the library, because their parameters are not a fixed list of numbers.
_SPECIAL: dict[str, Callable[[Scope, Use, Type, str], typed.Expression]] = {
    "Categorical": _categorical,
    "ChooseFromArgs": _choose_from_arguments,
    "DontCare": _dont_care,
    "EqualsCPD": _exactly,
    "Exactly": _exactly,
    "TabularCPD": _tabular,
    "UniformChoice": _uniform_choice,
    "UniformVector": _uniform_vector,
}
NAMES = dict.fromkeys([*_LIBRARY, *_ALIASES, *_REWRITTEN, *_SPECIAL])
