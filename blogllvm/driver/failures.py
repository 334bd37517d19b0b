"""What the user is told when a chain is abandoned."""

from __future__ import annotations

from collections.abc import Sequence

from blogllvm_rt.faults import Limit

from ..errors import BlogError, Diagnostic
from ..library.types import Type
from ..program import Program
from ..program.protocol import Culprit, Fault
from ..source import Span
from .labels import word_label
from .limits import Limits, size_text


def culprit_at(program: Program, number: int) -> Culprit | None:
    return program.culprits[number - 1] if 0 < number <= len(program.culprits) else None


def model_error(program: Program, fault: Fault, details: Sequence[int], unmet: int) -> BlogError:
    words = iter(details)
    world, labels = program.given if fault.of_given and program.given else ("", {})

    def detail(type: Type) -> str:
        word = next(words, None)
        if word is not None and (type.name, word) in labels:
            return labels[type.name, word]
        if (
            word is not None
            and (naming := program.namings.get(type.name))
            and word >= len(naming.names) - naming.aliases
        ):
            word = len(naming.names)
        return "?" if word is None else word_label(type, word, program.namings)[1]

    message = "".join(part if isinstance(part, str) else detail(part) for part in fault.parts)
    message = f"{world}: {message}" if world else message
    return BlogError(Diagnostic(message, program.observation(unmet) if fault.at_unmet else fault.span, fault.hint))


def limit_error(limit: Limit, culprit: Culprit | None, limits: Limits) -> BlogError:
    where = "" if culprit is None else f" while working on {culprit.name}"
    if limit is Limit.MEMORY:
        message = f"a chain passed its memory limit of {size_text(limits.memory)}{where}"
        hint = "If worlds are meant to be this large, raise the limit with --memory-limit (memory_limit= in Python)."
    elif limit is Limit.DEPTH:
        message = f"a chain passed its stack limit of {size_text(limits.stack)}{where}: recursion is too deep"
        hint = "Check that the recursion ends. If it does, raise the limit with --stack-limit (stack_limit= in Python)."
    else:
        message = f"the system refused a chain more memory{where}"
        hint = "Run fewer --chains, or lower --stack-limit or --memory-limit."
    if limits.are_fixed:
        hint = "Ask for a smaller world, and check that any recursion ends."
    return BlogError(Diagnostic(message, culprit.span if culprit else None, hint))


def no_weight_error(unmet: Span | None, draws: int) -> BlogError:
    message = f"none of {draws:,} draws agrees with the evidence"
    if unmet is not None:
        message += ": the last one failed on this observation"
    hint = "The evidence is impossible, or too unlikely for likelihood weighting. Try --engine auto, or more draws."
    return BlogError(Diagnostic(message, unmet, hint))
