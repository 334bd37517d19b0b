"""A whole random discrete model: latent families, then sensors and evidence, then queries."""

from __future__ import annotations

import math
from collections.abc import Callable

from .choices import Choices
from .families import Families
from .features import RandomModel
from .terms import Members, Terms
from .trees import Trees
from .vocabulary import BOOLEAN, CHANCE, INTEGER, Function, Sort, Term, Vocabulary, constant

_MOST_FAMILIES = 7
_MOST_OBSERVATIONS = 5


def generate(choose: Choices, wild: bool | None = None) -> RandomModel:
    """A well-formed model. Its evidence may yet be impossible, or its worlds too many to enumerate."""
    wild = choose.chance(0.5) if wild is None else wild
    return _Builder(Vocabulary(choose, wild, classic=choose.chance(0.12))).model()


class _Builder:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary, self.terms = vocabulary, Terms(vocabulary)
        self.families = Families(Trees(self.terms))
        self.choose, self.wild, self.features = vocabulary.choose, vocabulary.wild, vocabulary.features
        self.observed: dict[str, str] = {}
        self.set_evidence: list[str] = []
        self.has_aliases = False  # an object with two names has no one label, so it is not queried

    def model(self) -> RandomModel:
        self.features.add("wild" if self.wild else "plain")
        if self.vocabulary.classic:
            self.features.add("classic-dialect")
        self._latent_families()
        self._evidence()
        lines = [
            *self.families.lines,
            *self.set_evidence,
            *(f"obs {term} = {value};" for term, value in self.observed.items()),
            *(f"query {query};" for query in self._queries()),
        ]
        return RandomModel("\n".join(lines) + "\n", frozenset(self.features))

    def _populations(self) -> list[Sort]:
        return [sort for sort in self.vocabulary.sorts if sort.generated]

    def _latent_families(self) -> None:
        choose, families, wild = self.choose, self.families, self.wild
        for _ in range(choose.weighted([(1.5, 0), (6, 1), (2.5, 2)])):
            families.enumeration()
        if choose.chance(0.2):
            families.fixed()
        populations = choose.weighted([(2.2, 0), (3.8, 1), (3.6, 2), (0.4, 3)])
        target = min(choose.between(2, 4) + populations, _MOST_FAMILIES - 1)
        while families.count < target:
            room = target - families.count
            lacking = populations - len(self._populations())
            if lacking and (room <= 2 * lacking or choose.chance(0.6)):
                families.population()
                continue
            choose.one_of(
                (10, families.function),
                (1 if wild else 0.6, families.chain),
                (wild * (room > 1) * 0.7, families.endless_chain),
                (wild * (room > 1) * 2, families.reversing_pair),
                (wild * bool(families.leaders()) * 3, families.follow_the_leader),
                (bool(families.recursive_origins()) * 5, families.inheritance),
            )

    def _evidence(self) -> None:
        choose, vocabulary, populations = self.choose, self.vocabulary, self._populations()
        watched = None
        if populations and choose.chance(0.5 if self.wild else 0.6):
            watched = populations[-1] if choose.chance(0.8) else choose.pick(populations)
            if watched.names and not self.wild:
                watched = None
        # Sensors come before the names exist, since only evidence and queries may use those.
        sensors = [self.families.sensor((watched,) if watched and choose.chance(0.85) else self._sensor_parameters())]
        unread = [f for f in vocabulary.functions if f.role == "random" and not vocabulary.uses[f]]
        if self.families.count < _MOST_FAMILIES and choose.chance(0.8 if unread else 0.15):
            sensors.append(self.families.sensor(self._sensor_parameters()))
        if watched:
            self._observe_sets(watched)
        vocabulary.functions += sensors
        for sensor in sensors:
            self._observe_function(sensor, choose.between(1, 3))
        unread = [f for f in unread if not vocabulary.uses[f] and f.result is not CHANCE]
        if unread and choose.chance(0.5):
            self._observe_function(choose.pick(unread), 1)
        if populations and choose.chance(0.12 if watched else 0.4):
            self.features.add("size-evidence")
            self._observe(self.terms.size(self.terms.members((), 0, choose.pick(populations))))
        if choose.chance(0.25 if self.wild else 0.03):
            self.features.add("compound-evidence")
            term = self.terms.integer(()) if choose.chance(0.25) else self.terms.formula(())
            self._observe(term)

    def _sensor_parameters(self) -> tuple[Sort, ...]:
        """Favours the index of a function that nothing reads yet, as a reading follows each draw from an urn."""
        vocabulary = self.vocabulary
        options: list[tuple[float, tuple[Sort, ...]]] = [(2, ()), (0.5, (INTEGER,))]
        options += [
            (1.5 if vocabulary.uses[f] else 4, f.parameters)
            for f in vocabulary.functions
            if f.role == "random" and all(not s.generated or self.terms.paths((), s) for s in f.parameters)
        ]
        return self.choose.weighted(options)

    def _observe_sets(self, sort: Sort) -> None:
        choose, terms = self.choose, self.terms
        self.has_aliases = bool(sort.names)
        splits = [f for f in self.vocabulary.functions if f.parameters == (sort,) and f.result.is_enumeration]
        if splits and not sort.integer_origin and choose.chance(0.3):
            split, variable = choose.pick(splits), self.vocabulary.local(sort)
            self.features.add("filtered-set")
            sets = [
                Members(variable, f"{split.name}({variable.text}) {terms.equals} {value}", math.inf)
                for value in choose.several(split.result.names, choose.between(1, 2))
            ]
        else:
            sets = [terms.members((), 0, sort, filtered=choose.chance(0.55 if self.wild else 0.3))]
            if choose.chance(0.12 * self.wild):
                self.has_aliases = True
                sets.append(terms.members((), 0, sort, filtered=True))
        for members in sets:
            self.features.add("partial-set-evidence" if members.condition else "full-set-evidence")
            count = choose.weighted([(2 + 6 * bool(members.condition), 1), (5, 2), (2 / len(sets), 3), (0.2, 0)])
            names = [self.vocabulary.fresh(sort.name) for _ in range(count)]
            self.set_evidence.append(f"obs {terms.set_text(members)} = {{{', '.join(names)}}};")
            sort.names += names

    def _applications(self, function: Function) -> list[Term]:
        return [term for term in self.terms.paths(()) if term.functions[0] is function]

    def _observe_function(self, function: Function, count: int) -> None:
        applications = self._applications(function)
        direct = [term for term in applications if term.depth == 1]
        if direct and not self.choose.chance(0.3 if self.wild else 0.05):
            applications = direct
        for term in self.choose.several(applications, count):
            if term.depth > 1:
                self.features.add("compound-evidence")
            self._observe(self.vocabulary.use(term))

    def _observe(self, term: Term) -> None:
        choose, sort = self.choose, term.sort
        if len(self.observed) >= _MOST_OBSERVATIONS or term.operand in self.observed:
            return
        if sort.generated and not sort.names:
            self.features.update(("compound-evidence", "null"))
            self.observed[f"({term.text} != null)"] = "true"
        elif term.nullable and choose.chance(0.05 * self.wild):
            self.features.add("null")
            self.observed[term.operand] = "null"
        elif sort is INTEGER:
            self.observed[term.operand] = constant(self.terms.likely_integer(term)).text
        else:
            self.observed[term.operand] = choose.pick(sort.names or ("true", "false", "true"))

    def _queries(self) -> list[str]:
        """First each population's size, then something about each function that evidence leaves open."""
        choose, terms = self.choose, self.terms
        fixed_sizes = [sort for sort in self._populations() if self._size_is_observed(sort)]
        builders: list[Callable[[], Term]] = [
            lambda sort=sort: terms.size(terms.members((), 0, sort, filtered=False))
            for sort in self._populations()
            if sort not in fixed_sizes
        ]
        functions = [f for f in self.vocabulary.functions if f.role != "fixed" and not f.name.startswith("Seen")]
        builders += [lambda f=function: self._query_about(f) for function in choose.several(functions, 6)]
        extras = [self._set_query] * choose.chance(0.2 * bool(self._labelled_sorts()))
        extras += [self._free_query] * choose.chance(0.4)
        queries = dict.fromkeys(build().text for build in builders[: 6 - len(extras)] + extras)
        for _ in range(6):
            if len(queries) < 3:
                queries[self._free_query().text] = None
        return list(queries)

    def _size_is_observed(self, sort: Sort) -> bool:
        return any(f"{sort.name} " in line and ":" not in line for line in self.set_evidence)

    def _has_labels(self, sort: Sort) -> bool:
        return not (sort.generated and self.has_aliases)

    def _labelled_sorts(self) -> list[Sort]:
        return [sort for sort in self.terms.set_sorts(()) if sort.is_object and self._has_labels(sort)]

    def _set_query(self) -> Term:
        self.features.add("set-query")
        sort = self.choose.pick(self._labelled_sorts())
        return Term(self.terms.set_text(self.terms.members((), 0, sort, filtered=True)), sort)

    def _free_query(self) -> Term:
        paths = [term for term in self.terms.paths(()) if term.depth and term.text not in self.observed]
        return self.choose.one_of(
            (2 * bool(paths), lambda: self._reported(self.vocabulary.pick(paths))),
            (2, lambda: self.terms.formula(())),
            (self.terms.has_integer(()), lambda: self.terms.integer(())),
        )

    def _reported(self, term: Term) -> Term:
        """The term, or a test of it where its values have no labels."""
        if term.sort is CHANCE:
            return self.terms.test(term, ())
        if term.sort.generated:
            testable = self.terms.can_test(term, ())
            if testable and (not self._has_labels(term.sort) or self.choose.chance(0.4)):
                return self.terms.test(term, ())
            if not self._has_labels(term.sort):
                return Term(f"{term.text} != null", BOOLEAN, compound=True)
            self.features.add("object-query")
        return term

    def _query_about(self, function: Function) -> Term:
        choose, terms = self.choose, self.terms
        applications = [term for term in self._applications(function) if term.text not in self.observed]
        sorts = [sort for sort in function.parameters if sort.listable]
        if applications and not (sorts and choose.chance(0.25)):
            return self._reported(self.vocabulary.use(choose.weighted((term.share, term) for term in applications)))
        if not sorts:
            return self._free_query()
        members = terms.members((), 0, choose.pick(sorts), filtered=False)
        variable = members.variable
        paths = [term for term in terms.testable((variable,), variable) if function in term.functions]
        if not paths:
            return terms.size(members)
        test = terms.test(self.vocabulary.pick(paths), (variable,))
        condition = f"{members.condition} & {test.operand}" if members.condition else test.text
        if choose.chance(0.3):
            self.features.add("quantifier")
            return Term(f"exists {variable.sort.name} {variable.text} ({condition})", BOOLEAN, compound=True)
        self.features.add("filtered-set")
        return terms.size(Members(variable, condition, members.most))
