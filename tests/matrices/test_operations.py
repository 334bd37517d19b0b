"""Matrix and string operations at run time, against NumPy, and their faults."""

import numpy as np
import pytest

import blogllvm
from tests.end_to_end.judging import assert_right, build

from .writing import definite, literal

# These have one value in effect, which the compiler cannot know.
ONE = "random Real one ~ UniformReal(1, 1.000000000001); random Integer unit ~ Poisson(0);"
OPERATIONS = {
    "A + B - transpose(A)": lambda a, b, v: a + b - a.T,
    "A * B * v / 4": lambda a, b, v: a @ b @ v / 4,
    "transpose(v) * A * 2.0": lambda a, b, v: v.T @ a * 2,
    "v * transpose(v)": lambda a, b, v: v @ v.T,
    "inv(A)": lambda a, b, v: np.linalg.inv(a),
    "exp(-A) + log(abs(B))": lambda a, b, v: np.exp(-a) + np.log(abs(b)),
    "vstack(hstack(A, v), hstack(v, B))": lambda a, b, v: np.block([[a, v], [v, b]]),
    "repmat(hstack(A, v), 2, 3)": lambda a, b, v: np.tile(np.hstack([a, v]), (2, 3)),
    "diag(v) + eye(numrows(A)) + ones(numrows(A), numcols(B))": lambda a, b, v: np.diagflat(v) + np.eye(len(a)) + 1,
    "submat(A, 1, unit, 2, 1)": lambda a, b, v: a[1:3, :2],
    "getrow(A, unit + 1) * getcol(B, 2) * colsum(A)": lambda a, b, v: a[1] @ b[:, 2] * a.sum(0, keepdims=True),
    "rowsum(A)": lambda a, b, v: a.sum(1, keepdims=True),
    "[det(A), logdet(B); trace(A), A[2][unit]]": lambda a, b, v: np.array(
        [[np.linalg.det(a), np.linalg.slogdet(b)[1]], [a.trace(), a[2, 0]]]
    ),
    "twice(if unit == 0 then A * B else A)": lambda a, b, v: 2 * a @ b,
}


@pytest.mark.parametrize(("size", "is_known"), [(3, True), (7, True), (3, False)])
def test_operations_match_numpy(size, is_known):
    rng = np.random.default_rng(size)
    a, b, v = rng.normal(size=(size, size)), definite(rng, size), rng.normal(size=(size, 1))
    blur = "one" if is_known else f"eye({size} + unit)"
    text = [ONE, "fixed RealMatrix twice(RealMatrix m) = m + m;"]
    text += (f"random RealMatrix {n} = {blur} * {literal(m)};" for n, m in (("A", a), ("B", b), ("v", v)))
    wanted = []
    for expression, compute in OPERATIONS.items():
        result = compute(a, b, v)
        left, right = rng.normal(size=(1, len(result))), rng.normal(size=(result.shape[1], 1))
        text.append(f"query matsum({literal(left)} * ({expression}) * {literal(right)});")
        wanted.append((left @ result @ right).item())
    answers = build("\n".join(text)).sample(20, chains=1, seed=1)
    np.testing.assert_allclose([answer.mean for answer in answers], wanted, rtol=1e-8)


FAULTS = {
    "matsum(ones(2, 1) + ones(3 + unit, 1))": "one shape, but are 2 by 1 and 3 by 1",
    "matsum(ones(2, 2) * ones(3 + unit, 1))": "a 2 by 2 matrix cannot be multiplied by a 3 by 1",
    "[1, 2; 3, 4][unit + 2][0]": "a 2 by 2 matrix has no row 2",
    "trace(inv(one * [1, 2; 2, 4]))": "has no inverse",
    "matsum(ones(unit - 1, 1))": "cannot be -1 by 1",
    "Indefinite[0]": "covariance of MultivarGaussian must be symmetric and positive definite",
    "toReal(Weightless)": "weights of Discrete must be at least 0",
}


@pytest.fixture(scope="module")
def faulty():
    arms = " else ".join(f"if Which(0) == {number} then {term}" for number, term in enumerate(FAULTS))
    return build(
        f"""{ONE} fixed Integer Which(Integer i);
        random RealMatrix Indefinite ~ MultivarGaussian([0; 0], [1, 2 * one; 2 * one, 1]);
        random Integer Weightless ~ Discrete([2; -one]);
        query {arms};""",
        data={"Which": [0]},
    )


@pytest.mark.parametrize(("number", "message"), list(enumerate(FAULTS.values())))
def test_a_fault_names_its_cause_and_place(faulty, number, message):
    with pytest.raises(blogllvm.BlogError, match=rf"(?s):\d+:\d+: error: .*{message}"):
        faulty.with_data(Which=[number]).sample(5, chains=1)


@pytest.mark.parametrize("general", [False, True])
def test_computed_values_compare_by_content(general):
    model = build(
        """random Integer n ~ UniformInt(-1, 1);
        random RealMatrix M = toReal(n * n) * [1; 2];
        random RealMatrix Pick ~ Categorical({M -> 0.5, M + M -> 0.25, 2 * M -> 0.25});
        random String Name = if n == 0 then null else "é" + toString(n * 12);
        random Boolean Seen(String s) ~ Bernoulli(if s == "é12" then 0.8 else 0.4);
        random Boolean Heard ~ Bernoulli(if Pick == [2; 4] then 0.9 else 0.3);
        random RealMatrix Maybe = if n == 1 then M;
        obs Heard = true;
        query Name;
        query Seen(Name + "");
        query Pick == M;
        query matsum(Maybe + M) == null;""",
        general=general,
        check_moves=True,
    )
    exact = [
        {"probs": {"é-12": 0.4, "null": 0.2, "é12": 0.4}},
        {"probs": {"true": 0.48, "false": 0.32, "null": 0.2}},
        {"probs": {"true": 0.4, "false": 0.6}},
        {"probs": {"true": 0.6, "false": 0.4}},
    ]
    assert_right(model, exact)
