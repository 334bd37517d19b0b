"""Matrix expressions against NumPy, the shapes that are inferred, and matrix files."""

import numpy as np
import pytest

from blogllvm.core.terms import Const, Draw
from blogllvm.core.traversal import tails
from blogllvm.errors import BlogError
from tests.front.stages import folded, lowered, shown

M, S, V = np.array([[1.0, 2, 3], [4, 5, 6]]), np.array([[2.0, 1], [1, 3]]), np.array([[1.0], [-2]])
DECLARATIONS = """
fixed RealMatrix M = [[1, 2, 3], [4, 5, 6]]; fixed RealMatrix S = [2, 1; 1, 3]; fixed RealMatrix V = [1; -2];
fixed Integer[] Counts = [4, 7];
fixed RealMatrix Power(RealMatrix m, Integer n) = if n == 0 then eye(numrows(m)) else m * Power(m, n - 1);
"""
VALUES = {
    "S * M - 2 * M / 4 + -M * 3": S @ M - 3.5 * M,
    "M[1]": M[[1]],
    "transpose(M)[2] * V": M.T[[2]] @ V,
    "V[1] * M": -2 * M,
    "M * V[1]": -2 * M,
    "[V[0], V[1]; M[1][2], M[0, 1]]": [[1, -2], [6, 2]],
    "[S, V; M[0]]": [[2, 1, 1], [1, 3, -2], [1, 2, 3]],
    "inv(S)": np.linalg.inv(S),
    "Power(S, 3)": S @ S @ S,
    "exp(V) + log(abs(V))": np.exp(V) + np.log(abs(V)),
    "vstack(1, 2) + ones(2) + zeros(2, 1)": [[2], [3]],
    "hstack(V, S, V)": np.hstack([V, S, V]),
    "vstack(V, 3)": [[1], [-2], [3]],
    "diag([1, 2]) * eye(2, 3)": [[1, 0, 0], [0, 2, 0]],
    "repmat(V, 2, 3)": np.tile(V, (2, 3)),
    "submat(M, 0, 1, 1, 2) + getcols(M, 0, 1)": M[:, 1:] + M[:, :2],
    "getcol(M, 2) * getrows(M, 1, 1)": M[:, [2]] @ M[[1]],
    "sum(M) + colsum(M) + getrow(M, 0)": 2 * M.sum(0, keepdims=True) + M[0],
    "rowsum(M)": [[6], [15]],
    "det(S) + logdet(S) + trace(S) + matsum(M)": 31 + np.log(5),
    "V[1]": -2,
    "exp(V[0]) / V[1] + 1": 1 - np.e / 2,
    "transpose(V) * V + 1": 6,
    "sum({V[i] for Integer i : 0 <= i & i < numrows(V)})": -1,
    "Counts[1] / 2 + numcols(M)": 6,
    "toInt(V == [1; -2] & V[1] < 0 & S != eye(2))": 1,
}


@pytest.mark.parametrize("expression", VALUES)
def test_value(expression):
    queries, expected = lowered(f"{DECLARATIONS} query {expression};").queries, np.array(VALUES[expression], float)
    assert [query.term.value for query in queries] == pytest.approx(expected.ravel())
    places = [(*place, *expected.shape) for place in np.ndindex(expected.shape)] if expected.ndim else [None]
    assert [query.entry for query in queries] == places


def test_shapes_cross_functions():
    families = lowered(
        """random Integer N ~ UniformInt(1, 3);
        random RealMatrix State(Timestep t) ~ if t == @0 then GEM(1, 3) else IsotropicMultivarGaussian(Moved(t - 1), 2);
        random RealMatrix Moved(Timestep t) = ones(3, 3) * State(t);
        random RealMatrix Growing(Integer i) = if i == 0 then [1, 2] else vstack(Growing(i - 1), [i, N]);
        random RealMatrix Shares ~ Dirichlet(ones(1, N));
        random RealMatrix Spread ~ if N > 1 then InvWishart(eye(numrows(State(@0 + N))), 5);""",
        inline=False,
    ).families
    shapes = {name: (family.type.rows, family.type.columns) for name, family in families.items() if name != "N"}
    assert shapes == {"State": (3, 1), "Moved": (3, 1), "Growing": (None, 2), "Shares": (None, 1), "Spread": (3, 3)}
    step = [tail for tail in tails(families["State"].body) if isinstance(tail, Draw)][-1]
    assert isinstance(step.parameters[1], Const)


def test_evidence_follows_a_moving_matrix():
    lines = shown(
        """random Integer K ~ UniformInt(0, 1); random RealMatrix X(Integer k) ~ DiagGaussian([k; 0], [1; 1]);
        obs X(K) = [2; 3];"""
    )
    assert "~ if k == K then [2.0; 3.0] else MultivarGaussian([k; 0.0]" in lines[1]
    assert "obs.1 ~ MultivarGaussian([K; 0.0]" in lines[2]
    assert lines[3] == "obs obs.1 = [2.0; 3.0];"


def test_observations_of_other_shapes_are_not_grouped():
    model = lowered(
        """random Real X ~ Gaussian(0, 1);
        obs matsum(X * [1, 2]) > 0 = true; obs matsum(X * [1; 2; 3]) > 0 = true; obs matsum(X * [3, 4]) > 0 = true;"""
    )
    assert [len(family.observations) for family in model.families.values()] == [0, 2, 1]


def loaded(folder, contents, call='loadRealMatrix("m.txt")'):
    (folder / "m.txt").write_bytes(contents)
    return [query.term.value for query in lowered(f"query {call};", name=str(folder / "model.blog")).queries]


@pytest.mark.parametrize(
    "contents", [b"1 2\n3 4", b"# saved\r\n  1.0e+00\t2.\r\n\r\n 3 +4 % last\r\n", "1, 2\n3,4\n".encode("utf-16")]
)
def test_a_file_is_read_from_beside_the_model(tmp_path, contents):
    assert loaded(tmp_path, contents) == [1, 2, 3, 4]
    assert loaded(tmp_path, contents, f'loadRealMatrix("{tmp_path.name}/m" + ".txt", 1)') == [3, 4]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"1 2\n3", "m.txt:2:1: error: this row has 1 numbers, but the first has 2"),
        (b"1 2\n3 nan", "m.txt:2:3: error: expected a finite number"),
        (b"1,,2", "m.txt:1:3: error: expected a finite number"),
        (b"1,5 2,5", "m.txt:1:1: error: both commas and spaces"),
        (b"1,2\n#DIV/0!,4", "m.txt:2:1: error: expected a finite number"),
        (b"1 2 #N/A\n3 4 #N/A", "m.txt:1:5: error: expected a finite number"),
        (b"50%\n25%", "m.txt:1:1: error: expected a finite number"),
        (b"1,5;2,5", "pass `--data M=FILE`"),
        (b"# nothing", "holds no numbers"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, contents, message):
    with pytest.raises(BlogError, match=message):
        loaded(tmp_path, contents)


def test_made_up_numbers_are_constant():
    declaration = "fixed RealMatrix A = randu(40, 50);"
    assert folded("A[1][2] - A[1][2]", declaration) == "0.0"
    assert float(folded("matsum(A)", declaration)) == pytest.approx(1000, abs=6 * (2000 / 12) ** 0.5)
