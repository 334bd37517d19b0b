"""Uniform random numbers: a Weyl sequence through a folded multiply, the wyrand generator of Wang Yi.

The state is one word, so a move can replay a stretch of the stream by saving and restoring it.
"""

from __future__ import annotations

from .staging import Bool, Cell, Int, Real

STATE = Cell(Int, "random.state")  # seeded by the driver


def bits() -> Int:
    state = STATE.value + 0x2D358DCCAA6C78A5
    STATE.value = state
    high, low = state.wide_product(state ^ 0x8BB84B93962EACC9)
    return (high ^ low).named("random")


def uniform() -> Real:
    """Strictly between 0 and 1, so that its logarithm is finite."""
    return (((bits() >> 11) | 1).to_real() * 2.0**-53).named("uniform")


def below(count: Int) -> Int:
    """From 0 to count - 1, with a bias under count / 2^64."""
    return bits().wide_product(count)[0]


def coin() -> Bool:
    return bits() < 0


def uniform_at(key: Int, position: Int) -> Real:
    """One of many uniform numbers that a random key stands for. It has no state, so a loop can vectorise."""
    return uniforms_at(key, position)[0]


def uniforms_at(key: Int, position: Int) -> tuple[Real, Real]:
    """As `uniforms`. This is Steele, Lea and Flood's SplitMix."""
    mixed = key + position * 0x9E3779B97F4A7C15
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9
    return _split((mixed ^ (mixed >> 27)) * 0x94D049BB133111EB)


def uniforms() -> tuple[Real, Real]:
    """Two independent uniform numbers, of 52 and 12 bits, each symmetric about a half."""
    return _split(bits())


def _split(word: Int) -> tuple[Real, Real]:
    fine, coarse = ((part | 0x3FF0000000000000).bits_as_real() for part in (word >> 12, (word & 0xFFF) << 40))
    return fine - (1 - 2.0**-53), coarse - (1 - 2.0**-13)
