"""Random decision trees: the bodies of random functions and number statements."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from .terms import CHANCES, Terms
from .vocabulary import BOOLEAN, CHANCE, INTEGER, Scope, Sort, Term, constant


@dataclass(frozen=True)
class Goal:
    """What a tree is to give."""

    sort: Sort
    # A sensor can take its usual values in nearly every world. The rest are number statements, with ever smaller
    # counts: one variable, several, very many, and those whose mean must stay far below 1 for a recursion to end.
    role: Literal["latent", "sensor", "root", "offspring", "sparse", "recursive"] = "latent"
    deterministic: float = 0.0  # the chance that a leaf is a plain term


@dataclass(frozen=True)
class Tree:
    text: str  # in the classic dialect, a leaf starts with `~` or `=`
    low: float = 0
    high: float = math.inf
    nullable: bool = False
    draws: bool = True  # whether some leaf is a distribution
    computes: bool = False  # whether some leaf is a plain term
    branches: bool = False


def _joined(text: str, trees: Sequence[Tree], nullable: bool) -> Tree:
    return Tree(
        text,
        min(tree.low for tree in trees),
        max(tree.high for tree in trees),
        nullable or any(tree.nullable for tree in trees),
        any(tree.draws for tree in trees),
        any(tree.computes for tree in trees),
        branches=True,
    )


def _values(term: Term) -> list[str]:
    """All that the term can be apart from null, if that is only a few values."""
    if term.sort is BOOLEAN:
        return ["true", "false"]
    if term.sort is INTEGER:
        return [str(i) for i in range(int(term.low), int(term.high) + 1)] if term.high - term.low <= 3 else []
    return term.sort.names if term.sort.is_enumeration else []


class Trees:
    def __init__(self, terms: Terms) -> None:
        self.terms, self.vocabulary = terms, terms.vocabulary
        self.choose, self.wild, self.features = terms.choose, terms.wild, terms.features
        self.classic = terms.vocabulary.classic

    def tree(self, goal: Goal, scope: Scope, depth: int, switch: Term | None = None) -> Tree:
        """A tree with up to `depth` levels of branches, which depends on `switch` if one is given."""
        terms, tested = self.terms, self.vocabulary.tested
        if switch is None:
            paths = [term for term in terms.testable(scope) if term.text not in tested]
            if goal.role == "sensor" and not tested:
                paths = [term for term in paths if term.depth]
            has_sets = bool(terms.set_sorts(scope))
            if depth == 0 or not (paths or (has_sets and (not tested or self.choose.chance(0.3)))):
                return self.leaf(goal, scope, 0.4 if self.wild else 0.12)
            if goal.sort in (INTEGER, BOOLEAN) and terms.has_integer(scope) and self.choose.chance(0.2):
                return self.leaf(goal, scope, 30)
            if not paths:
                switch = terms.set_formula(scope, 0)
            elif self.choose.chance(0.4 if self.wild else 0.25):
                switch = terms.formula(scope)
            else:
                switch = self.vocabulary.pick(paths)
        tested.append(switch.text)
        tree = self._switch(goal, scope, depth, switch)
        tested.pop()
        return tree

    def _switch(self, goal: Goal, scope: Scope, depth: int, switch: Term) -> Tree:
        terms = self.terms
        if switch.compound and switch.sort is BOOLEAN and not self.choose.chance(0.1 * self.wild):
            return self._branch(goal, scope, depth, switch)
        guarded = replace(switch, nullable=None)
        guards = switch.nullable and terms.can_test(guarded, scope)
        if guards and self.choose.chance(0.8 if goal.role == "sensor" else 0.5):
            self.features.add("null")
            guard = Term(f"{switch.nullable} {terms.equals} null", BOOLEAN, compound=True)
            rest = self._arm(lambda: self._switch(goal, scope, depth, guarded))
            return self.conditional(guard, self.leaf(goal, scope, 0), rest)
        if _values(switch) and self.choose.chance(0.35 if switch.sort is BOOLEAN else 0.7):
            if not self.classic:
                return self._case(goal, scope, depth, switch)
            has_columns = goal.sort.is_enumeration or goal.sort is BOOLEAN
            if has_columns and switch.sort is not INTEGER and goal.deterministic < 1:
                return self._table(goal, scope, switch)
        return self._branch(goal, scope, depth, terms.test(switch, scope))

    def _arm(self, build: Callable[[], Tree]) -> Tree:
        before = self.vocabulary.random_reads
        tree = build()
        if self.vocabulary.random_reads > before:
            self.features.add("contingent-edge")
        return tree

    def _subtree(self, goal: Goal, scope: Scope, depth: int, deeper: float) -> Tree:
        return self._arm(lambda: self.tree(goal, scope, depth - 1 if depth > 1 and self.choose.chance(deeper) else 0))

    def _omits_branch(self, goal: Goal) -> bool:
        omits = self.choose.chance((0.2 if self.wild else 0.1) * (0.3 if goal.role == "sensor" else 1))
        if omits:
            self.features.add("missing-branch")
        return omits

    def _branch(self, goal: Goal, scope: Scope, depth: int, condition: Term) -> Tree:
        then = self._subtree(goal, scope, depth, 0 if self.classic else 0.35)
        otherwise = None if self._omits_branch(goal) else self._subtree(goal, scope, depth, 0.45)
        return self.conditional(condition, then, otherwise)

    def conditional(self, condition: Term, then: Tree, otherwise: Tree | None) -> Tree:
        """In the classic dialect `then` must be a leaf."""
        text = f"if {condition.text} then " + (f"({then.text})" if then.text.startswith("if ") else then.text)
        if otherwise is None:
            return _joined(text, [then], nullable=True)
        text += "\n  else" + ("" if self.classic and otherwise.branches else " ") + otherwise.text
        return _joined(text, [then, otherwise], bool(condition.nullable))

    def _keys(self, scope: Scope, switch: Term, sorts: Callable[[Sort], bool]) -> list[Term]:
        others = [t for t in self.terms.paths(scope) if sorts(t.sort) and 0 < len(_values(t)) <= 3]
        others = [term for term in others if term.text not in self.vocabulary.tested]
        return [switch, self.vocabulary.pick(others)] if others and self.choose.chance(0.4) else [switch]

    def _case(self, goal: Goal, scope: Scope, depth: int, switch: Term) -> Tree:
        keys = self._keys(scope, switch, lambda _: True)
        patterns = list(product(*map(_values, keys)))
        partial = len(patterns) > 1 and self._omits_branch(goal)
        if partial or self.choose.chance(0.2):
            patterns = self.choose.several(patterns, len(patterns) - partial)
        if len(keys) > 1:
            self.features.add("tuple-case")
        arms = [self._subtree(goal, scope, depth, 0.5 / len(patterns)) for _ in patterns]

        def listed(parts: Sequence[str]) -> str:
            return f"[{', '.join(parts)}]" if len(parts) > 1 else parts[0]

        rows = ",".join(f"\n    {listed(pattern)} -> {arm.text}" for pattern, arm in zip(patterns, arms, strict=True))
        text = f"case {listed([key.operand for key in keys])} in {{{rows}}}"
        return _joined(text, arms, partial or any(key.nullable for key in keys))

    def _table(self, goal: Goal, scope: Scope, switch: Term) -> Tree:
        keys = self._keys(scope, switch, lambda sort: sort is not INTEGER)
        rows = ", ".join(self._row(goal.sort) for _ in product(*map(_values, keys)))
        text = f"~ TabularCPD[{rows}]({', '.join(key.text for key in keys)})"
        return Tree(text, nullable=any(key.nullable for key in keys))

    def _row(self, sort: Sort) -> str:
        weights = self._weights(len(sort.names) or 2)
        return f"[{', '.join(weights[: -1 if self.choose.chance(0.5) else None])}]"

    def _weights(self, count: int) -> list[str]:
        """Positive weights whose sum is 1."""
        cuts = [0, *sorted(self.choose.several(range(1, 10), count - 1)), 10]
        return [f"{(cuts[i + 1] - cuts[i]) / 10:.1f}" for i in range(count)]

    def leaf(self, goal: Goal, scope: Scope, dependent: float) -> Tree:
        """`dependent` is the weight of parameters that are not constants."""
        sort = goal.sort
        if goal.role not in ("latent", "sensor"):
            return self._population(goal, scope, dependent)
        if self.choose.chance(goal.deterministic):
            if self.wild and goal.deterministic < 1 and self.choose.chance(0.15):
                self.features.add("null")
                return self.plain_term(Term("null", sort, nullable="null"))
            return self.plain_term(self.terms.value(sort, scope))
        if sort is BOOLEAN:
            name = "Bernoulli" if self.classic or self.choose.chance(0.3) else "BooleanDistrib"
            return self.distribution(name, self.terms.chance(scope, dependent))
        if sort is INTEGER:
            return self._count(goal, scope, dependent)
        if sort is CHANCE:
            return self._categorical(self.choose.several(CHANCES, 2), scope, 0)
        if sort.generated or (goal.role == "latent" and self.choose.chance(0.3 if self.wild else 0.15)):
            return self._choice(sort, scope)
        if self.classic:
            return Tree(f"~ TabularCPD[{self._row(sort)}]")
        values = sort.names
        if goal.role == "latent" and self.choose.chance(0.2):
            values = self.choose.several([*values, *["null"] * self.wild], 2)
        return self._categorical(values, scope, dependent * self.wild)

    def plain_term(self, term: Term) -> Tree:
        text = f"= {term.operand}" if self.classic else term.operand
        return Tree(text, term.low, term.high, bool(term.nullable), draws=False, computes=True)

    def distribution(self, name: str, *parameters: Term | str, low: float = 0, high: float = math.inf) -> Tree:
        texts = ", ".join(p if isinstance(p, str) else p.text for p in parameters)
        nullable = any(isinstance(p, Term) and p.nullable for p in parameters)
        # `Geometric[p]` meant 1 - p in old versions of BLOG, and draws a warning.
        literal = self.classic and name != "Geometric" and not any(character.isalpha() for character in texts)
        return Tree("~ " * self.classic + name + (f"[{texts}]" if literal else f"({texts})"), low, high, nullable)

    def _categorical(self, values: Sequence[str], scope: Scope, dependent: float) -> Tree:
        weights, nullable = self._weights(len(values)), "null" in values
        if nullable:
            self.features.add("null")
        if self.choose.chance(min(dependent, 0.5)):
            weight = self.terms.chance(scope, 10)
            weights[0], nullable = weight.operand, nullable or bool(weight.nullable)
        pairs = ", ".join(f"{value} -> {weight}" for value, weight in zip(values, weights, strict=True))
        return replace(self.distribution("Categorical", f"{{{pairs}}}"), nullable=nullable)

    def _choice(self, sort: Sort, scope: Scope) -> Tree:
        terms = self.terms
        if not sort.listable:
            return self.plain_term(terms.value(sort, scope))
        self.features.add("uniform-choice")
        sources = [f.parameters[0] for f in self.vocabulary.functions if f.result is sort and len(f.parameters) == 1]
        sources = [source for source in sources if source.listable]

        def among_members() -> str:
            return terms.set_text(terms.members(scope, 0, sort, filtered=self.choose.chance(0.45)))

        def among_images() -> str:
            members = terms.members(scope, 0, self.choose.pick(sources))
            images = terms.paths((*scope, members.variable), sort, focus=members.variable)
            return terms.image(self.vocabulary.pick(images), members)

        def among_terms() -> str:
            return f"{{{terms.value(sort, scope).text}, {terms.value(sort, scope).text}}}"

        listed = self.wild and bool(sort.names or terms.paths(scope, sort))
        text = self.choose.one_of((4, among_members), (self.wild * bool(sources), among_images), (listed, among_terms))
        whole_and_named = sort.names and text.count(" ") <= 3 and "," not in text and ":" not in text
        return replace(self.distribution("UniformChoice", text), nullable=not whole_and_named)

    def _count(self, goal: Goal, scope: Scope, dependent: float) -> Tree:
        terms, choose, draw = self.terms, self.choose, self.distribution
        if terms.has_integer(scope) and choose.chance(dependent / (1 + dependent)):
            count = terms.natural(terms.integer(scope))
            if goal.role == "sensor" and choose.chance(0.7):
                return draw("Poisson", replace(count, text=f"0.3 + {choose.pick(('0.7', '1.0'))} * {count.operand}"))
            return choose.one_of(
                (3, lambda: draw("Binomial", count, terms.fixed_chance(), high=count.high)),
                (1, lambda: draw("UniformInt", "0", count, high=count.high)),
                (1, lambda: draw("Binomial", "2", terms.chance_from(count), high=2)),
            )
        if goal.role == "sensor":
            return choose.one_of(
                (2, lambda: draw("Poisson", choose.pick(("0.4", "1", "2.5")))),
                (2, lambda: draw("Binomial", "2", terms.chance(scope, dependent), high=2)),
                (1, lambda: draw("Geometric", terms.chance(scope, dependent))),
            )
        low = -(self.wild and choose.chance(0.3))
        return choose.one_of(
            (2, lambda: draw("Bernoulli", terms.chance(scope, dependent), high=1)),
            (2, lambda: draw("UniformInt", str(low), str(low + 2), low=low, high=low + 2)),
            (2, lambda: draw("Binomial", "2", terms.chance(scope, dependent), high=2)),
            (2 * (not self.classic), lambda: self._listed_count(scope)),
            (1, lambda: draw("Poisson", choose.pick(("0.3", "0.7", "1.2")))),
            (0.5, lambda: draw("Geometric", choose.pick(("0.8", "0.6")))),
            (0.2, lambda: draw("NegativeBinomial", "2", "0.8")),
        )

    def _listed_count(self, scope: Scope) -> Tree:
        values = sorted(self.choose.several(range(4), self.choose.between(2, 3)))
        return replace(self._categorical([str(v) for v in values], scope, 0), low=values[0], high=values[-1])

    def _population(self, goal: Goal, scope: Scope, dependent: float) -> Tree:
        terms, choose, draw = self.terms, self.choose, self.distribution
        if goal.role == "recursive":
            return choose.one_of(
                (4, lambda: draw("Bernoulli", choose.pick(("0.1", "0.2", "0.15", "0.25")))),
                (1, lambda: draw("Binomial", "2", choose.pick(("0.05", "0.1")))),
                (0.5, lambda: draw("Poisson", "0.1")),
            )
        if goal.role == "sparse":
            return choose.one_of(
                (5, lambda: draw("Bernoulli", terms.chance(scope, dependent * 0.3))),
                (2, lambda: draw("Poisson", choose.pick(("0.15", "0.3")))),
                (0.5, lambda: draw("Binomial", "2", "0.2")),
                (0.5, lambda: draw("Geometric", "0.85")),
                (0.5, lambda: self.plain_term(constant(1))),
            )
        root = goal.role == "root"
        if terms.paths(scope, INTEGER) and choose.chance(dependent / (1 + dependent)):
            count = terms.index(self.vocabulary.pick(terms.paths(scope, INTEGER)), 2)
            return choose.one_of(
                (1, lambda: draw("Binomial", count, terms.fixed_chance())),
                (1, lambda: draw("Poisson", replace(count, text=f"0.2 + 0.3 * {count.operand}"))),
                (0.5, lambda: self.plain_term(count)),
            )
        rates = terms.paths(scope, CHANCE)
        return choose.one_of(
            (3, lambda: draw("UniformInt", str(choose.between(0, root)), str(choose.between(1, 2) + root))),
            (4, lambda: draw("Poisson", choose.pick(("0.6", "1", "1.5") if root else ("0.3", "0.5", "0.8")))),
            (bool(rates) * 3, lambda: draw("Poisson", self.vocabulary.pick(rates))),
            (2, lambda: draw("Binomial", str(choose.between(2, 2 + root)), terms.chance(scope, dependent * 0.3))),
            (1.2, lambda: draw("Geometric", choose.pick(("0.7", "0.55") if root else ("0.85", "0.75")))),
            (1 if root else 3, lambda: draw("Bernoulli", terms.chance(scope, dependent * 0.3))),
            (1.2 * (not self.classic), lambda: self._listed_count(scope)),
            (0.7, lambda: self.plain_term(constant(choose.between(1, 1 + root)))),
        )
