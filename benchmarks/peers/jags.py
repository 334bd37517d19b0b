"""JAGS, through its script interface. It has no unknown objects, so it runs only Alarm and the mixture."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from .. import problems
from ..network import Network, read_network
from ..problems import Problem
from ..processes import Failure, Finished, execute
from ..scoring import Answer, Run

PROBLEMS = ("alarm", "mixture")
_ALARM_SWEEPS, _MIXTURE_SWEEPS = 50_000, 20
METHOD = f"""JAGS has `dcat` nodes that index their tables for Alarm. In the mixture each point has a `dcat` assignment,
    which starts at the nearest prior centre, and the centres are sampled conjugately. Only `update` commands are timed.
    Alarm gets a new chain of {_ALARM_SWEEPS:,} sweeps for each seed. The mixture is slow to set up, so its runs are
    consecutive stretches of {_MIXTURE_SWEEPS} sweeps from one chain, after an untimed warm-up; that chain forgets its
    past within a few sweeps."""


@dataclass(frozen=True)
class JagsModel:
    text: str
    data: str  # in R's dump format
    monitors: Mapping[str, tuple[str, ...] | None]  # each queried node's states, or None for a Real
    free_nodes: int
    start: str = ""  # initial values, in R's dump format


def sample(problem: Problem, seeds: int, folder: Path) -> list[Run]:
    if problem.name == "mixture":
        model = mixture_model(problems.mixture_points())
        return stretches(model, folder, seed=1, warmup=_MIXTURE_SWEEPS, sweeps=_MIXTURE_SWEEPS, count=seeds)
    model = network_model(read_network(problem.path))
    return [stretches(model, folder, seed, _ALARM_SWEEPS // 100, _ALARM_SWEEPS)[0] for seed in range(1, seeds + 1)]


def network_model(network: Network) -> JagsModel:
    relations, data = [], []
    for name, parents in network.parents.items():
        relations.append(f"  {name} ~ dcat(p.{name}[{''.join(f'{parent}, ' for parent in parents)}])\n")
        # R's arrays have their first index changing fastest.
        backwards = network.combinations([name, *reversed(parents)])
        cells = _vector(network.tables[name][tuple(reversed(given))][state] for state, *given in backwards)
        shape = _vector(len(network.states[axis]) for axis in (*parents, name))
        data.append(f"p.{name} <- structure({cells}, .Dim = {shape})\n")
    data += [f"{name} <- {state + 1}\n" for name, state in network.observed.items()]
    monitors = {name: network.states[name] for name in network.queried}
    return JagsModel(f"model {{\n{''.join(relations)}}}\n", "".join(data), monitors, len(network.free))


def mixture_model(points: Sequence[float]) -> JagsModel:
    text = f"""model {{
  for (k in 1:{problems.CLUSTERS}) {{
    centre[k] ~ dnorm({problems.SPACING} * (k - 1), {1 / problems.CENTRE_VARIANCE})
  }}
  for (i in 1:{len(points)}) {{
    cluster[i] ~ dcat(shares)
    x[i] ~ dnorm(centre[cluster[i]], 1)
  }}
}}
"""
    data = f"shares <- {_vector([1 / problems.CLUSTERS] * problems.CLUSTERS)}\nx <- {_vector(points)}\n"
    # JAGS would start every point in one cluster, drag that centre away, and settle on shifted labels for good.
    nearest = (min(max(round(point / problems.SPACING), 0), problems.CLUSTERS - 1) + 1 for point in points)
    monitors = {f"centre[{problems.QUERIED_CLUSTER + 1}]": None}
    return JagsModel(text, data, monitors, len(points) + problems.CLUSTERS, f"cluster <- {_vector(nearest)}\n")


def stretches(model: JagsModel, folder: Path, seed: int, warmup: int, sweeps: int, count: int = 1) -> list[Run]:
    """Consecutive parts of one chain."""
    # JAGS has no clock, so each stretch is timed between the lines that `pwd` prints around it.
    script = [
        'model in "model.bug"',
        'data in "data.R"',
        "compile, nchains(1)",
        'parameters in "start.R"',
        "initialize",
        f"update {warmup}, by(0)",
        *(f"monitor {node}" for node in model.monitors),
        "pwd",
        *[f"update {sweeps}, by(0)", "pwd"] * count,
        "coda *",
        "exit",
    ]
    (folder / "model.bug").write_text(model.text)
    (folder / "data.R").write_text(model.data)
    (folder / "start.R").write_text(f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed}\n{model.start}')
    (folder / "script.cmd").write_text("\n".join(script) + "\n")
    finished = execute("jags", "script.cmd", folder=folder, time_limit=600 + 30 * count)
    times = stretch_seconds(finished, str(folder.resolve()))
    if len(times) != count:
        raise Failure(f"jags failed: {finished.complaint()}")
    traces = read_coda((folder / "CODAindex.txt").read_text(), (folder / "CODAchain1.txt").read_text())
    runs = []
    for index, seconds in enumerate(times):
        part = slice(index * sweeps, (index + 1) * sweeps)
        answers = [summarise(traces[node][part], states) for node, states in model.monitors.items()]
        runs.append(Run(seconds, sweeps * model.free_nodes, answers))
    return runs


def stretch_seconds(finished: Finished, marker: str) -> list[float]:
    marks = [time for line, time in zip(finished.lines, finished.arrivals, strict=True) if line.strip() == marker]
    return [end - start for start, end in itertools.pairwise(marks)]


def read_coda(index: str, chain: str) -> dict[str, list[float]]:
    """Each node's draws. The index gives its first and last line in the chain's file, counting from 1."""
    values = [float(line.split()[1]) for line in chain.splitlines()]
    return {node: values[int(first) - 1 : int(last)] for node, first, last in map(str.split, index.splitlines())}


def summarise(draws: Sequence[float], states: Sequence[str] | None) -> Answer:
    if states is None:
        return {"mean": fmean(draws)}
    return {"probs": {states[int(draw) - 1]: count / len(draws) for draw, count in Counter(draws).items()}}


def _vector(values: Iterable[float]) -> str:
    return f"c({', '.join(map(repr, values))})"
