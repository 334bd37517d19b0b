"""A query that the evidence settles may keep one value without a warning, and no other may."""

import pytest

from blogllvm.inputs import Inputs
from blogllvm.options import Options
from blogllvm.source import Source

MODEL = """
type Fox; type Photo; origin Fox Shown(Photo);
#Fox ~ Poisson(2); #Photo(Shown = f) ~ Poisson(1); #Photo ~ Poisson(1);
random Real Cut ~ Gaussian(0, 1);
random Real Size(Photo p) ~ Gaussian(if Shown(p) == null then 0 else Cut, 1);
query size({p for Photo p : Size(p) > 0}); query sum({Size(p) for Photo p}) + 1;
query size({p for Photo p : Size(p) > Cut}); query size({p for Photo p : Shown(p) == null});
query size({f for Fox f});
"""


@pytest.mark.parametrize(
    ("sizes", "settled"),
    [
        ([], [True, True, True, True, False]),
        ([1.0, -1.0], [True, True, False, False, False]),
        ([1.0, None], [False] * 5),
    ],
)
def test_queries_over_the_rows_of_a_table(sizes, settled):
    table = {"name": ["a", "b"][: len(sizes)], "Size": sizes}
    program = Inputs((Source("m.blog", MODEL),)).with_data({"Photo": table}).compile(Options())
    assert [query.is_constant for query in program.queries] == settled
