"""A choice that favours one object has its total in closed form."""

import pytest

from tests.end_to_end.judging import FORMS, assert_right, build
from tests.oracle import posterior

MODEL = """
    type Name; distinct Name N[5];
    random Name Real_ ~ Categorical({N[0] -> 0.5, N[1] -> 0.3, null -> 0.2});
    random Boolean Careful ~ Bernoulli(0.4);
    random Name Copy(Integer i) ~ Categorical({n -> if Real_ == n then WEIGHT else 2.0 for Name n});
    obs Copy(0) = N[1]; obs Copy(1) = N[3];
    query Real_; query Copy(2); query Careful;
"""


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("weight", ["9.0", "0.0", "(if Careful then 20.0 else 1.0)"])
def test_it_matches_enumeration(form, weight):
    text = MODEL.replace("WEIGHT", weight)
    assert_right(build(text, without="block", **form), [{"probs": probs} for probs in posterior(text).probs])
