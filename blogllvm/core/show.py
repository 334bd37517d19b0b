"""Core terms and models, written out in words close to BLOG's."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence

from ..library.operations import OPERATIONS
from ..library.types import BOOLEAN, Constant, Kind, Type
from ..names import short_name
from .model import Family, Model, Role
from .terms import (
    Aggregate,
    Binder,
    Call,
    Case,
    Categorical,
    Choice,
    Const,
    Draw,
    If,
    Let,
    Local,
    Multiset,
    Op,
    Origin,
    Read,
    Term,
)  # fmt: skip

_OPEN, _OR, _AND, _COMPARISON, _SUM, _PRODUCT, _PREFIX, _POWER, _ATOM = range(9)
_LEVELS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "%": _PRODUCT, "^": _POWER}
_UNSPELT = {
    "ordinal": "toInt", "int_to_string": "toString", "matrix_filled": "filled", "matrix_identity": "eye",
    "matrix_above": "vstack", "matrix_beside": "hstack",
}  # fmt: skip
_TRUE, _FALSE = Const(BOOLEAN, True), Const(BOOLEAN, False)
_MOST_LISTED = 12  # arms, values or observations; the rest are counted


def show_constant(value: Constant, type_: Type, model: Model) -> str:
    if value is None:
        return "null"
    if type_.kind is Kind.STRING:
        return json.dumps(model.pool.strings[int(value)], ensure_ascii=False)
    if type_.kind is Kind.MATRIX:
        matrix = model.pool.matrices[int(value)]
        if matrix.size > _MOST_LISTED:
            return f"[{matrix.shape[0]} by {matrix.shape[1]}]"
        return f"[{'; '.join(', '.join(map(str, row)) for row in matrix.tolist())}]"
    if type_.kind is not Kind.OBJECT:
        return str(value).lower()
    entry, index = model.types[type_.name], int(value)
    name = entry.distinct[index] if index < len(entry.distinct) else entry.pinned[index - len(entry.distinct)]
    return name or f"{type_}#{index + 1}"


def show_term(term: Term | Multiset, model: Model) -> str:
    """One line. Long tables are cut short."""
    printer = _Printer(model)
    return printer.members(term) if isinstance(term, Multiset) else printer.term(term)


def show_model(model: Model) -> str:
    printer, lines = _Printer(model), []
    for name, entry in model.types.items():
        lines.append(f"type {name};")
        if entry.distinct:
            lines.append(f"distinct {name} {_listed(entry.distinct, len(entry.distinct))};")
        lines += [f"origin {type_} {short_name(function)}({name});" for function, type_ in entry.origins.items()]
    for function in model.functions.values():
        heading = _heading(function.type, function.name, function.parameters)
        lines.append(f"fixed {heading} = {printer.term(function.body)};")
    for family in model.families.values():
        lines.append(f"{_family_heading(family)} ~ {printer.term(family.body)};")
    for pinned in model.pinned_sets:
        local = pinned.binder.local
        names = (printer.term(Const(local.type, pinned.first + i)) for i in range(pinned.count))
        members = printer.members(Multiset((pinned.binder,), pinned.condition, local))
        lines.append(f"obs {members} = {{{_listed(names, pinned.count)}}};")
    for family in model.families.values():
        for observation in family.observations[:_MOST_LISTED]:
            arguments = [
                Const(p.type, value) for p, value in zip(family.parameters, observation.arguments, strict=True)
            ]
            value = show_constant(observation.value, family.type, model)
            lines.append(f"obs {printer.applied(short_name(family.name), arguments)} = {value};")
        if len(family.observations) > _MOST_LISTED:
            lines.append(f"// and {len(family.observations) - _MOST_LISTED} more observations of {family.name}")
    lines += [f"query {show_term(query.term, model)};" for query in model.queries]
    return "\n".join(lines)


def _heading(type_: Type, name: str, parameters: Sequence[Local]) -> str:
    return f"{type_} {short_name(name)}" + f"({', '.join(f'{p.type} {p.name}' for p in parameters)})" * bool(parameters)


def _family_heading(family: Family) -> str:
    if family.role is not Role.NUMBER:
        return f"random {_heading(family.type, family.name, family.parameters)}"
    origins = [f"{short_name(origin)} = {p.name}" for origin, p in zip(family.origins, family.parameters, strict=True)]
    return f"#{family.generates}" + f"({', '.join(origins)})" * bool(origins)


def _listed(items: Iterable[str], count: int) -> str:
    shown = [item for _, item in zip(range(_MOST_LISTED), items, strict=False)]
    return ", ".join(shown) + f", ... {count - _MOST_LISTED} more" * (count > _MOST_LISTED)


class _Printer:
    def __init__(self, model: Model) -> None:
        self.model = model

    def term(self, term: Term, at_least: int = _OPEN) -> str:
        level, text = self._with_level(term)
        return text if level >= at_least else f"({text})"

    def applied(self, name: str, arguments: Sequence[Term]) -> str:
        return name + f"({', '.join([self.term(argument) for argument in arguments])})" * bool(arguments)

    def members(self, members: Multiset, element: Term | None = None) -> str:
        if (listed := _explicit(members)) is not None:
            return f"{{{_listed(map(self.term, listed), len(listed))}}}"
        condition = "" if members.condition == _TRUE else f" : {self.term(members.condition)}"
        binders = ", ".join(map(self._binder, members.binders))
        weight = f" -> {self.term(members.weight, _OR)}" if members.weight else ""
        return f"{{{self.term(element or members.element)}{weight} for {binders}{condition}}}"

    def _binder(self, binder: Binder) -> str:
        bounds = binder.bounds and f" from {self.term(binder.bounds[0], _SUM)} to {self.term(binder.bounds[1], _SUM)}"
        return f"{binder.local.type} {binder.local.name}{bounds or ''}"

    def _with_level(self, term: Term) -> tuple[int, str]:
        match term:
            case Const():
                text = show_constant(term.value, term.type, self.model)
                return _PREFIX if text.startswith("-") else _ATOM, text
            case Local():
                return _ATOM, term.name
            case Read(_, name, arguments) | Call(_, name, arguments):
                return _ATOM, self.applied(short_name(name), arguments)
            case Origin():
                return _ATOM, self.applied(short_name(term.function), [term.subject])
            case Op():
                return self._operation(term)
            case Let():
                return _OPEN, f"let {term.local.name} = {self.term(term.value, _OR)} in {self.term(term.body)}"
            case If():
                return self._if(term)
            case Case():
                return self._case(term)
            case Aggregate(_, "any", members):
                binders = "".join(f"exists {self._binder(binder)} " for binder in members.binders)
                return _OPEN, binders + self.term(members.condition, _ATOM)
            case Aggregate(_, kind, members):
                element = members.binders[0].local if kind == "size" else None
                return _ATOM, f"{'iota' if kind == 'only' else kind}({self.members(members, element)})"
            case Draw():
                return _ATOM, self.applied(term.distribution.name, term.parameters)
            case Categorical():
                pairs = (
                    f"{self.term(v, _OR)} -> {self.term(w)}" for v, w in zip(term.values, term.weights, strict=True)
                )
                return _ATOM, f"Categorical({{{_listed(pairs, len(term.values))}}})"
            case Choice():
                return (
                    _ATOM,
                    f"{'Categorical' if term.members.weight else 'UniformChoice'}({self.members(term.members)})",
                )

    def _operation(self, term: Op) -> tuple[int, str]:
        first = term.operands[0]
        if term.name in ("holds", "to_real"):
            return self._with_level(first)
        if term.name == "negation":
            return self._negation(first)
        if term.name == "matrix_entry":
            return _ATOM, self.term(first, _ATOM) + "".join(f"[{self.term(index)}]" for index in term.operands[1:])
        if term.name == "matrix_of":
            entries, width = [self.term(entry) for entry in term.operands[1:]], term.type.columns or 1
            return _ATOM, f"[{'; '.join(', '.join(entries[i : i + width]) for i in range(0, len(entries), width))}]"
        spelling = next(iter(OPERATIONS[term.name].spellings), _UNSPELT.get(term.name, term.name))
        if spelling.isidentifier():
            return _ATOM, self.applied(spelling, term.operands)
        if len(term.operands) == 1:
            return _PREFIX, spelling + self.term(first, _ATOM)
        level = _LEVELS.get(spelling, _COMPARISON)
        left = self.term(first, level + (level in (_COMPARISON, _POWER)))
        return level, f"{left} {spelling} {self.term(term.operands[1], level + 1)}"

    def _negation(self, term: Term) -> tuple[int, str]:
        match term:
            case Op(_, "equal", (left, right)):
                return _COMPARISON, f"{self.term(left, _SUM)} != {self.term(right, _SUM)}"
            case Op(_, "negation", (inner,)):
                return self._with_level(inner)
        return _PREFIX, "!" + self.term(term, _ATOM)

    def _if(self, term: If) -> tuple[int, str]:
        outcome = term.arms[0][1]
        if term.on_null == _FALSE and outcome in (_TRUE, _FALSE):
            count = next((i for i, (_, value) in enumerate(term.arms) if value != outcome), len(term.arms))
            rest = If(BOOLEAN, term.arms[count:], term.otherwise, _FALSE) if term.arms[count:] else term.otherwise
            if count > 1 or not isinstance(rest, If):
                return self._connective([condition for condition, _ in term.arms[:count]], rest, outcome == _TRUE)
        arms = [f"if {self.term(c, _OR)} then {self.term(value, _OR)}" for c, value in term.arms[:_MOST_LISTED]]
        if len(term.arms) > _MOST_LISTED:
            arms.append(f"... {len(term.arms) - _MOST_LISTED} more arms ...")
        if not _is_default(term.otherwise):
            arms.append(self.term(term.otherwise))
        return _OPEN, " else ".join(arms)

    def _connective(self, conditions: Sequence[Term], rest: Term, is_or: bool) -> tuple[int, str]:
        if isinstance(rest, Draw | Categorical | Choice | Case | Let):
            tests = " | ".join([self.term(condition, _COMPARISON) for condition in conditions])
            return _OPEN, f"if {tests} then {str(is_or).lower()} else {self.term(rest)}"
        operands = [self._with_level(c) if is_or else self._negation(c) for c in conditions] + [self._with_level(rest)]
        texts = [text if level > _AND else f"({text})" for level, text in operands]
        return (_OR, " | ".join(texts)) if is_or else (_AND, " & ".join(texts))

    def _case(self, term: Case) -> tuple[int, str]:
        def together(items: Sequence[str]) -> str:
            return items[0] if len(items) == 1 else f"[{', '.join(items)}]"

        def row(pattern: Sequence[Constant], value: Term) -> str:
            key = together([show_constant(c, k.type, self.model) for c, k in zip(pattern, term.keys, strict=True)])
            return f"{key} -> {self.term(value)}"

        rows = _listed((row(*arm) for arm in term.arms), len(term.arms))
        rows += "" if _is_default(term.otherwise) else f", else -> {self.term(term.otherwise)}"
        return _PREFIX, f"case {together([self.term(key, _OR) for key in term.keys])} in {{{rows}}}"


def _is_default(term: Term) -> bool:
    return term == (_FALSE if term.type == BOOLEAN else Const(term.type, None))


def _explicit(members: Multiset) -> list[Term] | None:
    """The elements, if the multiset just counts through a list of them."""
    match members:
        case Multiset((Binder(index, (Const(_, 0), Const(_, last))),), condition, Case(_, keys, arms, final)):
            is_list = [pattern for pattern, _ in arms] == [(i,) for i in range(len(arms))] and last == len(arms)
            if is_list and keys == (index,) and condition == _TRUE:
                return [*(value for _, value in arms), final]
    return None
