"""Results made by hand, and one model with a query of every kind."""

from functools import partial

import numpy as np

from blogllvm.results.answer import Answer
from blogllvm.results.result import Result

HOSTILE = ["<script>alert(1)</script>", "=1+1", 'a "q",\nb', "$x^$ \x1b[31m日本", "'-", " @x", ""]
MODEL = r"""
type Colour; distinct Colour Red, Green;
random Colour Hue(Integer i) ~ Categorical({Red -> 0.75, Green -> 0.25});
random Real X ~ Gaussian(10, 4);
random Real Level(Integer i) ~ Gaussian(i, 1);
random Real Maybe = if X > 10 then X else null;
random Boolean Flag ~ if X > 10 then BooleanDistrib(0.5) else null;
random Integer draw ~ if X > 8 then UniformInt(1, 4) else null;
random String S ~ Categorical({"<script>alert(1)</script>" -> 1, "=1+1" -> 1, "a \"q\",\nb" -> 1,
                               "$x^$ \u001b[31m日本" -> 1, "'-" -> 1, " @x" -> 1, "" -> 1});
query X; query -X; query X / 2 > 5; query Maybe; query Flag; query draw; query S; query [X, 1; 2, -X];
query Hue(0); query Hue(1); query Level(3); query Level(5);
"""


def answer(query="X", type="Real", draws=((1.0, 2.0),), **figures):
    unknown = {"probs": None, "mean": None, "sd": None, "null": 0.0, "mcse": None, "ess": None, "rhat": None}
    return Answer(query, type, **unknown | figures, _read_draws=partial(np.asarray, draws))


def gaussian(query="X", mean=0.0, sd=1.0, count=1000):
    draws = np.random.default_rng(0).normal(mean, sd, (2, count // 2))
    return answer(query, draws=draws, mean=mean, sd=sd, mcse=sd / count**0.5, ess=count, rhat=1.0)


def result(*answers, **changes):
    chains, draws = answers[0].draws.shape[:2] if answers else (1, 1)
    seconds = {"compile": 0.0, "warmup": 0.0, "sample": 0.0}
    usual = {"engine": "auto", "seed": 1, "chains": chains, "draws": draws, "warmup": 0, "updates": 0, "warnings": ()}
    return Result(**usual | changes, seconds=seconds, queries=answers)
