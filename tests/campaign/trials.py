"""Everything that is checked of one random model."""

from dataclasses import dataclass, field
from unittest import mock

from blogllvm.options import Options
from blogllvm.pipeline import plan_sources
from blogllvm.plan import variables
from blogllvm.syntax.decoding import source_from_text
from tests.random_models import continuous_model_from_seed, solvable_from_seed, solvable_survey

from . import checks, coverage

_SURVEY_SHARE = 11
_SLOW_SHARE = 5  # one model in so many also runs under each of the two switches


@dataclass
class Outcome:
    text: str
    faults: list = field(default_factory=list)
    exercised: set = field(default_factory=set)


def _plan(text):
    return plan_sources([source_from_text(text, "model.blog")], Options())


def _note_moves(outcome, plan, moves):
    outcome.exercised |= {f"move {coverage.move_kind(plan, move)}" for move in moves}


def check_discrete(model, posterior, seed, *, switches):
    outcome, plan = Outcome(model.text), _plan(model.text)
    outcome.exercised |= {f"feature {f}" for f in model.features} | {f"form {f}" for f in coverage.forms(plan)}
    outcome.faults, moves = checks.invariance(model.text, posterior, seed, worlds=4000)
    _note_moves(outcome, plan, moves)
    outcome.exercised.add("run invariance" if moves else "run invariance, with no move or too few worlds")
    runs = {"auto": {"draws": 6000}, "lw": {"draws": 15_000, "engine": "lw"}}
    if "general" in switches:
        runs["general"] = {"draws": 4000, "general": True}
    if "check" in switches:
        runs["checked"] = {"draws": 300, "check_moves": True, "engine": ("auto", "mh", "noblock")[seed // 10 % 3]}
    for name, options in runs.items():
        faults, warned = checks.run_against(model.text, posterior, seed, **options)
        outcome.faults += [f"{name}: {fault}" for fault in faults]
        outcome.exercised.add(f"run {name}" + ", which warned" * (warned and name != "checked"))
    return outcome


def discrete(seed):
    switches = {0: ["general"], 1: ["check"]}.get(seed % _SLOW_SHARE, [])
    solvable = solvable_survey if seed % _SURVEY_SHARE == 0 else solvable_from_seed
    # The oracle can solve only small families, so let even those take vector lanes.
    with mock.patch.object(variables, "_FEWEST_LANES", 2 if seed % 3 else variables._FEWEST_LANES):
        return check_discrete(*solvable(seed), seed, switches=switches)


def continuous(seed):
    model = continuous_model_from_seed(seed)
    # The values only mark these variables as data: each world draws its own.
    text = model.text + "".join(f"\nobs {term} = 0.5;" for term in model.data_terms)
    outcome = Outcome(text, exercised={f"feature {feature}" for feature in model.features})
    outcome.faults, moves = checks.invariance(text, None, seed, worlds=8000, general=seed % 3 == 0)
    _note_moves(outcome, _plan(text), moves)
    return outcome
