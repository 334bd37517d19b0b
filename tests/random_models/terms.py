"""Random formulas, numbers and sets. None of them can fail at run time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from .vocabulary import BOOLEAN, CHANCE, INTEGER, LARGEST_INDEX, Scope, Sort, Term, Vocabulary, constant

CHANCES = ("0.3", "0.8", "0.1", "0.6", "0.9", "0.2", "0.7", "0.4", "0.15", "0.85", "0.5")


@dataclass(frozen=True)
class Members:
    """The objects or Integers that satisfy a condition."""

    variable: Term
    condition: str | None
    most: float

    @property
    def clause(self) -> str:
        return f"{self.variable.sort.name} {self.variable.text}" + (f" : {self.condition}" if self.condition else "")


def _formula(text: str) -> Term:
    return Term(text, BOOLEAN, compound=True)


class Terms:
    """Each method takes the locals in scope. A `focus` is a local that the result must mention."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.choose, self.wild, self.features = vocabulary.choose, vocabulary.wild, vocabulary.features
        self.equals = "=" if vocabulary.classic else "=="

    def paths(self, scope: Scope, *sorts: Sort, focus: Term | None = None) -> list[Term]:
        return [
            term
            for term in self.vocabulary.paths(scope)
            if (not sorts or term.sort in sorts) and (focus is None or focus.text in term.locals)
        ]

    def testable(self, scope: Scope, focus: Term | None = None) -> list[Term]:
        return [term for term in self.paths(scope, focus=focus) if self.can_test(term, scope)]

    def can_test(self, term: Term, scope: Scope) -> bool:
        return bool(not term.sort.generated or term.sort.names or term.nullable or self._peers(term, scope))

    def _peers(self, term: Term, scope: Scope) -> list[Term]:
        return [other for other in self.paths(scope, term.sort) if other.text != term.text]

    def formula(self, scope: Scope, depth: int = 1, focus: Term | None = None) -> Term:
        paths = self.testable(scope, focus)
        sets = depth > 0 and focus is None and bool(self.set_sorts(scope))
        if not paths and not sets:
            return Term("true", BOOLEAN)
        return self.choose.one_of(
            (bool(paths) * 6, lambda: self.test(self.vocabulary.pick(paths), scope)),
            (bool(paths) * (depth > 0) * (2 if self.wild else 0.5), lambda: self._connective(scope, depth, focus)),
            (sets * 2 * self._set_weight(), lambda: self.set_formula(scope, depth - 1)),
        )

    def set_formula(self, scope: Scope, depth: int) -> Term:
        if self.choose.chance(0.5):
            return self.quantifier(scope, depth)
        return self.test(self.aggregate(scope, depth), scope)

    def _set_weight(self) -> float:
        """Sets are likelier while some population influences nothing."""
        uses = self.vocabulary.uses
        return 2.5 if any(s.generated and s.listable and not uses[s] for s in self.vocabulary.sorts) else 0.8

    def _connective(self, scope: Scope, depth: int, focus: Term | None) -> Term:
        left, right = self.formula(scope, 0, focus), self.formula(scope, depth - 1)
        if self.choose.chance(0.3):
            left, right = right, left
        connective = self.choose.pick(("&", "|", "&", "|", "=>", "!=") if self.wild else ("&", "|"))
        self.features.add("contingent-edge")
        return _formula(f"{left.operand} {connective} {right.operand}")

    def test(self, term: Term, scope: Scope) -> Term:
        """A formula about the term's value."""
        sort, choose = term.sort, self.choose
        if sort is CHANCE:
            return _formula(f"{term.operand} {choose.pick('<>')} 0.45")
        peers = self._peers(term, scope)
        equality = choose.pick((self.equals, self.equals, "!="))
        relation = choose.pick((self.equals, ">", "<=", "!=", ">=", "<")) if sort is INTEGER else equality

        def against(other: str) -> Term:
            return _formula(f"{term.operand} {relation} {other}")

        def against_null() -> Term:
            self.features.add("null")
            return _formula(f"{term.operand} {equality} null")

        def against_number() -> Term:
            # Strictly inside the range, so that the comparison can go either way.
            value = self.likely_integer(term, spare_top=True) + (relation in (">=", "<"))
            return against(constant(value).operand)

        return choose.one_of(
            ((sort is BOOLEAN) * 6, lambda: term),
            ((sort is BOOLEAN) * 2, lambda: Term(f"!{term.operand}", BOOLEAN, compound=True)),
            ((sort is INTEGER) * 6, against_number),
            (bool(sort.names) * 5, lambda: against(choose.pick(sort.names))),
            (bool(peers) * (4 if sort.is_object else self.wild), lambda: against(self.vocabulary.pick(peers).operand)),
            (bool(term.nullable) * (2 if sort.is_object else 0.5 * self.wild), against_null),
        )

    def likely_integer(self, term: Term, spare_top: bool = False) -> int:
        low = int(max(term.low, min(-1, term.high)))
        return self.choose.between(low, int(min(term.high - spare_top, max(low, 0) + 2 - spare_top)))

    def quantifier(self, scope: Scope, depth: int, sort: Sort | None = None) -> Term:
        self.features.add("quantifier")
        members = self.members(scope, depth, sort, filtered=False)
        variable = members.variable
        body = self.formula((*scope, variable), depth + self.wild * self.choose.chance(0.3), variable)
        word, link = self.choose.pick((("exists", "&"), ("forall", "=>"), ("exists", "&")))
        text = f"({members.condition}) {link} {body.operand}" if members.condition else body.text
        return _formula(f"{word} {variable.sort.name} {variable.text} ({text})")

    def set_sorts(self, scope: Scope) -> list[Sort]:
        """The sorts whose sets can be random."""
        indexed = {sort for f in self.vocabulary.functions if f.role == "random" for sort in f.parameters}
        sorts = [sort for sort in self.vocabulary.sorts if sort.listable and (sort.generated or sort in indexed)]
        return sorts + [INTEGER] * (self.wild and INTEGER in indexed)

    def members(self, scope: Scope, depth: int, sort: Sort | None = None, filtered: bool | None = None) -> Members:
        vocabulary = self.vocabulary
        sort = sort or self.choose.weighted(
            ((2 if s.generated else 1) * (1 if vocabulary.uses[s] else 3), s) for s in self.set_sorts(scope)
        )
        vocabulary.uses[sort] += 1
        vocabulary.random_reads += sort.generated
        variable = vocabulary.local(sort, high=LARGEST_INDEX)
        inner, conditions = (*scope, variable), []
        if sort is INTEGER:
            self.features.add("integer-set")
            conditions.append(self._window(variable.text, scope, ranged=True))
        elif sort.integer_origin:
            conditions.append(self._window(f"{sort.integer_origin}({variable.text})", scope, self.choose.chance(0.3)))
        if filtered is None:
            filtered = self.choose.chance(0.55 if sort.generated else 0.9)
        if filtered and self.testable(inner, variable):
            self.features.add("filtered-set")
            condition = self.formula(inner, depth + self.wild * self.choose.chance(0.3), variable)
            conditions.append(condition.operand if conditions else condition.text)
        most = LARGEST_INDEX + 1 if sort is INTEGER else math.inf if sort.generated else len(sort.names)
        return Members(variable, " & ".join(conditions) or None, most)

    def _window(self, subject: str, scope: Scope, ranged: bool) -> str:
        """A condition that keeps the subject from 0 to LARGEST_INDEX."""
        paths = self.paths(scope, INTEGER)
        end = constant(self.choose.between(ranged, 2))
        if paths and self.choose.chance(0.6):
            end = self.index(self.vocabulary.pick(paths))
        if not ranged:
            return f"{subject} {self.equals} {end.operand}"
        lower = self.choose.pick((f"{subject} >= 0", f"0 < {subject}", f"{subject} > -1"))
        upper = self.choose.pick((f"{subject} <= {end.operand}", f"{end.operand} > {subject}"))
        return f"{lower} & {upper}"

    def set_text(self, members: Members) -> str:
        return f"{{{members.clause}}}" if self.vocabulary.classic else self.image(members.variable, members)

    def image(self, element: Term, members: Members) -> str:
        return f"{{{element.operand} for {members.clause}}}"

    def size(self, members: Members) -> Term:
        text = self.set_text(members)
        return Term(f"#{text}" if self.vocabulary.classic else f"size({text})", INTEGER, 0, members.most)

    def aggregate(self, scope: Scope, depth: int, sort: Sort | None = None) -> Term:
        members = self.members(scope, depth, sort)
        inner = (*scope, members.variable)
        numbers = self.paths(inner, INTEGER, focus=members.variable)
        testable = self.testable(inner, members.variable) and not self.vocabulary.classic
        if not self.choose.chance(0.6 if numbers else 0.15 * bool(testable)):
            return self.size(members)
        if numbers:
            element = self.vocabulary.pick(numbers)
        else:
            element = self._conditional(self.formula(inner, 0, members.variable), constant(2), constant(1))
        kind = self.choose.pick(("sum", "sum", "max", "min")) if self.wild else "sum"
        text = f"{kind}({self.image(element, members)})"
        if kind != "sum":
            return Term(text, INTEGER, element.low, element.high, nullable=text)
        self.features.add("sum")
        low = element.low * members.most if element.low < 0 else 0
        return Term(text, INTEGER, low, element.high * members.most if element.high > 0 else 0)

    def has_integer(self, scope: Scope) -> bool:
        return bool(self.paths(scope, INTEGER) or self.set_sorts(scope))

    def integer(self, scope: Scope, depth: int = 1) -> Term:
        paths = self.paths(scope, INTEGER)
        return self.choose.one_of(
            (0.01, lambda: constant(self.choose.between(1, 2))),
            (bool(paths) * 4, lambda: self.vocabulary.pick(paths)),
            (bool(self.set_sorts(scope)) * 2 * self._set_weight(), lambda: self.aggregate(scope, 0)),
            (self.wild * (depth > 0) * 1.5, lambda: self._arithmetic(scope, depth - 1)),
        )

    def _arithmetic(self, scope: Scope, depth: int) -> Term:
        left = self.integer(scope, depth)
        operator = self.choose.pick(("+", "-", "*", "/", "%", "max", "if"))
        if operator in "*/%":
            low, high = {
                "*": (2 * left.low, 2 * left.high),
                "/": (min(left.low, 0), left.high // 2 + 1 if 0 < left.high < math.inf else max(left.high, 0)),
                "%": (-(left.low < 0), 1),
            }[operator]
            return Term(f"{left.operand} {operator} 2", INTEGER, low, high, True, left.nullable)
        right = self.integer(scope, 0) if self.choose.chance(0.5) else constant(1)
        nullable = left.nullable or right.nullable
        if operator == "if":
            return self._conditional(self.formula(scope, 0), left, right)
        if operator == "max":
            text = f"max({left.text}, {right.text})"
            return Term(text, INTEGER, max(left.low, right.low), max(left.high, right.high), nullable=nullable)
        low, high = (right.low, right.high) if operator == "+" else (-right.high, -right.low)
        text = f"{left.operand} {operator} {right.operand}"
        return Term(text, INTEGER, left.low + low, left.high + high, True, nullable)

    def _conditional(self, condition: Term, then: Term, otherwise: Term) -> Term:
        text = f"if {condition.text} then {then.operand} else {otherwise.operand}"
        nullable = condition.nullable or then.nullable or otherwise.nullable
        return Term(text, then.sort, min(then.low, otherwise.low), max(then.high, otherwise.high), True, nullable)

    def natural(self, term: Term) -> Term:
        if term.low >= 0:
            return term
        return replace(term, text=f"abs({term.text})", low=0, high=max(-term.low, term.high), compound=False)

    def index(self, term: Term, most: int = LARGEST_INDEX) -> Term:
        """The term, brought within 0 to `most`."""
        term = self.natural(term)
        if term.high <= most:
            return term
        if self.choose.chance(0.4):
            return replace(term, text=f"{term.operand} % {most}", low=0, high=most - 1, compound=True)
        return replace(term, text=f"min({term.text}, {most})", low=min(term.low, most), high=most, compound=False)

    def fixed_chance(self) -> Term:
        return Term(self.choose.pick(CHANCES), CHANCE)

    def chance(self, scope: Scope, dependent: float) -> Term:
        """A probability strictly between 0 and 1. `dependent` is the weight of those that are not constants."""
        paths, branches = self.paths(scope, CHANCE), self.wild and not self.vocabulary.classic
        return self.choose.one_of(
            (1, self.fixed_chance),
            (bool(paths) * max(4 * dependent, 0.7), lambda: self.vocabulary.pick(paths)),
            (self.has_integer(scope) * dependent, lambda: self.chance_from(self.integer(scope))),
            (
                branches * dependent * 0.5,
                lambda: self._conditional(self.formula(scope, 0), self.fixed_chance(), self.fixed_chance()),
            ),
        )

    def chance_from(self, term: Term) -> Term:
        count = self.natural(term)
        forms = [f"1.0 - 0.9 / (1 + {count.operand})", f"1.0 / (1.2 + {count.operand})"]
        if count.high <= 4:
            forms.append(f"0.1 + {0.8 / max(count.high, 1):.2f} * {count.operand}")
        return Term(self.choose.pick(forms), CHANCE, compound=True, nullable=term.nullable)

    def value(self, sort: Sort, scope: Scope) -> Term:
        """Any term of the sort, or null if there is none."""
        if sort is BOOLEAN:
            literal = self.choose.chance(0.25)
            return Term(self.choose.pick(("true", "false")), BOOLEAN) if literal else self.formula(scope)
        if sort is INTEGER:
            return constant(self.choose.between(0, 2)) if self.choose.chance(0.25) else self.integer(scope)
        if sort is CHANCE:
            return self.chance(scope, 0.5)
        paths = self.paths(scope, sort)
        if not paths and not sort.names:
            self.features.add("null")
            return Term("null", sort, nullable="null")
        return self.choose.one_of(
            (bool(sort.names), lambda: Term(self.choose.pick(sort.names), sort)),
            (bool(paths) * 3, lambda: self.vocabulary.pick(paths)),
        )
