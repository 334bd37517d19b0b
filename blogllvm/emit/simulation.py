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
from . import sets
from .access import IS_QUERYING
from .culprits import culprits_of
from .direct.store import Store
from .evidence import Evidence
from .general.reading import Reader
from .general.world import GraphWorld
from .labels import namings
from .matrices.collection import safe_point
from .packaging import package_module
from .storage import describe
from .terms import evaluating


def emit_simulation(plan: Plan) -> Program:
    """The plan must be all in the general form. Any command draws one world."""
    model = plan.facts.model
    with emitting("simulation") as module:
        store, evidence = Store(plan), Evidence(plan.facts)
        graph = GraphWorld(plan, store, evidence)

        def reach(query: Query) -> None:
            assert isinstance(query.term, Multiset)
            reader = Reader(store, graph.encoding, graph.builder, query.span)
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
        storage = describe(store, graph, evidence, everything=True)
    program = package_module(module, plan.engine)
    return replace(
        program, culprits=tuple(culprits_of(module)), namings=namings(model), warnings=model.warnings, storage=storage
    )
