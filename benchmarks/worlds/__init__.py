"""Large open-universe problems: a model each, and a generator of its data that keeps the truth."""

from . import linkage, tracking

WORLDS = {"tracking": tracking.generate, "linkage": linkage.generate}
