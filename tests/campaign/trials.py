"""Everything that is checked of one random model."""

import traceback
from dataclasses import dataclass, field
from unittest import mock

import blogllvm
from blogllvm.options import ENGINES, Options
from blogllvm.pipeline import plan_sources
from blogllvm.plan import choose, variables
from blogllvm.syntax.decoding import source_from_text
from tests.random_models import discrete_case, joint_case

from . import checks, coverage, exact_start, restating

# Compiling takes most of the time, so models take turns at all but `auto` and its moves. A model that goes `apart`
# has the other engines' moves tested too, and runs `auto` through the public interface, on data if it can.
_TURNS = (("general",), ("checked",), ("lw",), ("apart",), (), (), ("apart",), (), (), ())
_JOINT_TURNS = (("general",), ("simulated",), ("apart",), (), ())
EXTRAS = frozenset(extra for turn in _TURNS for extra in turn)
_WORLDS, _DRAWS = 4000, 4000


@dataclass
class Outcome:
    text: str
    faults: list = field(default_factory=list)
    exercised: set = field(default_factory=set)

    def add_moves(self, model, faults, moves):
        plan = plan_sources([source_from_text(model.text, "model.blog")], Options())
        self.faults += faults
        self.exercised |= {f"feature {feature}" for feature in model.features}
        self.exercised |= {f"form {form}" for form in coverage.forms(plan)}
        widest = choose(plan.facts, Options(every_move=True))
        self.exercised |= {f"move {kind}" for move in moves for kind in coverage.move_kinds(widest, move)}
        self.exercised.add("run invariance" if moves else "run invariance, with no move or too few worlds")

    def add_run(self, name, verdict):
        self.faults += [f"{name}: {fault}" for fault in verdict.faults]
        self.exercised |= {f"run {name}", f"run {name}: {verdict}"}


def _spared(model, seed):
    """Swaps of values are valid for nearly every association, and would be a third of its code."""
    return ("swap",) if "association" in model.features and seed % 7 else ()


def check_discrete(model, posterior, seed, extras=EXTRAS, outcome=None):
    outcome = outcome or Outcome(model.text)
    if "apart" in extras:
        outcome.add_moves(model, *checks.invariance(model.text, posterior, seed, worlds=_WORLDS))
        text, data = restating.as_data(model.text)
        outcome.exercised |= {"feature data"} if data else set()
        verdict = checks.run_against(text, posterior, seed, draws=_DRAWS, data=data or None)
    else:
        faults, moves, result = checks.invariance_and_run(
            model.text, seed, worlds=_WORLDS, draws=_DRAWS, without=_spared(model, seed)
        )
        verdict = checks.judge(result, posterior)
        outcome.add_moves(model, faults, moves)
    outcome.add_run("auto", verdict)
    runs = {
        "lw": {"draws": 12_000, "engine": "lw"},
        "general": {"draws": 2500, "general": True},
        "checked": {"draws": 200, "check_moves": True, "engine": ("auto", "mh", "auto", "noblock")[seed // 10 % 4]},
    }
    for name in sorted(runs.keys() & {*extras}):
        outcome.add_run(name, checks.run_against(model.text, posterior, seed, **runs[name]))
    if "pf" in ENGINES and "timestep" in model.features and (truth := restating.filtered(model, posterior)):
        outcome.add_run("pf", checks.run_against(model.text, truth, seed, draws=6000, engine="pf"))
    return outcome


def check_joint(model, seed, extras=("apart",), outcome=None):
    outcome = outcome or Outcome(model.text)
    engines = exact_start.ENGINES if "apart" in extras else ("auto",)
    options = {"general": "general" in extras, "engines": engines, "without": _spared(model, seed)}
    outcome.add_moves(model, *checks.invariance(model.text, None, seed, worlds=6000, **options))
    if "simulated" in extras and (text := restating.with_simulated_data(model, seed)):
        outcome.text = text
        faults, _, result = checks.invariance_and_run(text, seed, worlds=_WORLDS // 2, draws=_DRAWS, without=("swap",))
        outcome.faults += [f"on this data: {fault}" for fault in faults]
        reference = _by_weighting(text, seed)
        if reference is not None and (verdict := checks.compare(result, reference)):
            outcome.add_run("auto beside lw", verdict)
    return outcome


def _by_weighting(text, seed):
    """None if the data are too unlikely for that."""
    try:
        return blogllvm.compile(text, engine="lw", opt=0, cache=False).sample(15_000, seed=seed)
    except blogllvm.BlogError as error:
        if checks.NO_WEIGHT.search(str(error)):
            return None
        raise


def _guarded(check, model, *arguments):
    """An error is a fault like any other."""
    outcome = Outcome(model.text)
    try:
        check(model, *arguments, outcome)
    except Exception:
        outcome.faults.append(traceback.format_exc(limit=-4))
    return outcome


def discrete(seed):
    # The oracle can solve only small families, so let even those take vector lanes.
    with mock.patch.object(variables, "_FEWEST_LANES", 2 if seed % 3 else variables._FEWEST_LANES):
        return _guarded(check_discrete, *discrete_case(seed), seed, _TURNS[seed % len(_TURNS)])


def continuous(seed):
    return _guarded(check_joint, joint_case(seed), seed, _JOINT_TURNS[seed % len(_JOINT_TURNS)])
