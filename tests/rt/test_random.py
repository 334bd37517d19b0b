import numpy as np
from scipy import stats

from blogllvm_rt import random
from blogllvm_rt.staging import Int

from .fit import assert_counts, assert_fits, levels
from .harness import Kernel

DRAWS = 1_000_000
INCREMENT = 0x2D358DCCAA6C78A5


def test_bits_follow_the_definition():
    kernel = Kernel(random.bits)
    kernel[random.STATE.name] = 12345
    states = [(12345 + step * INCREMENT) % 2**64 for step in range(1, 101)]
    products = [state * (state ^ 0x8BB84B93962EACC9) for state in states]
    assert kernel(size=100).view(np.uint64).tolist() == [(product >> 64) ^ (product % 2**64) for product in products]


def test_each_byte_is_uniform_and_independent_of_the_word_before():
    for column in Kernel(random.bits)(size=DRAWS, seed=1).view(np.uint8).reshape(-1, 8).T:
        assert_counts(np.bincount(column), [1 / 256] * 256)
        assert_counts(np.bincount(column[::2] % 16 * 16 + column[1::2] % 16), [1 / 256] * 256)


def test_restoring_the_state_replays_the_stream():
    def twice():
        saved = random.STATE.value
        first = random.uniform()
        random.STATE.value = saved
        return first, random.uniform()

    first, second = Kernel(twice)(size=100, seed=2)
    assert first.tolist() == second.tolist() and len(set(first)) == 100


def test_uniform():
    kernel = Kernel(random.uniform)
    assert_fits(kernel(size=DRAWS, seed=3), stats.uniform.cdf, levels(200))
    kernel[random.STATE.name] = -INCREMENT  # the next word is 0
    assert kernel() == 2.0**-53


def test_below_and_coin():
    below = Kernel(random.below, Int)
    for count in (1, 2, 7, 100):
        assert_counts(np.bincount(below(count, size=DRAWS, seed=4)), [1 / count] * count)
    assert_counts(np.bincount(Kernel(random.coin)(size=DRAWS, seed=5)), [0.5, 0.5])


def test_a_key_gives_two_independent_uniforms():
    keys, steps = np.full(DRAWS, 99), np.arange(DRAWS)
    fine = Kernel(random.uniform_at, Int, Int)(keys, steps)
    coarse = Kernel(lambda key, position: random.uniforms_at(key, position)[1], Int, Int)(keys, steps)
    assert coarse.min() == 1 - coarse.max()
    assert_counts(np.bincount((fine * 16).astype(int) * 16 + (coarse * 16).astype(int)), [1 / 256] * 256)


def test_keyed_uniforms_are_uniform_and_independent_along_positions_and_keys():
    kernel, steps = Kernel(random.uniform_at, Int, Int), np.arange(DRAWS)
    for draws in (kernel(np.full(DRAWS, 12345), steps), kernel(steps, np.full(DRAWS, 7))):
        assert draws.min() > 0
        assert draws.max() < 1
        assert_fits(draws, stats.uniform.cdf, levels(200))
        cells = (draws * 16).astype(int)
        assert_counts(np.bincount(cells[::2] * 16 + cells[1::2]), [1 / 256] * 256)
