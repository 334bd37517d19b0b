"""The experiments of the paper's Figures 7, 9 and 10: an estimate's mean and variance over seeds, against time."""

from __future__ import annotations

import importlib.util
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, variance

import blogllvm

from .problems import Problem, case_problem
from .processes import Failure
from .report import number, print_heading, print_table, print_text, progress
from .scoring import Answer, Run, score

# Each engine's colour and marker, which stay apart without colour vision.
_ENGINES = {"gibbs": ("#0072b2", "o"), "mh": ("#d55e00", "s"), "noblock": ("#009e73", "^"), "auto": ("#000000", "D")}
_FEWEST_DRAWS, _GROWTH = 16, 4
_ENOUGH_SECONDS = 0.08  # a curve ends with the first run that takes this long


@dataclass(frozen=True)
class Figure:
    """Plots the model's first query."""

    number: int
    problem: str
    quantity: str
    value: str | None  # whose probability is estimated; None for the mean of a Real

    def estimate(self, answers: Sequence[Answer]) -> float:
        return float(answers[0]["mean"] if self.value is None else answers[0]["probs"].get(self.value, 0))


FIGURES = (
    Figure(7, "alarm", "P(HYPOVOLEMIA)", "HYPOVOLEMIA_TRUE"),
    Figure(9, "urn-weights", "E[Grams(Taken(T[0]))]", None),
    Figure(10, "radar", "P(Kind(Reflector(E1)) = Helicopter)", "Helicopter"),
)


@dataclass(frozen=True)
class Point:
    draws: int
    seconds: float
    mean: float
    variance: float
    efficiency: float  # over all of the model's queries


def figures(seeds: int, output: Path) -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise Failure("the figures need matplotlib: pip install -e '.[plot]'")
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Failure(f"cannot make {output}: {error.strerror}") from None
    print_heading("The paper's experiments")
    print_text(
        f"""Each point is {seeds} runs of one chain with the default warm-up, whose time is included. Mean and variance
        are those of the plotted estimate over the runs; efficiency covers all of the model's queries."""
    )
    for figure in FIGURES:
        progress(f"Figure {figure.number}")
        problem = case_problem(figure.problem)
        exact = figure.estimate(problem.exact)
        curves = {engine: _curve(figure, problem, engine, seeds) for engine in _ENGINES}
        draw(figure, curves, exact, seeds, output / f"{figure.problem}.png")
        print_text(f"Figure {figure.number}, {figure.problem}: `{figure.quantity}` is exactly {exact:.5f}.")
        print_table(
            ("engine", "draws", "seconds", "mean", "variance", "efficiency"),
            [_row(engine, point) for engine, curve in curves.items() for point in curve],
        )


def summarise(figure: Figure, draws: int, runs: Sequence[Run], exact: Sequence[Answer]) -> Point:
    estimates, scored = [figure.estimate(run.answers) for run in runs], score(runs, exact)
    return Point(draws, scored.seconds, fmean(estimates), variance(estimates), scored.efficiency)


def _curve(figure: Figure, problem: Problem, engine: str, seeds: int) -> list[Point]:
    model = blogllvm.load(problem.path, engine=engine)
    curve: list[Point] = []
    while not curve or curve[-1].seconds < _ENOUGH_SECONDS:
        draws, first = _FEWEST_DRAWS * _GROWTH ** len(curve), 1 + seeds * len(curve)  # no two points share a seed
        runs = [_run(model, draws, first + seed) for seed in range(seeds)]
        curve.append(summarise(figure, draws, runs, problem.exact))
    return curve


def _run(model: blogllvm.Model, draws: int, seed: int) -> Run:
    start = time.process_time()
    run = Run.from_json(model.sample(draws, chains=1, seed=seed).as_json())
    # Waiting for a core can take longer than a short run. On a quiet machine the wall time is the smaller.
    return replace(run, seconds=min(run.seconds, time.process_time() - start))


def _row(engine: str, point: Point) -> tuple[str, ...]:
    spread, efficiency = f"{point.variance:.1e}", number(point.efficiency, 2)
    return f"`{engine}`", f"{point.draws:,}", number(point.seconds, 2), f"{point.mean:.5f}", spread, efficiency


def draw(figure: Figure, curves: Mapping[str, Sequence[Point]], exact: float, seeds: int, path: Path) -> None:
    from matplotlib.figure import Figure as Canvas

    canvas = Canvas(figsize=(9, 3.6), layout="constrained")
    means, variances = canvas.subplots(1, 2, sharex=True)
    for engine, curve in curves.items():
        colour, marker = _ENGINES[engine]
        seconds = [point.seconds for point in curve]
        for axes, values in ((means, [p.mean for p in curve]), (variances, [p.variance for p in curve])):
            axes.plot(seconds, values, label=engine, color=colour, marker=marker, markersize=4, linewidth=1.2)
    means.axhline(exact, color="grey", linestyle="--", linewidth=1, label="exact", zorder=0)
    means.set(xscale="log", xlabel="seconds", ylabel=f"mean over {seeds} seeds")
    means.ticklabel_format(axis="y", useOffset=False)
    variances.set(xlabel="seconds", ylabel=f"variance over {seeds} seeds")
    variances.set_yscale("log", nonpositive="mask")
    for axes in (means, variances):
        axes.grid(color="#e8e8e8")
        axes.spines[["top", "right"]].set_visible(False)
    canvas.legend(*means.get_legend_handles_labels(), loc="outside right center", frameon=False)
    canvas.suptitle(f"Figure {figure.number}, {figure.problem}: {figure.quantity}")
    canvas.savefig(path, dpi=100)
