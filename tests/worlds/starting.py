"""Start one chain from a world, and read its world back before any move is made."""

import json
from functools import cache

from blogllvm.driver.chain import Chain
from blogllvm.inputs import Inputs
from blogllvm.jit import Executable
from blogllvm.jit.loading import compile_program
from blogllvm.options import Options
from blogllvm.program.protocol import Command
from blogllvm.syntax.decoding import source_from_text
from blogllvm.worlds.files import Start
from blogllvm.worlds.giving import given
from blogllvm.worlds.kept import keep
from blogllvm.worlds.writing import compact_json


@cache
def built(text, general=False, data=None):
    inputs = Inputs((source_from_text(text, "model.blog"),)).with_data(data and json.loads(data))
    return compile_program(inputs.compile(Options(engine="gibbs", general=general, given_start=True)), 0)


def chain_from(executable, world, seed=1):
    return Chain(Executable(given(executable.program, Start("init", world)), executable.library), seed)


def world_after(executable, world, draws=0, seed=1):
    with chain_from(executable, world, seed) as chain:
        chain.run(Command.START)
        chain.run(Command.WARM, draws)
        return json.loads(compact_json(keep(chain).document()))


def agree(one, other):
    """Wherever both have a value."""
    if isinstance(one, dict):
        return all(agree(value, other[key]) for key, value in one.items() if key in other)
    return one == other
