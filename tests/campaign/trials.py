"""Everything that is checked of one random model."""

import traceback
from dataclasses import dataclass, field
from unittest import mock

from blogllvm.options import Options
from blogllvm.pipeline import plan_sources
from blogllvm.plan import variables
from blogllvm.syntax.decoding import source_from_text
from tests.random_models import discrete_case, joint_case

from . import checks, coverage, exact_start

# Compiling takes most of the time, so models take turns at all but `auto` and its moves.
_TURNS = (("general",), ("checked",), ("lw",), ("basic moves",), ("lw",), ("basic moves",), (), ())
EXTRAS = frozenset(extra for turn in _TURNS for extra in turn)


@dataclass
class Outcome:
    text: str
    faults: list = field(default_factory=list)
    exercised: set = field(default_factory=set)


def _test_moves(model, posterior, seed, outcome, **options):
    plan = plan_sources([source_from_text(model.text, "model.blog")], Options())
    faults, moves = checks.invariance(model.text, posterior, seed, **options)
    outcome.faults += faults
    outcome.exercised |= {f"feature {feature}" for feature in model.features}
    outcome.exercised |= {f"form {form}" for form in coverage.forms(plan)}
    outcome.exercised |= {f"move {coverage.move_kind(plan, move)}" for move in moves}
    outcome.exercised.add("run invariance" if moves else "run invariance, with no move or too few worlds")


def _engines(extras):
    return exact_start.ENGINES if "basic moves" in extras else ("auto",)


def check_discrete(model, posterior, seed, extras=EXTRAS, outcome=None):
    outcome = outcome or Outcome(model.text)
    _test_moves(model, posterior, seed, outcome, worlds=4000, engines=_engines(extras))
    runs = {
        "auto": {"draws": 4000},
        "lw": {"draws": 12_000, "engine": "lw"},
        "general": {"draws": 2500, "general": True},
        "checked": {"draws": 200, "check_moves": True, "engine": ("auto", "mh", "auto", "noblock")[seed // 8 % 4]},
    }
    for name in runs.keys() & {"auto", *extras}:
        verdict = checks.run_against(model.text, posterior, seed, **runs[name])
        outcome.faults += [f"{name}: {fault}" for fault in verdict.faults]
        outcome.exercised |= {f"run {name}", f"run {name}: {verdict}"}
    return outcome


def check_joint(model, seed, extras=("basic moves",), outcome=None):
    outcome = outcome or Outcome(model.text)
    redrawn = frozenset(term.partition("(")[0] for term in model.data_terms)
    options = {"redrawn": redrawn, "general": "general" in extras, "engines": _engines(extras)}
    _test_moves(model, None, seed, outcome, worlds=6000, **options)
    return outcome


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
    return _guarded(check_joint, joint_case(seed), seed, _TURNS[seed % len(_TURNS)])
