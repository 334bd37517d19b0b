"""An observed matrix that its distribution can never give is an error at its own place."""

import numpy as np
import pytest

import blogllvm
from blogllvm import pipeline
from blogllvm.options import Options
from blogllvm.syntax.decoding import source_from_text


@pytest.mark.parametrize(
    ("distribution", "good", "bad", "message"),
    [
        ("Dirichlet(ones(2))", "0.3333333; 0.6666666", "0.33; 0.66", "sums to 1, but this value sums to 0.99;"),
        ("GEM(1, 2)", "0.5; 0.5", "1.5; -0.5", "has no negative entry, but this value has -0.5"),
        ("Multinomial(3, ones(2))", "0; 3", "1.5; 1.5", "holds whole counts, but this value has 1.5"),
        ("Multinomial(3, ones(2))", "0; 3", "1; 3", "sums to 3, but this value sums to 4"),
        ("InverseWishart(eye(2), 4)", "9, 2; 2, 1", "1, 0; 0, 0", "is positive definite, but this value has 0"),
        ("InverseWishart(eye(2), 4)", "9, 2; 2, 1", "9, 2; 1, 1", "is symmetric"),
        ("InverseWishart(eye(2), 4)", "9, 2; 2, 1", "9, 4; 4, 1", "is positive definite"),
        ("UniformVector([0, 1], [5, 6])", "0; 6", "0; 1", "keeps to its ranges, but entry 1"),
    ],
)
def test_a_value_outside_the_support(distribution, good, bad, message):
    text = f"random RealMatrix M(Integer i) ~ if i >= 0 then {distribution};\nobs M(0) = [{good}]; obs M(-1) = null;\n"
    assert pipeline.plan_sources([source_from_text(text, "m.blog")], Options())
    with pytest.raises(blogllvm.BlogError, match=f"m.blog:3:1: error: `M` {message}"):
        pipeline.plan_sources([source_from_text(f"{text}obs M(1) = [{bad}];", "m.blog")], Options())


def test_a_row_of_data_outside_the_support():
    text = "random RealMatrix M(Integer i) ~ Dirichlet(ones(2)); obs M(9) = [0.5; 0.5];"
    with pytest.raises(blogllvm.BlogError, match=r"data\['M'\]\[2.*sums to 1.1"):
        blogllvm.compile(text, data={"M": np.array([[0.5, 0.5], [0.1, 0.9], [0.2, 0.9]])})


def test_a_longer_table_of_matrices_gives_the_same_code():
    text = """random RealMatrix Mean ~ MultivarGaussian(zeros(2), eye(2)); fixed RealMatrix Row(Integer i);
    random Real Y(Integer i) ~ Gaussian(transpose(Row(i)) * Mean, 1); query Mean[0];"""
    random = np.random.default_rng(1)
    short, long = ({"Row": random.normal(size=(rows, 2)), "Y": random.normal(size=rows)} for rows in (20, 50))
    model = blogllvm.compile(text, data=short, opt=0)
    assert model.ir(opt=0) == model.with_data(long).ir(opt=0)
    answer = model.with_data(long).sample(2000, seed=1)[0]
    exact = np.linalg.solve(np.eye(2) + long["Row"].T @ long["Row"], long["Row"].T @ long["Y"])[0]
    assert answer.mean == pytest.approx(exact, abs=5 * answer.mcse + 1e-9)
