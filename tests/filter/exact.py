"""Filters that are exact, and a comparison with them."""

import math

import numpy as np

from ..end_to_end.judging import build

# Standard errors. With 16 islands the ratio is Student's t, which passes this about once in a million times.
LIMIT = 8.0


def run(text, draws=8000, engine="pf", **options):
    return build(text, engine=engine, **options).sample(draws, seed=1)


def assert_near(got, wanted, error):
    assert error < 0.25
    assert np.abs(np.array(got) - wanted).max() <= LIMIT * error + 1e-9


def assert_probs(answer, probs):
    labels = sorted(probs.keys() | answer.probs.keys())
    assert_near([answer.probs.get(k, 0) for k in labels], [probs.get(k, 0) for k in labels], answer.mcse)


def assert_evidence(result, wanted):
    assert_near(result.log_evidence, wanted, result.log_evidence_mcse)


def kalman(mean, covariance, move, move_noise, view, view_noise, seen):
    """The mean and covariance at each step, and the log evidence. None is a step without an observation."""
    mean, covariance, move, move_noise, view, view_noise = map(
        np.atleast_2d, (mean, covariance, move, move_noise, view, view_noise)
    )
    states, log_evidence = [], 0.0
    for step, value in enumerate(seen):
        if step:
            mean, covariance = move @ mean, move @ covariance @ move.T + move_noise
        if value is not None:
            miss, spread = np.reshape(value, (-1, 1)) - view @ mean, view @ covariance @ view.T + view_noise
            log_evidence -= (
                (miss.T @ np.linalg.solve(spread, miss)).item() + np.linalg.slogdet(math.tau * spread)[1]
            ) / 2
            gain = covariance @ view.T @ np.linalg.inv(spread)
            mean, covariance = mean + gain @ miss, covariance - gain @ view @ covariance
        states.append((mean, covariance))
    return states, log_evidence


def forward(first, move, likelihoods):
    """The distribution of the state at each step, and the log evidence."""
    belief, beliefs, log_evidence = np.array(first, float), [], 0.0
    for step, likelihood in enumerate(likelihoods):
        belief = (belief @ move if step else belief) * likelihood
        log_evidence += math.log(belief.sum())
        belief /= belief.sum()
        beliefs.append(belief)
    return beliefs, log_evidence


def density(value, mean, variance):
    return math.exp(-((value - mean) ** 2) / (2 * variance)) / math.sqrt(math.tau * variance)
