import io
import json
import os
import pickle
import re
import sys
import tempfile
import zipfile
from pathlib import Path

import click
import numpy as np
import pytest

from blogllvm import Result
from blogllvm.cli.delivery import Delivery, style_of
from blogllvm.cli.output import OutputError
from blogllvm.results.report import Style

from .made import answer, gaussian, result

FORMAT_1 = Path(__file__).with_name("format-1.npz")  # never rewrite it: users have such files


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_same(found, expected):
    assert found.as_json() == expected.as_json() and str(found) == str(expected)
    assert expected._worlds is None or found.world(1) == expected.world(1)
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_array_equal(one.draws, other.draws, strict=True)


def test_a_result_comes_back_whole(sampled):
    sampled.save("r.npz")
    assert_same(Result.load("r.npz"), sampled)
    assert_same(pickle.loads(pickle.dumps(sampled)), sampled)
    with np.load("r.npz", allow_pickle=False) as arrays:
        assert (arrays["X / 2 > 5"] == sampled["X / 2 > 5"].draws).all() and (arrays["S"] == sampled["S"].draws).all()
    with pytest.raises(ValueError, match="no chains to resume"):
        Result.load("r.npz").resume(10)


@pytest.mark.parametrize("label", ["a\0", "\ud800", "x" * 2**23], ids=["NUL", "surrogate", "long"])
def test_labels_that_suit_no_array_come_back_too(label):
    odd = result(*[answer('F("\0/")', "String", np.array([[label, "b"]], object))] * 2)
    odd.save("r.npz")
    assert_same(Result.load("r.npz"), odd)


def test_a_file_of_format_1_still_opens():
    old = Result.load(FORMAT_1)
    assert (old.seed, old.chains, old.draws, old.stopped_by, old.warnings[0].kind) == (1, 2, 8, "draws", "convergence")
    assert old["X"].draws.mean() == pytest.approx(old["X"].mean) and old["X"].draws.shape == (2, 8)
    assert set(old["Source(b1)"].draws.flat) <= set(old["Source(b1)"].probs)
    assert old["[X, 1]"].draws[1, 7].tolist() == [[old["X"].draws[1, 7], 1]]
    assert old["X"].draws[1, 7] == -0.30997919361722714 and old.profile.moves[0].updates > 0
    assert old.shared_origins()["b1", "b2"] == 0.8125 and old.world(1)["format"] == 1


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def test_a_newer_file_asks_for_an_upgrade():
    result(gaussian()).save("r.npz")
    rewritten("r.npz", lambda members: members.update({"blogllvm.json": json.dumps({"format": 2})}))
    with pytest.raises(ValueError, match=r"r\.npz is in format 2.*upgrade"):
        Result.load("r.npz")


def test_damage_is_reported_or_harmless(folder):
    original = result(gaussian(count=20))
    original.save("r.npz")
    data = (folder / "r.npz").read_bytes()
    for place in range(0, len(data), 3):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :]):
            (folder / "d.npz").write_bytes(damaged)
            try:
                found = Result.load("d.npz")
            except ValueError as error:
                assert str(error).startswith("d.npz is damaged")
            else:
                assert_same(found, original)


def test_an_array_that_needs_unpickling_is_refused():
    result(gaussian(count=2)).save("r.npz")
    np.save(buffer := io.BytesIO(), np.ones((2, 1), object))
    rewritten("r.npz", lambda members: members.update({"X.npy": buffer.getvalue()}))
    with pytest.raises(ValueError, match="is damaged"):
        Result.load("r.npz")


def test_saving_keeps_a_link_and_a_mode(folder):
    (folder / "old.json").touch(0o600)
    (folder / "link.json").symlink_to("old.json")
    result().save("link.json")
    assert json.loads((folder / "old.json").read_text())["format"] == 1
    assert (folder / "link.json").is_symlink() and (folder / "old.json").stat().st_mode & 0o777 == 0o600
    with pytest.raises(ValueError, match=r"end its name in \.npz"):
        result().save("r.pickle")


@pytest.mark.parametrize(
    ("output", "plot", "words"),
    [
        ("r.parquet", None, "end its name in .npz, .csv, .nc, .json or .txt"),
        (None, "r.gif", "end its name in .png, .svg or .pdf"),
        ("absent/r.npz", None, "No such file"),
        ("data.csv", None, "one of the input files"),
        ("r.nc", None, "pip install arviz xarray h5netcdf h5py"),
        (None, "r.png", "pip install matplotlib"),
    ],
)
def test_files_are_checked_before_the_run(folder, monkeypatch, output, plot, words):
    (folder / "data.csv").touch()
    for library in ("xarray", "matplotlib"):
        monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(click.BadParameter, match=re.escape(words)):
        Delivery(output, plot, False, ["data.csv"])
    assert os.listdir() == ["data.csv"]


def test_draws_go_to_the_file_and_answers_to_standard_output(capsys):
    Delivery("r.NPZ", None, True, []).deliver(result(gaussian(), draws=4000))
    out, err = capsys.readouterr()
    assert json.loads(out) == Result.load("r.NPZ").as_json()
    assert "holds 500 of each chain's 4,000 draws" in err


def test_nothing_is_lost_when_the_disk_is_full(folder, monkeypatch, capsys):
    def replace(source, target, replace=os.replace):
        if target.endswith(".csv"):
            raise OSError(28, "No space left on device")
        replace(source, target)

    (folder / "r.csv").write_text("earlier")
    (folder / "spare").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "spare"))
    monkeypatch.setattr(os, "replace", replace)
    original = result(gaussian())
    with pytest.raises(OutputError, match=r"cannot write r\.csv: No space") as failure:
        Delivery("r.csv", None, False, []).deliver(original)
    (rescued,) = (folder / "spare").iterdir()
    assert str(rescued) in str(failure.value) and capsys.readouterr().out == f"{original}\n"
    assert (folder / "r.csv").read_text() == "earlier" and sorted(os.listdir()) == ["r.csv", "spare"]
    assert_same(Result.load(rescued), original)


@pytest.mark.parametrize(
    ("encoding", "environment", "is_fancy"),
    [
        ("UTF-8", {}, True),
        ("latin-1", {}, False),
        ("utf-8", {"NO_COLOR": "1"}, False),
        ("utf-8", {"TERM": "dumb"}, False),
    ],
)
def test_only_a_capable_terminal_gets_colour(monkeypatch, encoding, environment, is_fancy):
    for name, value in ({"NO_COLOR": "", "TERM": "xterm"} | environment).items():
        monkeypatch.setenv(name, value)
    leader, follower = os.openpty()
    with open(leader, "rb"), open(follower, "w", encoding=encoding) as terminal:
        assert style_of(terminal) == Style(is_fancy, 80)
    assert style_of(io.StringIO()) == Style()
