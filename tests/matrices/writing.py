"""Write NumPy values as BLOG, and exact answers as `judging` takes them."""

import re

import numpy as np


def literal(matrix):
    rows = np.asarray(matrix, float).reshape(len(matrix), -1)
    return "[" + "; ".join(", ".join(map(repr, row)) for row in rows.tolist()) + "]"


def definite(rng, size):
    root = rng.normal(size=(size, size + 2))
    square = root @ root.T / size
    return (square + square.T) / 2 + 0.2 * np.eye(size)


def moments(mean, variance):
    return {"mean": float(mean), "sd": float(variance) ** 0.5}


def kernels(model):
    return set(re.findall(r"\w+\.\w+", model.explain()))
