"""The oracle's answers for a model after lowering."""

import dataclasses
from unittest import mock

from blogllvm.lower import lower
from tests.front.raising import Raiser
from tests.front.stages import checked
from tests.oracle import distance, enumeration, posterior

SETTINGS = [{"pin": True, "inline": True}, {"pin": False, "inline": False}]


def lowered_posterior(text, settings, **options):
    raised = Raiser(lower(checked(text), **settings)).typed_model()
    with mock.patch.object(enumeration, "typed_model", return_value=raised):
        answer = posterior(text, **options)
    assert answer.probs[-1] == {"false": 1.0}
    return dataclasses.replace(answer, probs=answer.probs[:-1])


def assert_lowering_keeps(text, expected, settings, **options):
    """Queries for generated objects are left out, since their labels depend on what was pinned."""
    model, found = checked(text), lowered_posterior(text, settings, **options)
    generated = {statement.generates for statement in model.number_statements}
    for query, before, after in zip(model.queries, expected.probs, found.probs, strict=True):
        if query.subject.type not in generated:
            assert distance(before, after) <= expected.error + found.error + 1e-9, (text, query.text, before, after)
