"""Chains on threads, processes and a Dask cluster of local processes."""

import json
import multiprocessing
import os
import signal
import socket
import sys
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import blogllvm
from blogllvm.cli import cluster as cli_cluster
from blogllvm.driver.executors import worker
from blogllvm.driver.executors.remote import RemoteTeam
from blogllvm.program.protocol import Command

from ..cases import case_path
from .test_running import figures

LEVEL = """
    fixed Real Centre; random Real Level ~ Gaussian(Centre, 1); random Real Seen ~ Gaussian(Level, 1);
    obs Seen = 0; query Level;
"""
FAULTY = "random Real V ~ Gaussian(3, 1);\nrandom Real X ~ Gaussian(0, V);\nquery X;"


@pytest.fixture(scope="module")
def level():
    return blogllvm.compile(LEVEL, data={"Centre": 2.0}, opt=0)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    folder = str(tmp_path_factory.mktemp("workers"))
    places = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": folder}
    places["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **places) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.run(os.chdir, folder)
        yield client


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


class Failing(Executor):
    def __init__(self, pool, tasks):
        self._pool, self._tasks = pool, tasks

    def submit(self, *task):
        self._tasks -= 1
        if self._tasks < 0:
            raise RuntimeError("unplugged")
        return self._pool.submit(*task)


@pytest.mark.parametrize(
    ("case", "choices"),
    [
        ("language/topics", {}),
        ("language/tables-and-strings", {"general": True}),
        ("language/machine-wear", {"engine": "pf"}),
        ("core/pond", {"engine": "lw"}),
        ("mixing/one-to-one", {}),
    ],
)
def test_a_chain_that_moves_after_every_round_makes_the_same_draws(case, choices, threads):
    model = blogllvm.load(case_path(case), opt=0, **choices)
    here, moved = (model.sample(2000, chains=2, seed=1, executor=executor) for executor in (None, threads))
    assert figures(here) == figures(moved)


def test_a_worker_that_has_forgotten_the_code_is_sent_it_again(level, threads, monkeypatch):
    monkeypatch.setattr(worker, "_kept", {})
    monkeypatch.setattr(worker, "_MOST_KEPT", 0)
    assert figures(level.sample(50, seed=1, executor=threads)) == figures(level.sample(50, seed=1))


def test_processes_give_the_local_result_for_each_data_set(level):
    datasets = [{"Centre": centre} for centre in (-4.0, 0.0, 6.0)]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        results = level.sample_each(datasets, 2000, chains=1, seed=1, executor=pool)
    for data, result in zip(datasets, results, strict=True):
        assert figures(result) == figures(level.with_data(data).sample(2000, chains=1, seed=1))
        assert abs(result[0].mean - data["Centre"] / 2) < 5 * (0.5 / 2000) ** 0.5


def test_a_fault_names_its_data_set(level):
    with pytest.raises(blogllvm.BlogError, match="data set 1,"):
        level.sample_each([{"Centre": 1.0}, {"Centre": "high"}], 10)
    with pytest.raises(TypeError, match="list of data sets"):
        level.sample_each({"Centre": 1.0})


def test_an_executor_that_fails_leaves_the_draws_so_far(level, threads):
    with pytest.raises(blogllvm.ExecutorError, match="unplugged") as caught:
        level.sample(10**9, warmup=0, seed=1, executor=Failing(threads, 18))
    part = caught.value.result
    assert part.stopped_by == "executor"
    assert figures(part.resume(100)) == figures(level.sample(part.draws + 100, warmup=0, seed=1))


def test_a_cluster_gives_the_local_result(level, client):
    choices = {"precision": 0.02, "seconds": 600, "seed": 1}
    result = level.sample(executor=client, **choices)
    assert figures(result) == figures(level.sample(**choices))
    assert figures(result.resume(100, executor=client)) == figures(result.resume(100))
    assert level.sample(seconds=0.2, executor=client).stopped_by == "seconds"


def test_a_fault_on_a_worker_reads_as_it_does_here(client):
    model, messages = blogllvm.compile(FAULTY, opt=0), []
    for executor in (None, client):
        with pytest.raises(blogllvm.BlogError) as caught:
            model.sample(10**5, chains=1, seed=1, executor=executor)
        messages.append(str(caught.value))
    assert messages[0] == messages[1] and "<text>:2:" in messages[0]


def test_the_command_line_uses_a_scheduler_whose_workers_cannot_see_the_files(call, client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "level.blog").write_text(LEVEL)
    (tmp_path / "level.json").write_text('{"Centre": 2}')
    command = ("run", "level.blog", "--data", "level.json", "-n", "500", "--seed", "1", "-O", "0", "--json")
    here, there = (call(*command, *more) for more in ((), ("--scheduler", client.scheduler.address)))
    assert there[0] == 0 and json.loads(here[1])["queries"] == json.loads(there[1])["queries"]


def test_a_worker_that_dies_loses_no_chain(level, client, monkeypatch):
    usual, victims = RemoteTeam.run, [next(iter(client.run(os.getpid).values()))]

    def kill_one_then_run(team, command, *rest):
        if command == Command.SAMPLE and team.chains[0].get("statistics.draws") and victims:
            victim = victims.pop()
            os.kill(victim, signal.SIGSTOP)  # so that it holds its chains until it dies
            monkeypatch.setattr(team.progress, "tick", lambda: kill_if_busy(victim))
        return usual(team, command, *rest)

    def kill_if_busy(victim):
        if not killed and sum(map(len, client.processing().values())):
            os.kill(victim, signal.SIGKILL)
            killed.append(victim)

    killed = []
    monkeypatch.setattr(RemoteTeam, "run", kill_one_then_run)
    assert figures(level.sample(20_000, seed=1, executor=client)) == figures(level.sample(20_000, seed=1))
    assert killed


def test_a_scheduler_that_is_not_there_is_a_clear_error(call, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cli_cluster, "CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        command = ("run", str(case_path("core/pond")), "--engine", "lw", "-O", "0", "--scheduler", address)
        silent = call(*command)
    for status, out, err in (silent, call(*command)):
        assert (status, out) == (1, "") and err.startswith(f"error: cannot reach a Dask scheduler at {address}: no ")
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = call(*command)
    assert status == 1 and err.startswith("error: --scheduler needs distributed. Run `pip install")
