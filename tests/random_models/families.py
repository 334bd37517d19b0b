"""Random declarations: types with their number statements, and random and fixed functions."""

from __future__ import annotations

import math
from dataclasses import replace

from .trees import Goal, Tree, Trees
from .vocabulary import BOOLEAN, CHANCE, INTEGER, LARGEST_INDEX, Function, Scope, Sort, Term, applied

_ENUMERATIONS = {"Hue": ("Red", "Green", "Blue"), "Spot": ("North", "South", "West")}
_POPULATIONS = ("Tree", "Bird", "Egg")


class Families:
    def __init__(self, trees: Trees) -> None:
        self.trees, self.terms, self.vocabulary = trees, trees.terms, trees.vocabulary
        self.choose, self.wild, self.features, self.classic = trees.choose, trees.wild, trees.features, trees.classic
        self.lines: list[str] = []
        self.count = 0  # random functions and number statements

    def _declare(self, sort: Sort, listed: str) -> None:
        self.vocabulary.sorts.append(sort)
        self.lines.append(f"type {sort.name};")
        if listed:
            self.lines.append(f"{'guaranteed' if self.classic else 'distinct'} {sort.name} {listed};")

    def enumeration(self) -> None:
        name = list(_ENUMERATIONS)[sum(sort.is_enumeration for sort in self.vocabulary.sorts)]
        names = list(_ENUMERATIONS[name][: 2 + self.choose.chance(0.35)])
        listed = ", ".join(names)
        if self.choose.chance(0.2):
            listed = f"{name[0]}[{len(names)}]"
            names = [f"{name[0]}{i + 1}" if self.classic else f"{name[0]}[{i}]" for i in range(len(names))]
        self._declare(Sort(name, is_object=True, names=names, listable=True), listed)

    def population(self) -> None:
        """A type of generated objects, with its origin functions and number statements."""
        choose, earlier = self.choose, [sort for sort in self.vocabulary.sorts if not sort.integer_origin]
        sort = Sort(_POPULATIONS[sum(s.generated for s in self.vocabulary.sorts)], is_object=True, generated=True)
        if choose.chance(0.25 if self.wild else 0.12):
            sort.names = [self.vocabulary.fresh(f"Old{sort.name}") for _ in range(1 + choose.chance(0.2))]
            self.features.add("named-and-generated")
        self._declare(sort, ", ".join(sort.names))

        parents = []
        if earlier and choose.chance(0.85 if any(s.generated for s in earlier) else 0.5):
            parents = [choose.weighted((5 if s.generated else 1, s) for s in earlier)]
            if choose.chance(0.3):
                parents.append(choose.weighted((0.2 if s is parents[0] else 1, s) for s in earlier))
        recursive = choose.chance(0.35 * self.wild * (len(parents) < 2))
        if not recursive and len(parents) < 2 and choose.chance(0.45 * self.wild):
            parents.append(INTEGER)
        indexed = INTEGER in parents
        # Which origins each number statement sets. Leaving out an Integer origin would hide objects from every set.
        statements = [parents]
        if parents and choose.chance(0.4):
            statements.append(parents[1:] if indexed or choose.chance(0.5) else parents[:-1])
        if indexed:
            statements = [statement for statement in statements if INTEGER in statement]
        origins = [
            self._origin(sort, parent, bool(sort.names) or recursive or len(statements) > 1) for parent in parents
        ]
        if indexed:
            sort.integer_origin = origins[-1].name
        for statement in statements:
            from_the_end = statement == parents[len(parents) - len(statement) :]
            self._number(sort, origins[len(origins) - len(statement) :] if from_the_end else origins[:-1], recursive)
        if recursive:
            parent = self._origin(sort, sort, nullable=True)
            if choose.chance(0.35):
                self.function((sort,))
            self._number(sort, [parent], recursive)
        sort.listable = True

    def _origin(self, sort: Sort, parent: Sort, nullable: bool) -> Function:
        name = self.vocabulary.fresh("From")
        self.lines.append(f"{'generating' if self.classic else 'origin'} {parent.name} {name}({sort.name});")
        function = Function(name, (sort,), parent, "origin", high=LARGEST_INDEX, nullable=nullable)
        self.vocabulary.functions.append(function)
        return function

    def _number(self, sort: Sort, origins: list[Function], recursive: bool) -> None:
        vocabulary, parents = self.vocabulary, [origin.result for origin in origins]
        scope = tuple(vocabulary.local(parent, low=-math.inf) for parent in parents)
        nested = any(parent.generated for parent in parents)
        role = "sparse" if len(parents) > 1 else "offspring" if parents or recursive else "root"
        before = vocabulary.random_reads
        goal = Goal(INTEGER, "recursive" if sort in parents else role)
        tree = self.trees.tree(goal, scope, int(self.choose.chance(0.55)))
        if sort in parents and not self.classic and self.choose.chance(0.5):
            # With few generations, enumeration can afford more of everything else.
            ancestor = applied(origins[0], scope[0])
            ancestor = applied(origins[0], ancestor) if self.choose.chance(0.5) else ancestor
            self.features.update(("null", "missing-branch"))
            tree = self.trees.conditional(Term(f"{ancestor.text} == null", BOOLEAN), tree, None)
        present = {
            "number-with-parents": vocabulary.random_reads > before,
            "one-origin": len(parents) == 1,
            "two-origins": len(parents) == 2,
            "nested-origins": nested and sort not in parents,
            "recursive-origin": sort in parents,
            "integer-origin": INTEGER in parents,
        }
        self.features.update(feature for feature, holds in present.items() if holds)
        vocabulary.uses.update(parents)
        bindings = ", ".join(f"{origin.name} = {local.text}" for origin, local in zip(origins, scope, strict=True))
        self._define(f"#{sort.name}" + f"({bindings})" * bool(origins), tree)

    def _define(self, head: str, tree: Tree) -> None:
        self.count += 1
        if self.classic:
            self.lines.append(f"{head} {{\n  {tree.text}\n}};" if tree.branches else f"{head} {tree.text};")
        else:
            self.lines.append(f"{head} ~" + ("\n  " if tree.branches else " ") + f"{tree.text};")

    def _signature(self, parameters: tuple[Sort, ...], result: Sort, stem: str = "F") -> Function:
        """A function that has no body yet, so nothing is known of its values."""
        if INTEGER in parameters:
            self.features.add("integer-index")
        nullable = self.choose.chance(0.25 * self.wild)
        return Function(self.vocabulary.fresh(stem), parameters, result, low=-math.inf, nullable=nullable)

    def _random(self, function: Function, scope: Scope, tree: Tree) -> Function:
        if tree.computes:
            self.features.add("deterministic-branch" if tree.draws else "deterministic-function")
        name, result = function.name, function.result.name
        if self.classic:
            sorts, names = ", ".join(s.name for s in function.parameters), ", ".join(local.text for local in scope)
            self.lines.append(f"random {result} {name}" + f"({sorts})" * bool(scope) + ";")
            self._define(name + f"({names})" * bool(scope), tree)
        else:
            self._define(f"random {result} {name}{_parameter_list(scope)}", tree)
        nullable = tree.nullable and (self.wild or function.result is not BOOLEAN)
        return replace(function, low=tree.low, high=tree.high, nullable=nullable)

    def _scope(self, parameters: tuple[Sort, ...]) -> Scope:
        return tuple(self.vocabulary.local(sort) for sort in parameters)

    def _parameters(self) -> tuple[Sort, ...]:
        sorts = self.vocabulary.sorts
        described = {sort for f in self.vocabulary.functions if f.role == "random" for sort in f.parameters}
        options = [((3 if sort in described else 9) if sort.generated else 2, sort) for sort in sorts]
        options += [(1, INTEGER), (0.3 * self.wild, BOOLEAN)]
        count = self.choose.weighted([(3, 0), (7, 1), (1 if self.wild else 0.5, 2)])
        return tuple(self.choose.weighted(options) for _ in range(count))

    def _result(self, parameters: tuple[Sort, ...]) -> Sort:
        options = [(5, BOOLEAN), (2.5, INTEGER), (0.5 * (not self.classic), CHANCE)]
        # A choice for each generated object makes too many worlds to enumerate, so it is rare.
        choice = 0.8 if any(sort.generated for sort in parameters) else 8
        options += [(2 if s.is_enumeration else choice * s.listable, s) for s in self.vocabulary.sorts]
        return self.choose.weighted(options)

    def _goal(self, sort: Sort) -> Goal:
        scale = 1 if self.wild else 0.4
        can_compute = any(function.role != "fixed" for function in self.vocabulary.functions)
        return Goal(sort, deterministic=self.choose.weighted([(5, 0), (3 * scale, 0.35), (2 * scale * can_compute, 1)]))

    def function(self, parameters: tuple[Sort, ...] | None = None, result: Sort | None = None) -> None:
        parameters = self._parameters() if parameters is None else parameters
        function, scope = self._signature(parameters, result or self._result(parameters)), self._scope(parameters)
        depth = self.choose.weighted([(6 if function.result.generated else 2, 0), (3, 1), (2, 2)])
        tree = self.trees.tree(self._goal(function.result), scope, depth)
        self.vocabulary.functions.append(self._random(function, scope, tree))

    def sensor(self, parameters: tuple[Sort, ...]) -> Function:
        """A noisy function of what nothing reads yet, made to be observed."""
        enumerations = [(1.5, sort) for sort in self.vocabulary.sorts if sort.is_enumeration]
        result = self.choose.weighted([(6, BOOLEAN), (2.5, INTEGER), *enumerations])
        function, scope = self._signature(parameters, result, "Seen"), self._scope(parameters)
        goal = Goal(result, "sensor", deterministic=0.25 * self.choose.chance(0.3 if self.wild else 0.1))
        return self._random(function, scope, self.trees.tree(goal, scope, self.choose.between(2, 3)))

    def fixed(self) -> None:
        """A constant, a table, or arithmetic that may recurse."""
        choose, name = self.choose, self.vocabulary.fresh("Fixed")
        enumerations = [sort for sort in self.vocabulary.sorts if sort.is_enumeration]
        self.features.add("fixed-function")
        if self.classic or choose.chance(0.15):
            self.lines.append(f"{'nonrandom' if self.classic else 'fixed'} Real {name} = {self._literal(CHANCE)};")
            self.vocabulary.functions.append(Function(name, (), CHANCE, "fixed"))
            return
        (argument,) = scope = self._scope((choose.pick([*enumerations, *enumerations, INTEGER]),))
        result = choose.pick((CHANCE, INTEGER, CHANCE, BOOLEAN, *enumerations))
        if argument.sort is not INTEGER:
            arms = ", ".join(f"{key} -> {self._literal(result)}" for key in argument.sort.names)
            body = f"case {argument.text} in {{{arms}}}"
        elif result is CHANCE:
            body = f"if {argument.text} <= 0 then 0.9 else 0.6 * {name}({argument.text} - 1)"
        else:
            body = f"if {argument.text} % 2 == 0 then {self._literal(result)} else {self._literal(result)}"
        self.lines.append(f"fixed {result.name} {name}{_parameter_list(scope)} = {body};")
        self.vocabulary.functions.append(Function(name, (argument.sort,), result, "fixed", high=2))

    def _literal(self, sort: Sort) -> str:
        if sort is CHANCE:
            return self.terms.fixed_chance().text
        return self.choose.pick(sort.names or (("true", "false") if sort is BOOLEAN else ("0", "1", "2")))

    def _state(self) -> Sort:
        return self.choose.pick([BOOLEAN, *(sort for sort in self.vocabulary.sorts if sort.is_enumeration)])

    def _either(self, function: Function, scope: Scope, is_base: str, other: Term) -> Function:
        """Define a function that reads `other`, which may be itself, only where `is_base` fails."""
        goal = Goal(function.result, deterministic=0.3 * self.choose.chance(0.2 * self.wild))
        base = self.trees.tree(goal, scope, int(not self.classic and self.choose.chance(0.3)))
        step = self.trees.tree(goal, scope, self.choose.between(1, 2), self.vocabulary.use(other))
        self.features.add("contingent-edge")
        return self._random(function, scope, self.trees.conditional(Term(is_base, BOOLEAN), base, step))

    def _recursive(self, function: Function, scope: Scope, is_base: str, argument: Term) -> None:
        self.features.add("recursive-family")
        defined = self._either(function, scope, is_base, applied(function, *scope[:-1], argument))
        self.vocabulary.functions.append(defined)

    def chain(self) -> None:
        """A Markov chain over the Integers, perhaps one for each object."""
        sorts = self.vocabulary.sorts
        parameters = (self.choose.pick(sorts), INTEGER) if sorts and self.choose.chance(0.2) else (INTEGER,)
        function, scope = self._signature(parameters, self._state()), self._scope(parameters)
        index = scope[-1].text
        is_base = f"{index} {self.choose.pick((self.terms.equals, '<='))} 0"
        self._recursive(function, scope, is_base, Term(f"{index} - 1", INTEGER))

    def endless_chain(self) -> None:
        """A recursion upwards, whose depth is random and has no bound."""
        stop, (index,) = self._signature((INTEGER,), BOOLEAN), self._scope((INTEGER,))
        stop = self._random(stop, (index,), self.trees.distribution("Bernoulli", self.choose.pick(("0.8", "0.65"))))
        self.vocabulary.functions.append(stop)
        is_base, following = self.vocabulary.use(applied(stop, index)).text, Term(f"{index.text} + 1", INTEGER)
        if self.choose.chance(0.5):
            self._recursive(self._signature((INTEGER,), self._state()), (index,), is_base, following)
            return
        function, leaf = self._signature((INTEGER,), INTEGER), self.trees.plain_term
        longer = Term(f"1 + {applied(function, following).text}", INTEGER, compound=True)
        tree = self.trees.conditional(Term(is_base, BOOLEAN), leaf(Term("0", INTEGER)), leaf(longer))
        self.features.update(("recursive-family", "contingent-edge"))
        self.vocabulary.functions.append(self._random(function, (index,), tree))

    def recursive_origins(self) -> list[Function]:
        return [f for f in self.vocabulary.functions if f.role == "origin" and f.parameters == (f.result,)]

    def inheritance(self) -> None:
        """An attribute that depends on the same attribute of the object's parent."""
        origin = self.choose.pick(self.recursive_origins())
        function, scope = self._signature(origin.parameters, self._state()), self._scope(origin.parameters)
        parent = replace(applied(origin, *scope), nullable=None)
        self.features.add("null")
        self._recursive(function, scope, f"{parent.text} {self.terms.equals} null", parent)

    def leaders(self) -> list[Term]:
        return [term for term in self.terms.paths(()) if term.sort.is_object and term.depth]

    def follow_the_leader(self) -> None:
        """Every variable of a family depends on the one for a random object, so edges within the family reverse."""
        leader = self.vocabulary.pick(self.leaders())
        function, scope = self._signature((leader.sort,), self._state()), self._scope((leader.sort,))
        self.features.add("reversing-edge")
        self._recursive(function, scope, f"{scope[0].text} {self.terms.equals} {leader.text}", leader)

    def reversing_pair(self) -> None:
        """Two families, of which a condition decides which one is the parent."""
        parameters = self._parameters()[:1]
        scope = self._scope(parameters)
        if not any(term.depth for term in self.terms.testable(scope)):
            self.function(self.choose.pick(((), parameters)), BOOLEAN)
        switches = [term for term in self.terms.testable(scope) if term.depth]
        switch = self.terms.test(self.vocabulary.pick(switches), scope)
        first, second = (self._signature(parameters, self._state()) for _ in range(2))
        self.features.add("reversing-edge")
        self.vocabulary.functions += [
            self._either(first, scope, switch.text, applied(second, *scope)),
            self._either(second, scope, f"!{switch.operand}", applied(first, *scope)),
        ]


def _parameter_list(scope: Scope) -> str:
    return f"({', '.join(f'{local.sort.name} {local.text}' for local in scope)})" if scope else ""
