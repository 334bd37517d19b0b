"""Models and results that pass to another process, or through a file."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import blogllvm

TEXT = "fixed Real X(Integer i); random Real A ~ Gaussian(0, 1); random Real Y(Integer i) ~ Gaussian(A * X(i), 1);"


@pytest.fixture(scope="module")
def model():
    return blogllvm.compile(TEXT, data={"X": [1, 2], "Y": [1.0, 2.5]}, query="A", opt=0)


@pytest.mark.parametrize("form", ["lists", "frame", "csv", "json", "npy"])
def test_a_model_can_be_pickled_with_its_data(model, form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = {"X": [1, 2], "Y": [1.0, 2.5]}
    Path("d.csv").write_text("X,Y\n1,1\n2,2.5\n")
    Path("d.json").write_text('[{"X": 1, "Y": 1}, {"X": 2, "Y": 2.5}]')
    np.save("y.npy", columns["Y"])
    others = {"lists": columns, "csv": "d.csv", "json": "d.json", "npy": {"X": np.array([1, 2]), "Y": "y.npy"}}
    data = pytest.importorskip("pandas").DataFrame(columns) if form == "frame" else others[form]
    copy = pickle.loads(pickle.dumps(blogllvm.compile(TEXT, data=data, query="A", opt=0)))
    assert (copy.sample(10, seed=1)[0].draws == model.sample(10, seed=1)[0].draws).all()


def test_a_run_starts_from_a_saved_result(model, tmp_path):
    result = model.sample(precision=np.float32(0.1), seconds=np.float32(60), seed=1)
    result.save(tmp_path / "r.npz")
    first, second = (model.sample(5, warmup=0, seed=2, init=init) for init in (result, tmp_path / "r.npz"))
    assert (first[0].draws == second[0].draws).all()
    with pytest.raises(blogllvm.BlogError, match=r"cannot start from .*absent\.npz"):
        model.sample(5, init=tmp_path / "absent.npz")


def test_load_and_compile_point_to_each_other():
    with pytest.raises(blogllvm.BlogError, match=r"Use blogllvm\.compile"):
        blogllvm.load(TEXT)
    with pytest.raises(blogllvm.BlogError, match=r"Use blogllvm\.load"):
        blogllvm.compile("models/line.blog")
