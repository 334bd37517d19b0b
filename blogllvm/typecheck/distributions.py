"""Distributions, in the modern form `Name(arguments)` and the classic `Name[constants](arguments)`."""

from __future__ import annotations

import itertools
import math
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..library.distributions import DISTRIBUTIONS
from ..library.types import BOOLEAN, INTEGER, REAL, Constant, Type
from ..source import Span
from ..syntax import tree
from . import typed
from .conversions import FAULTY, a, accepts, counted, faulty

if typing.TYPE_CHECKING:
    from .expressions import Scope

_ALIASES = {"UnivarGaussian": "Gaussian", "BooleanDistrib": "Bernoulli", "BinaryBernoulliDistrib": "Bernoulli"}
_UNSUPPORTED = (
    "Dirichlet", "Discrete", "Multinomial", "MultivarGaussian", "IsotropicMultivarGaussian", "InverseWishart",
    "InvWishart", "UniformVector", "GEM", "NoisyOr", "DiagGaussian", "PrecisionGaussian", "TruncatedGauss",
    "DontCare",
)  # fmt: skip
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
    return use if use is not None and (use.name in NAMES or use.name in _UNSUPPORTED) else None


def check(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    if use.name in _UNSUPPORTED:
        return faulty(use.span) if wanted == FAULTY else misplaced(scope, use)
    return _SPECIAL.get(use.name, _parametric)(scope, use, wanted, role)


def misplaced(scope: Scope, use: Use) -> typed.Expression:
    if use.name in _UNSUPPORTED:
        return scope.report.error(f"the distribution `{use.name}` is not supported", use.span)
    if scope.fixed is not None:
        scope.note_randomness(f"a draw from `{use.name}`", use.span)
        return faulty(use.span)
    hint = f"give the draw a name, as in `random T X ~ {use.name}(...);`, and use that name here"
    return scope.report.error("a distribution cannot be part of an expression", use.span, hint)


def _parametric(scope: Scope, use: Use, wanted: Type, role: str) -> typed.Expression:
    distribution, report = DISTRIBUTIONS[_ALIASES.get(use.name, use.name)], scope.report
    if len(use.everything) != len(distribution.parameters):
        takes = counted(len(distribution.parameters), "parameter")
        hint = f"write `{use.name}({', '.join(parameter.name for parameter in distribution.parameters)})`"
        return report.error(f"`{use.name}` takes {takes}, but is given {len(use.everything)}", use.span, hint)
    parameters = tuple(
        scope.expect(node, parameter.type, f"the {parameter.name} of `{use.name}`")
        for node, parameter in zip(use.everything, distribution.parameters, strict=True)
    )
    is_boolean = use.name == "BooleanDistrib" or (use.name == "Bernoulli" and wanted == BOOLEAN)
    result = BOOLEAN if is_boolean else distribution.result
    if not accepts(wanted, result):
        fix = "use `Bernoulli` for 0 or 1" if is_boolean and wanted in (INTEGER, REAL) else None
        return report.error(f"{role} must be {a(wanted)}, but `{use.name}` gives {a(result)}", use.span, fix)
    if use.name == "Geometric" and use.constants:
        message = "`Geometric[p]` takes the probability of stopping here, but of going on in BLOG 0.3"
        report.warn(message, use.span, "write `Geometric(p)` for the first, or `Geometric(1 - p)` for the second")
    return typed.Draw(wanted, distribution, parameters, use.span)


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
    if use.constants and not use.arguments and not isinstance(use.constants[0], tree.Map):
        first = use.constants[0]
        row = first if len(use.constants) == 1 and isinstance(first, tree.Brackets) else None
        return _row(scope, row or tree.Brackets(use.span, (use.constants,)), wanted)
    node = _sole_argument(scope, use, "{value -> weight, ...}")
    if node is None:
        return faulty(use.span)
    if not isinstance(node, tree.Map):
        if isinstance(node, tree.Unsupported):
            return scope.infer(node)
        hint = "write `Categorical({value -> weight, ...})`"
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
        rest = typed.Operation(REAL, "subtract", (typed.Literal(REAL, 1.0, span), _total(weights, span)), span)
        weights.append(typed.Operation(REAL, "real_max", (rest, typed.Literal(REAL, 0.0, span)), span))
    literals = tuple(typed.Literal(wanted, value, span) for value in values[: len(weights)])
    return typed.Categorical(wanted, literals, tuple(weights), span)


def _total(terms: Sequence[typed.Expression], span: Span) -> typed.Expression:
    if len(terms) == 1:
        return terms[0]
    middle = len(terms) // 2
    return typed.Operation(REAL, "add", (_total(terms[:middle], span), _total(terms[middle:], span)), span)


# The distributions that are not in the library, because their parameters are not a fixed list of numbers.
_SPECIAL: dict[str, Callable[[Scope, Use, Type, str], typed.Expression]] = {
    "Categorical": _categorical,
    "ChooseFromArgs": _choose_from_arguments,
    "EqualsCPD": _exactly,
    "Exactly": _exactly,
    "TabularCPD": _tabular,
    "UniformChoice": _uniform_choice,
}
NAMES = dict.fromkeys([*DISTRIBUTIONS, *_ALIASES, *_SPECIAL])
