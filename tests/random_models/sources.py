"""Random discrete models from a seed or from Hypothesis, with or without their exact answers."""

from __future__ import annotations

from itertools import count

from hypothesis import strategies

from tests.oracle import Impossible, Posterior, TooLarge, posterior

from .choices import Choices
from .discrete import generate
from .features import RandomModel

LEAST_EVIDENCE = 0.005
_MOST_EVIDENCE = 0.9
_BUDGET = 300_000


def model_from_seed(seed: int) -> RandomModel:
    return generate(Choices.from_seed(seed))


@strategies.composite
def random_models(draw: strategies.DrawFn) -> RandomModel:
    """Not all are solvable: pass each to `solve`, and `assume` that it gives an answer."""
    return generate(Choices(lambda n: draw(strategies.integers(0, n - 1))))


def solve(model: RandomModel) -> Posterior | None:
    """The exact answers, unless the model is too large or its evidence too unlikely."""
    try:
        answer = posterior(model.text, budget=_BUDGET, least_evidence=LEAST_EVIDENCE)
    except (Impossible, TooLarge):
        return None
    return answer


def solvable_from_seed(seed: int) -> tuple[RandomModel, Posterior]:
    """The seed's first model that the oracle solves and that is worth a test. Odd seeds give the wild ones."""
    for attempt in count():
        model = generate(Choices.from_seed(f"{seed}.{attempt}"), wild=seed % 2 == 1)
        answer = solve(model)
        if answer is not None and _is_revealing(answer):
            return model, answer
    raise AssertionError("unreachable")


def _is_revealing(answer: Posterior) -> bool:
    uncertain = sum(max(probs.values()) < 0.97 for probs in answer.probs)
    return answer.evidence < _MOST_EVIDENCE and uncertain >= max(2, len(answer.probs) / 2)
