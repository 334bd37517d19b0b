import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from blogllvm.cli import output

pytestmark = pytest.mark.usefixtures("folder")
QUICK = ("-n", "1000", "-O", "0")


def launch(*arguments, start=("-m", "tests.driver.stand_in"), stdout=subprocess.PIPE, **environment):
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
    environment = {**os.environ, "PYTHONPATH": path, **environment}
    command = [sys.executable, *start, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, stderr=subprocess.PIPE, env=environment)


def test_json_follows_the_interface(call):
    status, out, err = call("run", "model.blog", "--json", "--engine", "gibbs", "--seed", "7", "--chains", "2", *QUICK)
    report = json.loads(out, parse_constant=pytest.fail)
    assert (status, err) == (0, "")
    assert list(report.pop("seconds")) == ["compile", "warmup", "sample"]
    assert [query["query"] for query in report.pop("queries")] == ["Height(Ann)", "X > 0"]
    assert (report.pop("stopped_by"), report.pop("precision")) == ("draws", None)
    assert report == {"format": 1, "engine": "gibbs", "seed": 7, "chains": 2, "draws": 1000, "warmup": 500,
                      "updates": 3000, "log_evidence": None, "log_evidence_mcse": None, "warnings": []}  # fmt: skip


@pytest.mark.parametrize(
    ("flags", "stopped_by", "words"),
    [
        ("", "precision", "precision 0.005"),
        ("--precision 1e-9 --seconds 0.05", "time_cap", "time cap"),
        ("--seconds 0.05", "seconds", "time asked for"),
    ],
)
def test_a_run_says_what_stopped_it(call, flags, stopped_by, words):
    command = ("run", "model.blog", "-O", "0", *flags.split())
    assert json.loads(call(*command, "--json")[1])["stopped_by"] == stopped_by
    assert words in call(*command)[1]


def test_text_goes_to_standard_output_and_warnings_to_standard_error(call):
    status, out, err = call("run", "model.blog", "-n", "10", "--seed", "1")
    assert status == 0
    assert out.startswith("Height(Ann)\n  mean ") and "\n  true " in out and "4 chains of 10 draws" in out
    assert err.startswith("warning: ") and "warning" not in out


@pytest.mark.parametrize(
    "arguments",
    [
        "run",
        "walk model.blog",
        "run model.blog -n 0",
        "run model.blog -n 5 --seconds 1",
        "run model.blog -n 5 --precision 0.1",
        "run model.blog --precision 2",
        "run model.blog --seconds inf",
        "run model.blog --engine fast",
        "run model.blog --stack-limit big",
        "run model.blog -o absent/out.json",
        "run model.blog -o .",
        "run model.blog -o ./model.blog",
        "compile model.blog --emit-ir --emit-asm",
        "compile model.blog -O 4",
        "compile model.blog --function Y",
    ],
)
def test_wrong_usage_exits_with_2(call, folder, arguments):
    status, out, err = call(*arguments.split())
    assert (status, out, "Error: " in err) == (2, "", True)
    assert [path.name for path in folder.iterdir()] == ["model.blog"]


@pytest.mark.parametrize("command", ["run", "compile", "check"])
@pytest.mark.parametrize(
    ("text", "start"), [("bad", "m.blog:1:1: error: this is bad\n  bad\n  ^~~"), ("bug", "internal error: KeyError")]
)
def test_a_fault_exits_with_1(call, folder, command, text, start):
    (folder / "m.blog").write_text(text)
    status, out, err = call(command, "m.blog")
    assert (status, out, err[: len(start)]) == (1, "", start)


def test_check_and_explain(call, folder):
    (folder / "m.blog").write_text("odd")
    assert call("check", "model.blog") == (0, "", "")
    assert call("check", "m.blog") == (0, "", "m.blog:1:1: warning: this is odd\n  odd\n  ^~~\n")
    assert call("explain", "m.blog", "--general") == (0, "explained True\n", "")
    assert json.loads(call("explain", "m.blog", "--json")[1]) == {"format": 1}


def test_compile_prints_code_or_fills_the_cache(call, folder):
    whole, kernel = (call("compile", "model.blog", "--emit-ir", *more)[1] for more in ((), ("--function", "X")))
    assert "@blogllvm_run(" in whole
    assert kernel.count("define ") == 1 and "@gibbs.X(" in kernel
    assembly = call("compile", "model.blog", "--emit-asm", "--function", "gibbs.X")[1]
    assert assembly.lstrip("_").startswith("gibbs.X:") and "blogllvm_run" not in assembly
    assert "did you mean 'gibbs.X'" in call("compile", "model.blog", "--function", "gibs.X")[2]
    assert call("compile", "model.blog") == (0, "", "")
    assert len(list((folder / "cache").iterdir())) == 1


def test_an_output_file_is_replaced_only_by_a_result(call, folder):
    (folder / "out.json").write_text("earlier")
    assert call("run", "absent.blog", "-o", "out.json")[0] == 1
    assert (folder / "out.json").read_text() == "earlier"
    assert call("run", "model.blog", "-o", "out.json", "--no-cache", *QUICK)[:2] == (0, "")
    assert json.loads((folder / "out.json").read_text())["draws"] == 1000
    assert sorted(path.name for path in folder.iterdir()) == ["model.blog", "out.json"]


def test_a_result_that_cannot_be_saved_goes_to_standard_output(call, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(output.os, "replace", refuse)
    status, out, err = call("run", "model.blog", "-o", "out.json", "--no-cache", *QUICK)
    assert (status, json.loads(out)["draws"], "cannot write out.json: No space" in err) == (1, 1000, True)


def test_standard_input_and_an_ascii_terminal():
    process = launch("run", "-", *QUICK, PYTHONIOENCODING="ascii")
    out, _ = process.communicate("Größe".encode())
    assert (process.returncode, out.splitlines()[0]) == (0, rb"Gr\xf6\xdfe")


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("compile", "model.blog", "--emit-ir", stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == (b"", 0)


def test_a_cache_hit_loads_neither_lark_nor_the_compiler(call):
    call("compile", "model.blog", "-O", "0")
    process = launch("run", "model.blog", *QUICK, start=("-X", "importtime", "-m", "blogllvm"))
    out, imports = process.communicate()
    assert out.startswith(b"Height(Ann)") and b"blogllvm.driver.chain" in imports
    assert not [
        name for name in (b" lark", b"blogllvm.pipeline", b"blogllvm.core", b"blogllvm.emit") if name in imports
    ]


def test_ctrl_c_exits_with_130_and_reports_the_draws_so_far():
    announcing = """
import runpy, signal, sys
from blogllvm.driver.team import Team
signal.signal(signal.SIGINT, signal.default_int_handler)
run = Team.run
def announce(team, *arguments):
    if team.chains[0].get("statistics.draws") > 1000:
        print("sampling", file=sys.stderr, flush=True)
    return run(team, *arguments)
Team.run = announce
runpy.run_module("tests.driver.stand_in", run_name="__main__", alter_sys=True)
"""
    process = launch("run", "model.blog", "-n", "10000000000", "--warmup", "0", "--json", start=("-c", announcing))
    assert process.stderr.readline() == b"sampling\n"
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, b"Traceback" in err) == (130, False)
    assert json.loads(out)["stopped_by"] == "interrupt"


def test_ctrl_c_during_the_first_imports_gives_no_traceback():
    interrupting = """
import runpy, sys
def hook(event, arguments):
    if event == "import" and arguments[0] in ("click", "dataclasses"):
        raise KeyboardInterrupt
sys.addaudithook(hook)
runpy.run_module("blogllvm", run_name="__main__")
"""
    process = launch("run", "model.blog", start=("-c", interrupting))
    assert (process.communicate()[1], process.returncode) == (b"interrupted\n", 130)


def test_a_file_of_draws_holds_all_that_were_asked_for(call):
    status, _, err = call("run", "model.blog", "-n", "20000", "--chains", "1", "-O", "0", "-o", "draws.csv")
    assert (status, err, Path("draws.csv").read_text().count("\n")) == (0, "", 20_001)


def test_data_in_the_place_of_a_model_is_pointed_to_its_flag(call):
    status, _, err = call("run", "model.blog", "points.csv")
    assert status == 1 and "--data points.csv" in err
