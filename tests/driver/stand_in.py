"""The command line over a stand-in compiler, whose every model is one hand-staged sampler."""

import sys
import types
from dataclasses import replace

from blogllvm.cli import main
from blogllvm.errors import BlogError, Diagnostic
from blogllvm.source import Span

from .staged import autoregression


def check_sources(sources, options, binder=None):
    text, span = sources[0].text, Span(sources[0], 0, 3)
    if "bug" in text:
        raise KeyError("bug")
    if "bad" in text:
        raise BlogError(Diagnostic("this is bad", span))
    return (Diagnostic("this is odd", span, severity="warning"),) if "odd" in text else ()


def compile_sources(sources, options, binder=None):
    """The first query's text is the last source's."""
    warnings, program = check_sources(sources, options), autoregression(0.5)
    first = replace(program.queries[0], text=sources[-1].text.strip())
    return replace(program, engine=options.engine, warnings=warnings, queries=(first, *program.queries[1:]))


def explain_sources(sources, options, binder=None):
    return types.SimpleNamespace(text=lambda: f"explained {options.general}", as_json=lambda: {"format": 1})


if __name__ == "__main__":
    sys.modules["blogllvm.pipeline"] = sys.modules[__name__]
    main()
