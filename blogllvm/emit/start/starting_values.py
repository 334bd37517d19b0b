"""Where variables start. A plain draw from the prior would put every chain in the prior's favourite mode, and a
vague prior would put them absurdly far out."""

from __future__ import annotations

import zlib

from blogllvm_rt import random
from blogllvm_rt.staging import Bool, Cell, Int, Real, Var, native, otherwise, select, when
from blogllvm_rt.staging.maths import clamp, exp, minimum, saturate, sqrt

from ...analysis import Facts
from ...analysis.measures import has_finite_domain
from ...core.model import Family
from ...program import protocol
from ..evaluation.candidates import Candidates
from ..evaluation.leaves import Leaf, Parametric
from ..matrices.leaves import OverMatrices
from ..values import Word, from_bits

IS_FIRST_ATTEMPT = Cell(Int, "repair.first_attempt")
STRETCH = Cell(Real, "repair.stretch")  # how many e-folds a later attempt may add to a single number, or 0
SLOPE = Cell(Real, "repair.slope")  # what it costs, as a logarithm, to miss an observation by one more unit
IS_SQUARED = Cell(Int, "repair.squared")  # plain distances can balance, so that no one variable gains by moving
_CHAIN = Cell(Int, protocol.CHAIN)
_MOST_SPREAD_VALUES = 32
_WIDEST_START, _VAGUE_SHAPE, _FURTHEST_SCALE = 10.0, 0.1, 1e3


def is_starting() -> Bool:
    return (IS_FIRST_ATTEMPT.value != 0) | (STRETCH.value != 0)


def starting_value(facts: Facts, family: Family, leaf: Leaf, drawn: Word) -> Word:
    """Emit this only where `is_starting` holds."""
    value, is_single = Var(drawn, "start"), not family.parameters
    with when(IS_FIRST_ATTEMPT.value != 0, "first"):
        if isinstance(leaf, Parametric) and leaf.is_density:
            value.value = _moderate(leaf, Real(drawn))
        elif isinstance(leaf, OverMatrices) and leaf.term.distribution.name == "MultivarGaussian":
            value.value = leaf.moderated(_WIDEST_START)
        elif is_single and has_finite_domain(family) and facts.ranges.families[family.name].size <= _MOST_SPREAD_VALUES:
            _spread(family, leaf, value)
    if is_single and isinstance(leaf, Parametric) and not leaf.is_bounded:
        with otherwise("later"):
            # Where numbers may decide how many objects there are, a long stretch would make a huge world.
            has_objects = any(declared.statements for declared in facts.model.types.values())
            reach = STRETCH.value * (0.5 if has_objects else 1)
            value.value = _stretch_real(drawn, reach) if isinstance(drawn, Real) else _stretch_count(drawn, reach)
    return value.value


def _moderate(leaf: Parametric, drawn: Real) -> Real:
    first, last = Real(leaf.parameters[0]), Real(leaf.parameters[-1])
    if leaf.distribution.name in ("Gaussian", "Laplace"):
        spread = sqrt(last) if leaf.distribution.name == "Gaussian" else last
        return first + (drawn - first) * minimum(_WIDEST_START / spread, 1)
    if leaf.distribution.name in ("Gamma", "InvGamma"):
        return select(first < _VAGUE_SHAPE, clamp(drawn, 1 / _FURTHEST_SCALE, _FURTHEST_SCALE), drawn)
    return drawn


def _spread(family: Family, leaf: Leaf, value: Var[Word]) -> None:
    """The first chain follows the prior. The others take turns with the possible values, however unlikely."""
    candidates = Candidates()
    candidates.clear()
    leaf.list(candidates)
    with when((_CHAIN.value > 0) & (candidates.count > 0), "spread"):
        turn = (_CHAIN.value + zlib.crc32(family.name.encode())) % candidates.count
        value.value = from_bits(
            family.type, candidates.bits(select(candidates.count > 3, random.below(candidates.count), turn))
        )


# Evidence may need a value that the prior would never draw, as when 50 are seen out of Poisson(5).


@native()
def _stretch_real(value: Real, reach: Real) -> Real:
    return select(random.coin(), value, value * exp(reach * (2 * random.uniform() - 1)))


@native()
def _stretch_count(count: Int, reach: Real) -> Int:
    real = count.to_real()
    return select(random.coin(), count, saturate(real + sqrt(real + 1) * exp(reach * random.uniform())))
