"""The Metropolis-Hastings step of the paper's Figure 2 and Equation 5."""

from __future__ import annotations

from collections.abc import Callable

from blogllvm_rt.staging import Bool, otherwise, when
from blogllvm_rt.weights import Weight, accepts

from .transaction import Assign, Transaction

Factor = Callable[[Weight], None]


def metropolis(
    transaction: Transaction, assign: Assign, *, before: Factor = lambda _: None, after: Factor = lambda _: None
) -> Bool:
    """`before` and `after` give what the proposal leaves uncancelled of each world. Says whether it was accepted."""
    old, new = Weight("old"), Weight("new")
    before(old)
    transaction.weigh_current(old)
    after(new)
    transaction.attempt(assign, new)
    accepted = accepts(new, old)
    with when(accepted, "accept"):
        transaction.commit()
    with otherwise("reject"):
        transaction.abort()
    return accepted
