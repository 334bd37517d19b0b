"""Describe to the driver where the world is kept."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from blogllvm_rt.graph import nodes

from ..analysis.dependencies import population
from ..analysis.trees import is_certain
from ..core.model import Family, ObjectType, Role
from ..core.observations import observed_count
from ..core.terms import Const
from ..library.types import Kind
from ..program.storage import Storage, StoredFamily, StoredType
from .general.world import GeneralWorld
from .held.store import Store
from .names import own
from .observations import Evidence


def describe(store: Store, general: GeneralWorld, evidence: Evidence, *, everything: bool = False) -> Storage:
    """With `everything`, also what only queries need, and the families that draw nothing."""
    model, with_nodes = store.model, general.encoding.numbers if everything else store.facts.general
    kept: list[StoredFamily] = []
    unneeded: list[str] = []
    for name, family in model.families.items():
        if family.role is Role.HELPER and family.observations:
            continue
        if not (everything or family.role is Role.NUMBER or draws(family)):
            continue
        if name in store.families or name in with_nodes:
            kept.append(_family(store, general, family))
        else:
            unneeded.append(name)
    types = []
    for name, declared in model.types.items():
        if name in store.populations or population(name) in with_nodes:
            types.append(_type(store, general, declared))
        else:
            unneeded += declared.origins
    first_free = 1 + general.encoding.pinned_count + sum(map(observed_count, evidence.general))
    read = (nodes.FAMILY, nodes.TRAITS, nodes.VALUE, nodes.STATE, nodes.OWNER)
    fields = {field.name.removeprefix("node."): int(field.word(0).known or 0) for field in read}
    widths = general.builder.directory.width, int(nodes.FAMILY.word(1).known or 0) - fields["family"]
    return Storage(tuple(kept), tuple(types), tuple(unneeded), *widths, fields, int(first_free))


def draws(family: Family) -> bool:
    return not is_certain(family.body)


def _family(store: Store, general: GeneralWorld, family: Family) -> StoredFamily:
    layout, values = store.facts.layouts.get(family.name), store.facts.ranges.families[family.name]
    return StoredFamily(
        family.name,
        tuple(local.type for local in family.parameters),
        family.type,
        own(family.name) if layout else None,
        0 if layout else general.encoding.numbers[family.name],
        tuple((int(d.low), d.size and int(d.size)) for d in layout.dimensions) if layout else (),
        tuple(map(int, layout.strides)) if layout else (),
        bool(layout and layout.observed),
        layout.has_latent if layout else True,
        (values.low, values.high, values.null),
        family.origins if family.role is Role.NUMBER else None,
    )


def _type(store: Store, general: GeneralWorld, declared: ObjectType) -> StoredType:
    name = declared.type.name
    is_held = name in store.populations
    return StoredType(
        name,
        len(declared.distinct),
        len(declared.pinned),
        tuple(declared.origins.items()),
        declared.statements,
        tuple((family, len(names)) for family, names in declared.aliases),
        tuple(map(own, (name, *declared.origins))) if is_held else (),
        0 if is_held else general.encoding.object_family(name),
        0 if is_held else int(general.encoding.first_pinned[name]),
        _known_origin(store, declared),
    )


def _known_origin(store: Store, declared: ObjectType) -> tuple[str, NDArray[np.int64]] | None:
    """One that each observed set of the type fixes. The held form relies on the driver to check it."""
    if known := store.facts.known_origins.get(declared.type.name):
        return known.function, np.array(known.values, np.int64)
    sets = [pinned for pinned in store.model.pinned_sets if pinned.binder.local.type == declared.type]
    for function in declared.origins if sets else ():
        ends = (b.low for each in sets for b in each.binder.origins if b.function == function and b.high is None)
        values = [end.value for end in ends if isinstance(end, Const) and isinstance(end.value, int)]
        if len(values) == len(sets) and declared.origins[function].kind not in (Kind.STRING, Kind.MATRIX):
            return function, np.repeat(np.array(values, np.int64), [pinned.count for pinned in sets])
    return None
