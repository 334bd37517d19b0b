"""What a random model can contain."""

from __future__ import annotations

from dataclasses import dataclass

FEATURES = (
    # Every model is plain or wild. A plain one has only shapes that a compiler would specialise.
    "plain",
    "wild",
    "classic-dialect",
    # Dependencies
    "contingent-edge",
    "reversing-edge",
    "random-argument",
    "nested-random-argument",
    "null",
    "missing-branch",
    "deterministic-branch",
    "deterministic-function",
    "integer-index",
    "recursive-family",
    "tuple-case",
    "fixed-function",
    # Objects
    "number-with-parents",
    "one-origin",
    "two-origins",
    "nested-origins",
    "recursive-origin",
    "integer-origin",
    "named-and-generated",
    # Sets
    "uniform-choice",
    "filtered-set",
    "integer-set",
    "quantifier",
    "sum",
    # Evidence
    "full-set-evidence",
    "partial-set-evidence",
    "size-evidence",
    "compound-evidence",
    # Queries
    "set-query",
    "object-query",
)


@dataclass(frozen=True)
class RandomModel:
    text: str
    features: frozenset[str]
    data_terms: tuple[str, ...] = ()  # the observed variables that a Geweke test may draw anew

    def __repr__(self) -> str:
        # Hypothesis prints this for a failure, and it should be ready to save as a test.
        return f"\n{self.text}"
