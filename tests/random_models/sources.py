"""Random models from a seed or from Hypothesis, with or without their exact answers."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace

from hypothesis import strategies

from tests.oracle import Impossible, Posterior, TooLarge, Unsupported, distance, posterior

from .associations import association
from .choices import Choices
from .constraints import constrained
from .continuous import continuous_model_from_seed
from .discrete import generate
from .features import RandomModel
from .language import vectors_and_text
from .series import series
from .statistical import statistical
from .surveys import survey

LEAST_EVIDENCE = 0.005
_LEAST_SHARP_EVIDENCE = 1e-9
_LEAST_SHIFT = 0.03
_BUDGET = 350_000


def model_from_seed(seed: int) -> RandomModel:
    return generate(Choices.from_seed(seed))


@strategies.composite
def random_models(draw: strategies.DrawFn) -> RandomModel:
    """Not all are solvable: pass each to `solve`, and `assume` that it gives an answer."""
    return generate(Choices(lambda n: draw(strategies.integers(0, n - 1))))


def solve(model: RandomModel, least_evidence: float = LEAST_EVIDENCE) -> Posterior | None:
    """The exact answers, unless the model is too large or its evidence too unlikely."""
    try:
        return posterior(model.text, budget=_BUDGET, least_evidence=least_evidence)
    except (Impossible, TooLarge):
        return None


def solvable_from_seed(seed: int) -> tuple[RandomModel, Posterior]:
    """The seed's first model that the oracle solves and that is worth a test. Odd seeds give the wild ones."""
    attempt = 0
    while True:
        model = generate(Choices.from_seed(f"{seed}.{attempt}"), wild=seed % 2 == 1)
        answer = solve(model)
        if answer is not None and _is_uncertain(answer) and _evidence_matters(model, answer):
            return model, answer
        attempt += 1


def _is_uncertain(answer: Posterior) -> bool:
    return sum(max(probs.values()) < 0.97 for probs in answer.probs) >= max(2, len(answer.probs) / 2)


def _evidence_matters(model: RandomModel, answer: Posterior) -> bool:
    """Whether a sampler that ignored the observations would be caught. Set evidence stays, as queries use its names."""
    lines = [line for line in model.text.splitlines() if not line.startswith("obs ") or line.endswith("};")]
    try:
        prior = posterior("\n".join(lines), tolerance=_LEAST_SHIFT / 3, budget=_BUDGET // 5)
    except TooLarge:
        return True  # large models are too scarce to drop on suspicion
    return max(map(distance, prior.probs, answer.probs)) > _LEAST_SHIFT


def _first_solvable(build: Callable[[Choices], RandomModel], seed: int) -> tuple[RandomModel, Posterior]:
    """The evidence may be very improbable: exact starts are weighed by it, and need not meet it by chance."""
    for attempt in itertools.count():
        model = build(Choices.from_seed(f"{build.__name__}.{seed}.{attempt}"))
        answer = solve(model, _LEAST_SHARP_EVIDENCE)
        if answer is not None and sum(max(probs.values()) < 0.97 for probs in answer.probs) >= 2:
            return model, answer


_BUILDERS = {
    "survey": survey,
    "association": association,
    "constraints": constrained,
    "series": series,
    "language": vectors_and_text,
}
_DISCRETE_SHARES = {"free": 40, "survey": 4, "association": 25, "constraints": 15, "series": 8, "language": 8}
_JOINT_SHARES = {"free": 25, "association": 45, "statistical": 30}
KINDS = tuple(_DISCRETE_SHARES | _JOINT_SHARES)


def kind_of(seed: int, *, joint: bool) -> str:
    """Which generator a seed belongs to."""
    shares = _JOINT_SHARES if joint else _DISCRETE_SHARES
    return Choices.from_seed(f"kind.{seed}").weighted((share, kind) for kind, share in shares.items())


def discrete_case(seed: int) -> tuple[RandomModel, Posterior]:
    kind = kind_of(seed, joint=False)
    return solvable_from_seed(seed) if kind == "free" else _first_solvable(_BUILDERS[kind], seed)


def _has_likely_sets(model: RandomModel) -> bool:
    """Observed sets are not drawn anew, so exact starts must meet their sizes by chance."""
    lines = [line for line in model.text.splitlines() if not line.startswith(("obs", "query")) or line.endswith("};")]
    try:
        return posterior("\n".join(lines), tolerance=0.3, budget=20_000, least_evidence=LEAST_EVIDENCE).evidence > 0.003
    except Impossible:
        return False
    except (TooLarge, Unsupported):
        return True


def joint_case(seed: int) -> RandomModel:
    """A model for a Geweke test. Its observed values only mark what is data: each world draws its own."""
    kind, choose = kind_of(seed, joint=True), Choices.from_seed(f"joint.{seed}")
    if kind == "statistical":
        return statistical(choose)
    if kind == "association":
        return next(filter(_has_likely_sets, (association(choose, joint=True) for _ in itertools.count())))
    model = continuous_model_from_seed(seed)
    return replace(model, text=model.text + "".join(f"obs {term} = 0.5;\n" for term in model.data_terms))
