"""The front end's stages, run on text."""

import re
from pathlib import Path

from blogllvm.core.show import show_model, show_term
from blogllvm.lower import lower
from blogllvm.syntax.decoding import source_from_text
from blogllvm.syntax.parser import parse
from blogllvm.typecheck import check

TESTS = Path(__file__).parent.parent
GOOD_MODELS = sorted([*TESTS.glob("cases/*/*.blog"), *TESTS.glob("models/*.blog")])
MANUAL = (TESTS.parent / "docs/language.md").read_text("utf-8")
MANUAL_EXAMPLES = re.findall(r"```blog\n(.*?)```", MANUAL, re.DOTALL)


def checked(text, name="model.blog", nesting_limit=1000):
    return check([parse(source_from_text(text, name), nesting_limit)])


def lowered(text, *, pin=True, inline=True, **options):
    return lower(checked(text, **options), pin=pin, inline=inline)


def shown(text, **options):
    return show_model(lowered(text, **options)).splitlines()


def folded(expression, declarations=""):
    model = lowered(f"{declarations} query {expression};")
    return show_term(model.queries[0].term, model)
