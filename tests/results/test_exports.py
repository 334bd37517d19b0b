import csv
import math
import sys

import numpy as np
import pytest

from blogllvm.extras import MissingExtra
from blogllvm.results.files import encoded

from .made import HOSTILE, answer, gaussian, result


def test_csv_holds_the_draws_and_no_formula(sampled, tmp_path):
    sampled.save(tmp_path / "draws.csv")
    with open(tmp_path / "draws.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    column = {name: [row[name] for row in rows] for name in rows[0]}
    assert (column["chain"][999:1001], column["draw"][999:1001]) == (["0", "1"], ["999", "0"])
    assert list(map(float, column["'-X"])) == sampled["-X"].draws.ravel().tolist()
    assert column["[X, 1; 2, -X][1][1]"] == column["'-X"] and set(column["blogllvm_format"]) == {"1"}
    assert set(column["draw_"]) == {"", "1", "2", "3", "4"} and set(column["Flag"]) == {"", "true", "false"}
    assert [cell.removeprefix("'") for cell in column["S"]] == sampled["S"].draws.ravel().tolist()
    assert {"'=1+1", "' @x", "''-"} < set(column["S"])


def test_pandas_gets_a_type_for_each_query(sampled):
    pytest.importorskip("pandas")
    frame = sampled.to_pandas()
    types = frame.dtypes[["X", "X / 2 > 5", "Flag", "draw_", "S"]].map(str).tolist()
    assert types == ["float64", "bool", "boolean", "Int64", "category"]
    assert frame.loc[(1, 7), "X"] == sampled["X"].draws[1, 7] and set(frame["S"]) == set(HOSTILE)
    assert frame["Flag"].isna().equals(frame["X"] <= 10)
    summary = sampled.summary()
    assert summary.loc[("Hue(0)", "Red"), "probability"] == sampled["Hue(0)"].probs["Red"]
    assert summary.loc[("X", ""), ["mean", "50%"]].tolist() == [sampled["X"].mean, sampled["X"].quantile(0.5)]
    assert summary.loc[("Maybe", "null"), "probability"] == sampled["Maybe"].null


@pytest.mark.filterwarnings("ignore")
def test_arviz_summarises_plots_and_reads_every_kind_of_query(sampled, tmp_path):
    pytest.importorskip("matplotlib").use("agg")
    arviz = pytest.importorskip("arviz")
    from matplotlib import pyplot

    with pytest.warns(UserWarning, match=r"null: \['Maybe', 'draw_'\]"):
        data = sampled.to_arviz()
    means = arviz.summary(data, kind="stats", round_to="none")["mean"].astype(float)
    assert np.isfinite(means).all()
    assert means["X over 2 > 5"] == pytest.approx(sampled["X / 2 > 5"].draws.mean())
    assert means["Level[5]"] == pytest.approx(sampled["Level(5)"].mean)
    assert means["Hue[1, Green]"] == pytest.approx((sampled["Hue(1)"].draws == "Green").mean())
    assert means["Flag[null]"] == means["Maybe == null"] == pytest.approx(sampled["Maybe"].null)
    assert means["[X, 1; 2, -X][1, 0]"] == 2
    arviz.plot_forest(data, var_names=["S", "Level"])
    pyplot.gcf().canvas.draw()
    pyplot.close("all")

    sampled.save(tmp_path / "draws.nc")
    read = arviz.from_netcdf(tmp_path / "draws.nc")
    assert read.posterior.attrs["blogllvm_format"] == 1
    assert all(read.posterior[name].equals(draws) for name, draws in data.posterior.data_vars.items())
    np.testing.assert_array_equal(read.posterior_values["Maybe"], sampled["Maybe"].draws)
    np.testing.assert_array_equal(read.posterior_values["Hue"][:, :, 1], sampled["Hue(1)"].draws)


def test_plots_show_strings_as_they_are(sampled):
    pytest.importorskip("matplotlib")
    figure = sampled.plot("S", "Maybe", "[X, 1; 2, -X]")
    assert figure._repr_png_().startswith(b"\x89PNG")
    bars, _, _, trace, *_ = figure.axes
    assert {"<script>alert(1)</script>", r"$x^$ \x1b[31m日本"} < {tick.get_text() for tick in bars.get_yticklabels()}
    np.testing.assert_array_equal(trace.lines[1].get_ydata(), sampled["Maybe"].draws[1, ::2])


def test_a_long_family_shares_one_row_of_a_plot():
    pytest.importorskip("matplotlib")
    posterior, _ = result(*(gaussian(f"Level(@{i})", i * i) for i in range(20))).plot().axes
    assert posterior.lines[0].get_xydata().tolist() == [[i, i * i] for i in range(20)]


@pytest.mark.filterwarnings("ignore:`posterior` has only")
@pytest.mark.parametrize("stored", [0, 1])
def test_every_view_takes_a_result_with_next_to_no_draws(stored):
    pytest.importorskip("arviz")
    bare = result(
        answer("X", draws=np.full((1, stored), math.nan), mean=1.0, sd=1.0),
        answer("M", "RealMatrix", np.ones((1, stored, 1, 2)), mean=[[1.0, None]], sd=[[0.0, None]]),
        answer("S", "String", np.full((1, stored), "a", object), probs={"a": 1.0}),
        draws=9,
    )
    assert "mean 1, sd 1\n" in str(bare) and "a 1 x 2 matrix" in bare._repr_html_()
    assert (len(bare.to_pandas()), len(bare.summary()), bare.to_arviz().posterior.sizes["draw"]) == (stored, 4, stored)
    assert encoded(bare, ".csv").count(b"\n") == 1 + stored and len(bare.plot().axes) == 6


@pytest.mark.parametrize(
    ("method", "library"), [("to_pandas", "pandas"), ("to_arviz", "arviz"), ("plot", "matplotlib")]
)
def test_a_missing_library_is_named(monkeypatch, method, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(MissingExtra, match=f"pip install {library}"):
        getattr(result(gaussian()), method)()
