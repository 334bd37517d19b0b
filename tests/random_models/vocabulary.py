"""The types and functions of a model under construction, and the chains of applications that they allow."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from typing import Literal

from .choices import Choices

LARGEST_INDEX = 3


@dataclass(eq=False)
class Sort:
    name: str
    is_object: bool = False
    names: list[str] = field(default_factory=list)  # its distinct objects, then those that evidence names
    generated: bool = False
    listable: bool = False  # false until its last number statement, which keeps sets out of cycles
    integer_origin: str | None = None  # the population is then infinite, and every set must bound this origin

    @property
    def is_enumeration(self) -> bool:
        return self.is_object and not self.generated


BOOLEAN, INTEGER = Sort("Boolean"), Sort("Integer")
CHANCE = Sort("Real")  # the only Reals are a few values strictly between 0 and 1


@dataclass(frozen=True, eq=False)
class Function:
    name: str
    parameters: tuple[Sort, ...]  # an Integer argument is never negative
    result: Sort
    role: Literal["random", "origin", "fixed"] = "random"
    low: float = 0
    high: float = math.inf
    nullable: bool = False


@dataclass(frozen=True)
class Term:
    text: str
    sort: Sort
    low: float = 0  # bounds on an Integer
    high: float = math.inf
    compound: bool = False  # whether it needs parentheses as an operand
    nullable: str | None = None  # its innermost part that can be null
    locals: frozenset[str] = frozenset()
    functions: tuple[Function, ...] = ()  # those applied, outermost first
    depth: int = 0  # how many random or origin functions are nested
    share: float = 1.0  # keeps a function with many possible arguments from crowding out the others

    @property
    def operand(self) -> str:
        return f"({self.text})" if self.compound else self.text


Scope = tuple[Term, ...]


def constant(value: int) -> Term:
    return Term(str(value), INTEGER, value, value, compound=value < 0)


def applied(function: Function, *arguments: Term, share: float = 1.0) -> Term:
    text = function.name + (f"({', '.join(argument.text for argument in arguments)})" if arguments else "")
    nullable = next((a.nullable for a in arguments if a.nullable), text if function.nullable else None)
    return Term(
        text,
        function.result,
        function.low,
        function.high,
        nullable=nullable,
        locals=frozenset().union(*(argument.locals for argument in arguments)),
        functions=(function, *(inner for argument in arguments for inner in argument.functions)),
        depth=max((argument.depth for argument in arguments), default=0) + (function.role != "fixed"),
        share=share,
    )


class Vocabulary:
    """A function joins after its body is written, so families form no cycle unless one is built on purpose."""

    def __init__(self, choose: Choices, wild: bool, classic: bool) -> None:
        self.choose, self.wild, self.classic = choose, wild, classic
        self.sorts: list[Sort] = []
        self.functions: list[Function] = []
        self.features: set[str] = set()
        self.uses: Counter[Function | Sort] = Counter()
        self.random_reads = 0
        self.tested: list[str] = []  # the switches above the branch that is being written
        self._serials: Counter[str] = Counter()
        self._paths: dict[tuple[Scope, int, int], list[Term]] = {}

    def fresh(self, stem: str) -> str:
        self._serials[stem] += 1
        return f"{stem}{self._serials[stem]}"

    def local(self, sort: Sort, low: float = 0, high: float = math.inf) -> Term:
        name = self.fresh(sort.name[0].lower())
        return Term(name, sort, low, high, locals=frozenset({name}))

    def paths(self, scope: Scope) -> list[Term]:
        """The locals, and every chain of applications that starts from locals and names."""
        key = (scope, len(self.functions), sum(len(sort.names) for sort in self.sorts))
        if key not in self._paths:
            found = list(scope)
            for _ in range(4 if self.wild else 3):
                found = [*scope, *(term for f in self.functions for term in self._applications(f, found))]
            self._paths[key] = [term for term in found if self.wild or _is_simple(term)]
        return self._paths[key]

    def _applications(self, function: Function, paths: list[Term]) -> list[Term]:
        choices = []
        for sort in function.parameters:
            # A function is not applied to its own result, which would multiply the paths without end.
            arguments = [term for term in self._arguments(sort, paths) if function not in term.functions]
            choices.append(sorted(arguments, key=lambda term: -term.share)[:6])
        return [
            applied(function, *arguments, share=math.prod(argument.share for argument in arguments))
            for arguments in product(*choices)
        ]

    def _arguments(self, sort: Sort, paths: list[Term]) -> list[Term]:
        found = [term for term in paths if term.sort is sort]
        if sort is INTEGER:
            found = [term for term in found if term.low >= 0 and (term.high <= LARGEST_INDEX or not term.functions)]
            if self.wild:
                found += [_shifted(term) for term in found if term.depth <= 1]
            return found + [Term(str(i), INTEGER, i, i, share=0.25) for i in range(3)]
        names = ["true", "false"] if sort is BOOLEAN else sort.names
        return found + [Term(name, sort, share=0.7 / len(names)) for name in names]

    def use(self, term: Term) -> Term:
        """Note that a path has become part of the model."""
        self.uses.update(term.functions)
        self.random_reads += term.depth > 0
        if term.depth > 1 and term.functions[0].role == "random":
            self.features.add("random-argument")
        if term.depth > 2:
            self.features.add("nested-random-argument")
        return term

    def pick(self, paths: list[Term]) -> Term:
        """One of the paths, favouring those that use locals or a function that nothing reads yet."""

        def weight(term: Term) -> float:
            unread = any(not self.uses[function] for function in term.functions)
            novelty = 0.02 if term.text in self.tested else 5 if unread else 1
            return term.share * novelty * (1 + 2 * len(term.locals)) * (1 if term.functions else 0.3)

        return self.use(self.choose.weighted((weight(term), term) for term in paths))


def _is_simple(term: Term) -> bool:
    """Plain models nest at most three deep, and only through functions of one argument."""
    return term.depth <= 1 or all(len(function.parameters) <= 1 for function in term.functions)


def _shifted(term: Term) -> Term:
    return Term(
        f"{term.text} + 1", INTEGER, term.low + 1, term.high + 1, True,
        term.nullable, term.locals, term.functions, term.depth, term.share * 0.3,
    )  # fmt: skip
