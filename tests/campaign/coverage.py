"""Which of the cheaper forms a plan uses."""

from blogllvm.analysis.blanket import Among, Exactly
from blogllvm.analysis.trees import branches
from blogllvm.core.traversal import walk
from blogllvm.emit.evaluation.tables import constant_masses
from blogllvm.library.types import INTEGER, REAL
from blogllvm.plan import Births, ConjugateMatrix, Derived, Method, OriginMove, Update

FORMS = (
    "scalar", "column-by-object", "column-by-integer", "hash-table", "always-present", "present-for-every-object",
    "same-arguments", "shifted-arguments", "inverse-list", "count-kept-up-to-date", "equation-6",
    "redrawn-from-a-list", "candidate-in-place", "table-look-ups", "drawn-for-queries",
    "vector-lanes", "choices-counted", "averaged-query", "origin-known-from-its-set", "sum-kept-up-to-date",
)  # fmt: skip


def forms(plan):
    facts = plan.facts
    dimensions = [dimension for layout in facts.layouts.values() for dimension in layout.dimensions]
    steps = [step for move in plan.sweep for step in move.all_steps]
    picks = [pick for step in steps for selector in step.selectors for pick in selector]
    gibbs = [move for move in plan.sweep if isinstance(move, Update | OriginMove) and move.method is Method.GIBBS]
    weighed = [term for step in steps for term in walk(facts.model.families[step.family].body)]
    used = {
        "scalar": any(not layout.dimensions for layout in facts.layouts.values()),
        "column-by-object": any(dimension.type != INTEGER for dimension in dimensions),
        "column-by-integer": any(dimension.type == INTEGER for dimension in dimensions),
        "hash-table": facts.general,
        "always-present": any(layout.has_latent and layout.growing is None for layout in facts.layouts.values()),
        "present-for-every-object": any(dimension.size is None for dimension in dimensions),
        "same-arguments": any(isinstance(pick, Exactly) and not pick.offset for pick in picks),
        "shifted-arguments": any(isinstance(pick, Exactly) and pick.offset for pick in picks),
        "inverse-list": any(isinstance(pick, Among) for pick in picks),
        "count-kept-up-to-date": any(isinstance(move, Births | OriginMove) for move in plan.sweep),
        "equation-6": any(not any(step.follows for step in move.steps) for move in gibbs),
        "redrawn-from-a-list": any(step.follows for step in steps),
        "candidate-in-place": any(isinstance(move, Update) for move in gibbs),
        "table-look-ups": any(
            t.type != REAL and not branches(t) and len(constant_masses(t) or ()) > 1 for t in weighed
        ),
        "drawn-for-queries": facts.forward,
        "vector-lanes": any(isinstance(move, Update) and move.in_lanes for move in gibbs),
        "choices-counted": any(isinstance(move, Births) and move.choosers for move in plan.sweep),
        "averaged-query": plan.averages,
        "origin-known-from-its-set": facts.known_origins,
        "sum-kept-up-to-date": any(move.totals for move in plan.sweep),
    }
    return {form for form in FORMS if used[form]}


def move_kinds(plan, kernel):
    """A kernel's name without the model's names; and for a derived move, its class and the ways that it proposes."""
    if kernel.startswith("general."):
        return {kernel}
    verb, _, subject = kernel.partition(".")
    suffix = "".join(end for end in (".wide", ".deep", ".table", ".rectangle") if kernel.endswith(end))
    move = next((move for move in plan.sweep if move.name == kernel), None)
    if isinstance(move, Derived):
        ways = {f"regrouping, with {guess.way.name.lower()} attributes" for guess in getattr(move, "guesses", ())}
        return {f"{verb}.held{suffix} ({type(move).__name__})", *ways}
    is_origin = any(isinstance(m, OriginMove) and m.name.partition(".")[2] == subject for m in plan.sweep)
    return {f"{verb}.held{'.origin' * is_origin}{'.matrix' * isinstance(move, ConjugateMatrix)}{suffix}"}
