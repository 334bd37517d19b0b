"""A BIF file as a network. Every fault is found here, where it can be shown in the file."""

from __future__ import annotations

import difflib
import graphlib
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..source import Source, Span
from .network import Conditional, Network, Variable
from .scanner import Scanner, Word, fault

_ROUNDING = 0.02  # how far from 1 a row may add up to; it is then normalised
_MOST_ROWS = 1_000_000

Row = tuple[float, ...]


@dataclass(eq=False)
class _Block:
    """A `probability` block, which may come before the variables that it names."""

    names: list[Word]
    rows: list[tuple[list[Word], Row, Span]] = field(default_factory=list)
    whole: dict[str, tuple[Row, Span]] = field(default_factory=dict)  # the `table` and the `default`


def read_network(source: Source) -> Network:
    scanner, blocks = Scanner(source), []
    variables: dict[str, Variable] = {}
    while not scanner.at_end:
        if scanner.takes("network"):
            _network(scanner)
        elif scanner.takes("variable"):
            variable = _variable(scanner)
            if (earlier := variables.setdefault(variable.name, variable)) is not variable:
                raise fault(f"`{variable.name}` is declared twice", variable.span, f"it is also at {earlier.span}")
        elif scanner.takes("probability"):
            blocks.append(_block(scanner))
        elif not scanner.takes(";"):
            raise scanner.unexpected("`network`, `variable` or `probability`")
    conditionals: dict[Variable, Conditional] = {}
    for block in blocks:
        conditional = _conditional(block, variables)
        if (other := conditionals.setdefault(conditional.variable, conditional)) is not conditional:
            message = f"`{other.variable.name}` has two `probability` blocks"
            raise fault(message, conditional.span, f"the other is at {other.span}")
    if not variables:
        raise fault("the network has no variables", Span(source, 0, 0))
    for variable in variables.values():
        if variable not in conditionals:
            raise fault(f"`{variable.name}` has no `probability` block", variable.span)
    try:
        graphlib.TopologicalSorter({each.variable: each.parents for each in conditionals.values()}).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        message = "the network has a cycle: " + " -> ".join(variable.name for variable in cycle)
        raise fault(message, conditionals[cycle[0]].span) from None
    return Network(tuple(variables.values()), tuple(conditionals.values()))


def _network(scanner: Scanner) -> None:
    if not scanner.sees("{"):
        scanner.words("the network's name")
    scanner.expect("{")
    while scanner.skips_property():
        pass
    scanner.expect("}")


def _variable(scanner: Scanner) -> Variable:
    name = scanner.words("the variable's name", 1)[0]
    scanner.expect("{")
    while scanner.skips_property():
        pass
    scanner.expect("type")
    if not scanner.takes("discrete"):
        raise scanner.unexpected("`discrete`, the only type that BIF defines")
    scanner.expect("[")
    count = scanner.word("the number of states")
    if not (count.text.isascii() and count.text.isdigit() and len(count.text) < 10):
        raise fault(f"`{count.text[:40]}` is not a number of states", count.span)
    scanner.expect("]")
    scanner.expect("{")
    states = scanner.words("a state", int(count.text))
    scanner.expect("}")
    scanner.takes(";")
    while scanner.skips_property():
        pass
    scanner.expect("}")
    if len(states) != int(count.text):
        raise fault(f"`{name.text}` is said to have {count.text} states, but lists {len(states)}", count.span)
    _check_distinct(states)
    return Variable(name.text, tuple(state.text for state in states), name.span)


def _check_distinct(words: Sequence[Word]) -> None:
    seen: set[str] = set()
    for word in words:
        if word.text in seen:
            raise fault(f"`{word.text}` is listed twice", word.span)
        seen.add(word.text)


def _block(scanner: Scanner) -> _Block:
    scanner.expect("(")
    block = _Block(scanner.words("a variable"))
    if scanner.takes("|") and not scanner.sees(")"):
        block.names += scanner.words("a parent")
    scanner.expect(")")
    scanner.expect("{")
    while not scanner.takes("}"):
        span = scanner.span
        if scanner.takes("("):
            states = [] if scanner.sees(")") else scanner.words("a state", len(block.names) - 1)
            scanner.expect(")")
            block.rows.append((states, scanner.probabilities(), span))
        elif scanner.takes("table") or scanner.takes("default"):
            if (keyword := span.text.lower()) in block.whole:
                raise fault(f"this block has a `{keyword}` already", span)
            block.whole[keyword] = scanner.probabilities(), span
        elif not scanner.skips_property():
            raise scanner.unexpected("`(`, `table`, `default` or `}`")
    return block


def state_hint(text: str, states: Sequence[str]) -> str:
    return _guess(text, states) or "its states are " + ", ".join(states[:12]) + ", ..." * (len(states) > 12)


def _guess(text: str, names: Iterable[str]) -> str | None:
    by_case = {name.lower(): name for name in names}
    close = difflib.get_close_matches(text.lower(), by_case, 1)
    return f"did you mean `{by_case[close[0]]}`?" if close else None


def _conditional(block: _Block, variables: dict[str, Variable]) -> Conditional:
    for word in block.names:
        if word.text not in variables:
            raise fault(f"there is no variable `{word.text}`", word.span, _guess(word.text, variables))
    _check_distinct(block.names)
    (variable, *parents), span = (variables[word.text] for word in block.names), block.names[0].span
    count = math.prod(len(parent.states) for parent in parents)
    if count > _MOST_ROWS:
        raise fault(f"the table of `{variable.name}` has {count:,} rows, and at most {_MOST_ROWS:,} are allowed", span)
    keys = list(itertools.product(*(parent.states for parent in parents)))
    rows = (
        dict(zip(keys, _table(variable, count, *block.whole["table"]), strict=True)) if "table" in block.whole else {}
    )
    given: dict[tuple[str, ...], Span] = {}
    for states, row, place in block.rows:
        key = _key(states, parents, place)
        if given.setdefault(key, place) is not place:
            raise fault("this row is given twice", place, f"it is also at {given[key]}")
        rows[key] = _checked(variable, row, place)
    default = _checked(variable, *block.whole["default"]) if "default" in block.whole else ()
    if not default and (absent := next((key for key in keys if key not in rows), None)) is not None:
        raise fault(f"`{variable.name}` has no probabilities" + f" for ({', '.join(absent)})" * bool(absent), span)
    return Conditional(variable, tuple(parents), tuple(rows.get(key, default) for key in keys), span)


def _key(states: Sequence[Word], parents: Sequence[Variable], span: Span) -> tuple[str, ...]:
    if len(states) != len(parents):
        raise fault(f"this row needs a state for each of {len(parents)} parents, but has {len(states)}", span)
    for state, parent in zip(states, parents, strict=True):
        if state.text not in parent.states:
            raise fault(
                f"`{parent.name}` has no state `{state.text}`", state.span, state_hint(state.text, parent.states)
            )
    return tuple(state.text for state in states)


def _table(variable: Variable, count: int, numbers: Row, span: Span) -> list[Row]:
    """The variable's own state varies slowest."""
    if len(numbers) != count * len(variable.states):
        raise fault(f"this table needs {count * len(variable.states)} probabilities, but has {len(numbers)}", span)
    hint = "a `table` gives the first state's probability for every row, then the second's" if count > 1 else None
    return [_checked(variable, numbers[row::count], span, hint) for row in range(count)]


def _checked(variable: Variable, row: Row, span: Span, hint: str | None = None) -> Row:
    if len(row) != len(variable.states):
        raise fault(f"`{variable.name}` has {len(variable.states)} states, but here are {len(row)} probabilities", span)
    if abs(sum(row) - 1) > _ROUNDING:
        raise fault(f"these probabilities add up to {sum(row):.4g}, not to 1", span, hint)
    return row
