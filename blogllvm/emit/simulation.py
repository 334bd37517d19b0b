"""A chain whose every draw is a new world: all that its queries reach, in a model without evidence."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from blogllvm_rt.entry import export_entry
from blogllvm_rt.faults import fail_if_pending
from blogllvm_rt.graph import building, nodes, transaction
from blogllvm_rt.staging import Function, Int, emitting
from blogllvm_rt.weights import be_strict

from ..core.model import Query
from ..core.terms import Multiset
from ..plan import Plan
from ..program import Program
from .culprits import culprits_of
from .evaluation import sets
from .evaluation.access import IS_QUERYING
from .evaluation.terms import evaluating
from .general.reading import Reader
from .general.world import GeneralWorld
from .held.store import Store
from .matrices.collection import safe_point
from .observations import Evidence
from .packaging import package_module
from .recording.keys import namings
from .storage import describe


def emit_simulation(plan: Plan) -> Program:
    """The plan must be all in the general form. Any command draws one world."""
    model = plan.facts.model
    with emitting("simulation") as module:
        store, evidence = Store(plan), Evidence(plan.facts)
        general = GeneralWorld(plan, store, evidence)

        def reach(query: Query) -> None:
            assert isinstance(query.term, Multiset)
            reader = Reader(store, general.encoding, general.builder, query.span)
            with evaluating(plan.facts, reader, "simulation", (query.text,), fail_if_pending) as evaluator:
                sets.each_member(evaluator, query.term, lambda member: None)
            fail_if_pending()

        def draw(command: Int, count: Int) -> None:
            be_strict()
            transaction.reset()
            safe_point(model)
            IS_QUERYING.value, building.NEW_THRESHOLD.value = 1, nodes.UNCUT
            for number, query in enumerate(model.queries):
                Function(f"simulate.{number}", [], None, partial(reach, query), attributes=["noinline"])()
            transaction.commit()

        export_entry(draw)
        storage = describe(store, general, evidence, everything=True)
    program = package_module(module, plan.engine)
    return replace(
        program, culprits=tuple(culprits_of(module)), namings=namings(model), warnings=model.warnings, storage=storage
    )
