"""Data for linkage.blog: at scale 1, 5,000 mentions of 2,000 people."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from .world import World, have_rivals

_GARBLED = 0.2  # as in the model
_MENTIONS, _PEOPLE = 5_000, 2_000
_LEFT_BLANK = 0.35
# The size of each vocabulary, and the exponent of its Zipf law.
_FIELDS = {"Forename": (500, 1.2), "Surname": (2_000, 1.1), "Town": (200, 1.3), "Year": (30, 0.5)}


def generate(scale: float = 1.0, seed: int = 1) -> World:
    random = np.random.default_rng(seed)
    people, mentions = max(round(_PEOPLE * scale), 1), max(round(_MENTIONS * scale), 2)
    referents = random.integers(people, size=mentions)
    data: dict[str, Any] = {"PersonRate": float(people), "Mention": {}}
    attributes, likelihoods = {}, np.ones((mentions, people), np.float32)
    for field, (size, exponent) in _FIELDS.items():
        shares = np.arange(1.0, size + 1) ** -exponent
        shares /= shares.sum()
        words = np.array([f"{field.lower()}{index}" for index in range(size)])
        true = random.choice(size, people, p=shares)
        written = np.where(random.random(mentions) < _GARBLED, random.choice(size, mentions, p=shares), true[referents])
        is_given = random.random(mentions) >= _LEFT_BLANK
        data[field] = {"name": words, f"{field}Share": shares}
        data["Mention"][f"Written{field}"] = np.where(is_given, words[written], "")
        attributes[f"True{field}"] = words[true]
        shown = written[is_given, np.newaxis]
        likelihoods[is_given] *= np.where(shown == true, np.float32(1 - _GARBLED), np.float32(0)) + np.float32(
            _GARBLED * shares[shown]
        )
    labels = [f"m{index}" for index in range(mentions)]
    data["Mention"] = {"id": np.array(labels), **data["Mention"]}
    rivals = have_rivals(likelihoods / likelihoods.sum(axis=1, keepdims=True))
    model = Path(__file__).with_suffix(".blog")
    return World(
        model, data, "Person", "Mention", "Referent", labels, people, referents, attributes, float(rivals.mean())
    )
