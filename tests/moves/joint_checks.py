"""What the tests of the joint moves share."""

from blogllvm.options import Options
from blogllvm.pipeline import plan_sources
from blogllvm.syntax.decoding import source_from_text
from tests.campaign import checks
from tests.end_to_end import judging
from tests.oracle import posterior


def plan_of(text, **options):
    return plan_sources([source_from_text(text, "model.blog")], Options(**options))


def kernels(text, **options):
    return {move.name for move in plan_of(text, **options).sweep}


def assert_matches(text, exact, wanted, draws=2000, **options):
    """The wanted kernels run, and a run that does not warn agrees with the exact answers."""
    assert wanted <= kernels(text)
    judging.assert_right(judging.build(text, **options), exact, draws=draws, most=16 * draws)


def assert_matches_oracle(text, wanted):
    """The same for a small model, while each move is checked against a recomputation."""
    assert_matches(text, [{"probs": probs} for probs in posterior(text).probs], wanted, check_moves=True)


def assert_keeps_posterior(text, wanted):
    faults, moves = checks.invariance(text, posterior(text), 1, worlds=12_000)
    assert wanted <= set(moves)
    assert faults == []
