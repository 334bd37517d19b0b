"""Random discrete models from a seed or from Hypothesis, with or without their exact answers."""

from __future__ import annotations

import itertools

from hypothesis import strategies

from tests.oracle import Impossible, Posterior, TooLarge, distance, posterior

from .choices import Choices
from .discrete import generate
from .features import RandomModel
from .surveys import survey

LEAST_EVIDENCE = 0.005
_LEAST_SHIFT = 0.03
_BUDGET = 350_000


def model_from_seed(seed: int) -> RandomModel:
    return generate(Choices.from_seed(seed))


@strategies.composite
def random_models(draw: strategies.DrawFn) -> RandomModel:
    """Not all are solvable: pass each to `solve`, and `assume` that it gives an answer."""
    return generate(Choices(lambda n: draw(strategies.integers(0, n - 1))))


def solve(model: RandomModel) -> Posterior | None:
    """The exact answers, unless the model is too large or its evidence too unlikely."""
    try:
        return posterior(model.text, budget=_BUDGET, least_evidence=LEAST_EVIDENCE)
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


def solvable_survey(seed: int) -> tuple[RandomModel, Posterior]:
    for attempt in itertools.count():
        model = survey(Choices.from_seed(f"survey.{seed}.{attempt}"))
        if (answer := solve(model)) is not None:
            return model, answer
