"""Put a filter's plan into words."""

from __future__ import annotations

from dataclasses import replace

from ..plan.filtering import FilterPlan
from .describe import explain
from .report import Entry, Explanation


def explain_filter(plan: FilterPlan) -> Explanation:
    def described(entry: Entry) -> Entry:
        return replace(entry, storage=_storage(plan, entry), switches=(), leaves_core=())

    explanation = explain(plan.plan)
    return replace(explanation, families=tuple(map(described, explanation.families)))


def _storage(plan: FilterPlan, entry: Entry) -> str:
    name, family = entry.name, plan.timeline.families.get(entry.name)
    if name.startswith("objects of "):
        return "Made when their number is drawn. Those that time makes are forgotten once nothing can refer to them."
    if family is None or name not in plan.kept:
        return "Nothing reads it, so no particle keeps it."
    drawn = "Drawn at every timestep" if plan.lifetimes.carried.get(name) else "Drawn on demand"
    slices = min(plan.kept[name], plan.timeline.end + 1)
    where = "row" if name in plan.slots else "hash table"
    if any(plan.timeline.clocks.is_mortal(local.type) for local in family.parameters):
        past = f"up to {slices:,} of its timesteps" if family.times else "it"
        return f"{drawn}. Each particle keeps {past} in its {where}, for each object that can still be referred to."
    if not family.times:
        return f"{drawn}. Each particle keeps it in its {where}, until it is last read."
    return f"{drawn}. Each particle keeps at most {slices:,} of its timesteps at once, in its {where}."
