"""The commands of `python -m benchmarks`."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from blogllvm import BlogError
from blogllvm.options import ENGINES

from .agreement import agreement
from .figures import figures
from .filtering import filtering
from .large import large
from .networks import networks
from .problems import NAMES
from .processes import Failure
from .race import available_peers, race
from .recovery import recovery
from .report import print_machine
from .scaling import scaling
from .startup import startup
from .threads import threads
from .worlds import WORLDS

Command = Callable[..., None]

_REPEATS = 5
_SCALING_REPEATS = 3
_FIGURES_FOLDER = Path(__file__).resolve().parents[1] / "docs" / "figures"
_EXECUTABLE = click.Path(exists=True, dir_okay=False, executable=True, resolve_path=True, path_type=Path)

_models = click.argument("models", nargs=-1, type=click.Choice(NAMES))


def _seeds(default: int) -> Callable[[Command], Command]:
    return click.option("--seeds", type=click.IntRange(2), default=default, show_default=True, help="Runs of each.")


def _repeats(default: int) -> Callable[[Command], Command]:
    return click.option(
        "--repeats", type=click.IntRange(1), default=default, show_default=True, help="Take the median of so many."
    )


def _race_options(command: Command) -> Command:
    options = (
        _seeds(30),
        click.option("--engine", type=click.Choice(ENGINES), default="auto", show_default=True, help="For the race."),
        click.option("--jags/--no-jags", default=True, help="Race JAGS if `jags` is on the PATH (the default)."),
        click.option(
            "--swift",
            type=_EXECUTABLE,
            metavar="EXE",
            help="Race Swift. EXE lies at the top of its source tree; its output needs g++ and Armadillo.",
        ),
        click.option("--java-blog", type=_EXECUTABLE, metavar="EXE", help="Race Java BLOG 0.10: its `blog` launcher."),
    )
    for option in reversed(options):
        command = option(command)
    return command


@contextmanager
def _workspace() -> Iterator[Path]:
    """Heads the output, and gives a scratch folder that also stands in for the user's cache."""
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BLOGLLVM_CACHE_DIR"] = os.path.join(folder, "cache")
        try:
            yield Path(folder)
        except BlogError as error:
            raise Failure(str(error)) from None


@click.group()
def main() -> None:
    """Measure blogllvm. Keep the machine quiet meanwhile.

    Markdown, with each table's method, goes to standard output, and progress to standard error.
    """


@main.command("race")
@_models
@_race_options
def race_command(
    models: tuple[str, ...], seeds: int, engine: str, jags: bool, swift: Path | None, java_blog: Path | None
) -> None:
    """Time to a given accuracy, against model-specific C and other systems.

    Runs the models named, or all of them. Needs gcc.
    """
    with _workspace() as folder:
        race(models or NAMES, seeds, engine, list(available_peers(jags, swift, java_blog)), folder)


@main.command("threads")
@_models
@_repeats(_REPEATS)
def threads_command(models: tuple[str, ...], repeats: int) -> None:
    """Throughput of two chains over that of one."""
    with _workspace() as folder:
        threads(models or NAMES, repeats, folder)


@main.command("startup")
@_repeats(_REPEATS)
def startup_command(repeats: int) -> None:
    """A whole short run, with an empty cache and a warm one."""
    with _workspace() as folder:
        startup(repeats, folder)


@main.command("scaling")
@_repeats(_SCALING_REPEATS)
def scaling_command(repeats: int) -> None:
    """Costs as the mixture gains points and radar gains blips."""
    with _workspace() as folder:
        scaling(repeats, folder)


@main.command("agreement")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seconds", type=click.FloatRange(0.01), default=2.0, show_default=True, help="For each run.")
def agreement_command(folder: Path, seconds: float) -> None:
    """Run every model under FOLDER, and compare `auto` with `lw` wherever `lw` has enough effective samples."""
    with _workspace():
        agreement(folder, seconds)


@main.command("networks")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seconds", type=click.FloatRange(0.01), default=8.0, show_default=True, help="For each net.")
@click.option("--most-variables", type=click.IntRange(1), default=100, show_default=True, help="Skip larger nets.")
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True, help="For the evidence and the run.")
def networks_command(folder: Path, seconds: float, most_variables: int, seed: int) -> None:
    """Marginals of the Bayes nets in FOLDER (*.bif or *.bif.gz), against variable elimination."""
    with _workspace() as workspace:
        networks(folder, seconds, most_variables, seed, workspace)


@main.command("large")
@click.argument("worlds", nargs=-1, type=click.Choice(tuple(WORLDS)))
@click.option("--seconds", type=click.FloatRange(0, min_open=True), default=20, show_default=True, help="For each run.")
def large_command(worlds: tuple[str, ...], seconds: float) -> None:
    """Time and memory of tracking and record linkage, at a tenth of their size and at full size."""
    with _workspace() as folder:
        large(worlds or tuple(WORLDS), seconds, folder)


@main.command("recovery")
@click.argument("worlds", nargs=-1, type=click.Choice(tuple(WORLDS)))
@click.option("--seconds", type=click.FloatRange(0, min_open=True), default=50, show_default=True, help="For each run.")
def recovery_command(worlds: tuple[str, ...], seconds: float) -> None:
    """How well `auto` and `gibbs` find the truth behind tracking and record linkage."""
    with _workspace():
        recovery(worlds or tuple(WORLDS), seconds)


@main.command("filtering")
@_repeats(_SCALING_REPEATS)
def filtering_command(repeats: int) -> None:
    """The particle filter's time, memory and code at 1,000 and 10,000 timesteps."""
    with _workspace():
        filtering(repeats)


@main.command("figures")
@_seeds(20)
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    default=_FIGURES_FOLDER,
    help="The folder for the pictures. Default: docs/figures.",
)
def figures_command(seeds: int, output: Path) -> None:
    """Redraw the paper's Figures 7, 9 and 10, and print their numbers.

    Needs the `plot` extra.
    """
    with _workspace():
        figures(seeds, output)


@main.command("all")
@_race_options
def all_command(seeds: int, engine: str, jags: bool, swift: Path | None, java_blog: Path | None) -> None:
    """The race, threads, start-up and scaling."""
    with _workspace() as folder:
        race(NAMES, seeds, engine, list(available_peers(jags, swift, java_blog)), folder)
        threads(NAMES, _REPEATS, folder)
        startup(_REPEATS, folder)
        scaling(_SCALING_REPEATS, folder)


if __name__ == "__main__":
    main()
