"""Whatever is done to a model, the front end succeeds or raises a BlogError.

For a longer run: `python -m tests.front.test_fuzz 100000`.
"""

import random
import re
import sys
from collections import Counter
from pathlib import Path

from blogllvm.core.show import show_model
from blogllvm.errors import BlogError
from tests.front.stages import GOOD_MODELS, MANUAL_EXAMPLES, lowered
from tests.random_models import continuous_model_from_seed, model_from_seed

TOKEN = re.compile(r'"\w*"|@?\w+(?:\.\d+)?|[=!<>]=|[-=]>|\S')
PATHS = [*GOOD_MODELS, *sorted(Path(__file__).with_name("bad").glob("*.blog"))]
TEXTS = [re.sub(r"//.*", "", path.read_text("utf-8")) for path in PATHS if path.stat().st_size < 3000]
TEXTS += [re.sub(r"//.*", "", text) for text in MANUAL_EXAMPLES * 3]
ODDITIES = [
    "[1, 2]",
    "@0",
    '"a"',
    "null",
    "0",
    "-1",
    "1e308",
    "9223372036854775807",
    "{}",
    "[]",
    "true",
    "\u2212",
    "\ud800",
    '"',
    "/*",
    "@",
    "\n",
]


def mutant(seed):
    chance = random.Random(seed)
    if (origin := chance.random()) < 0.4:
        text = chance.choice(TEXTS)
    elif origin < 0.8:
        text = model_from_seed(seed).text
    else:
        model = continuous_model_from_seed(seed)
        text = model.text + "".join(f"obs {term} = 0.5;" for term in model.data_terms)
    tokens = TOKEN.findall(text)
    for _ in range(chance.choice([1, 1, 1, 2, 5])):
        place = chance.randrange(len(tokens))
        old = tokens[place]
        # A token seen between the same neighbours mostly leaves a model that reaches the later stages.
        around = tokens[place - 1], tokens[(place + 1) % len(tokens)]
        alike = [
            t for before, t, after in zip(tokens, tokens[1:], tokens[2:], strict=False) if (before, after) == around
        ]
        other = chance.randrange(len(tokens))
        copied = tokens[other : other + chance.randrange(1, 9)]
        changes = [[chance.choice(alike or [old])]] * 4 + [[chance.choice(ODDITIES)], ["\n"], [old, *copied]]
        tokens[place : place + 1] = chance.choice(changes)
    text = " ".join(tokens)
    if chance.random() < 0.25:
        text = re.sub(r"query ([^;]*)", r"obs \1 = " + chance.choice(["1", "true", "0.5", "null"]), text, count=1)
    return text


def outcome(seed):
    try:
        show_model(lowered(mutant(seed), pin=seed % 3 > 0, inline=seed % 5 > 0))
    except BlogError as error:
        assert all(diagnostic.span.source.name == "model.blog" for diagnostic in error.diagnostics)
        assert str(error).startswith("model.blog:")
        return "refused"
    except Exception as error:
        error.add_note(f"seed {seed}:\n{mutant(seed)!a}")
        raise
    return "accepted"


def test_mutated_models():
    outcomes = Counter(map(outcome, range(800)))
    assert min(outcomes["accepted"], outcomes["refused"]) >= 50


if __name__ == "__main__":
    print(Counter(map(outcome, range(int(sys.argv[1])))))
