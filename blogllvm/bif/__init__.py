"""Bayes nets in the Bayesian Interchange Format, translated to BLOG."""

from .translation import Translation

__all__ = ["Translation"]
