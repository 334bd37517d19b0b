"""How the particle filter's time, memory and code grow with the timesteps."""

from __future__ import annotations

import random
import time
from collections.abc import Callable
from statistics import median

import blogllvm
from blogllvm.driver.chain import Chain
from blogllvm.program.protocol import STORED, Command
from blogllvm_rt.arrays import MEMORY_USED

from .report import number, print_heading, print_table, print_text, progress

_STEPS = (1_000, 10_000)
_PARTICLES = 1_000


def _hmm(steps: int, chance: random.Random) -> str:
    return """
        random Boolean S(Timestep t) ~ if t == @0 then Bernoulli(0.5) else if S(prev(t)) then Bernoulli(0.9)
            else Bernoulli(0.2);
        random Boolean O(Timestep t) ~ if S(t) then Bernoulli(0.8) else Bernoulli(0.3);
    """ + "".join(f"obs O(@{t}) = {chance.choice(['true', 'false'])};" for t in range(steps))


def _kalman(steps: int, chance: random.Random) -> str:
    return """
        random Real S(Timestep t) ~ if t == @0 then Gaussian(0, 1) else Gaussian(0.9 * S(prev(t)), 1);
        random Real O(Timestep t) ~ Gaussian(S(t), 1);
    """ + "".join(f"obs O(@{t}) = {chance.gauss(0, 1):.3f};" for t in range(steps))


def _matrix_kalman(steps: int, chance: random.Random) -> str:
    return """
        random RealMatrix S(Timestep t) ~ if t == @0 then MultivarGaussian([0; 0], eye(2))
            else MultivarGaussian([0.9, 0.1; 0, 0.9] * S(prev(t)), [1, 0.2; 0.2, 1]);
        random Real O(Timestep t) ~ Gaussian(S(t)[0], 1);
    """ + "".join(f"obs O(@{t}) = {chance.gauss(0, 1):.3f};" for t in range(steps))


def _radar(steps: int, chance: random.Random) -> str:
    text = """
        type Plane; type Blip; origin Plane Source(Blip); origin Timestep Time(Blip);
        #Plane ~ UniformInt(1, 3); #Blip(Source = a, Time = t) ~ Bernoulli(0.7); #Blip(Time = t) ~ Poisson(0.3);
        random Real X(Plane a, Timestep t) ~ if t == @0 then Gaussian(0, 1) else Gaussian(0.9 * X(a, prev(t)), 1);
        random Real O(Blip b) ~ if Source(b) == null then Gaussian(0, 9) else Gaussian(X(Source(b), Time(b)), 1);
        random Integer S(Timestep t) = size({a for Plane a : X(a, t) > 0});
    """
    for t in range(steps):
        names = [f"b{t}x{k}" for k in range(chance.choice([0, 1, 1, 2, 2]))]
        text += f"obs {{b for Blip b : Time(b) == @{t}}} = {{{', '.join(names)}}};"
        text += "".join(f"obs O({name}) = {chance.gauss(0, 1):.3f};" for name in names)
    return text


MODELS: dict[str, Callable[[int, random.Random], str]] = {
    "HMM": _hmm,
    "Kalman": _kalman,
    "Kalman, 2 by 1": _matrix_kalman,
    "radar": _radar,
}


def _figures(text: str, steps: int, repeats: int) -> dict[str, float]:
    began = time.process_time()
    model = blogllvm.compile(text + f"query S(@{steps - 1});", engine="pf", cache=False)
    compiling, times, memory = time.process_time() - began, [], 0
    for seed in range(repeats):
        with Chain(model._executable, seed) as chain:
            chain[STORED] = 1
            chain.run(Command.START)
            for_data, began = chain[MEMORY_USED.name], time.process_time()
            chain.run(Command.SAMPLE, _PARTICLES)
            times.append(time.process_time() - began)
            memory = max(memory, chain[MEMORY_USED.name] - for_data)
    return {
        "ns per particle and step": 1e9 * median(times) / (steps * _PARTICLES),
        "kB": memory / 1e3,
        "IR lines": model.ir(0).count("\n"),
        "seconds to compile": compiling,
    }


def filtering(repeats: int) -> None:
    rows = []
    for name, write in MODELS.items():
        progress(f"the filter on {name}")
        short, long = (_figures(write(steps, random.Random(1)), steps, repeats) for steps in _STEPS)
        rows += [[name, f"{n:,}", *map(number, each.values())] for n, each in zip(_STEPS, (short, long), strict=True)]
        rows.append([name, "growth", *(f"{long[column] / short[column]:.2f}" for column in short)])
    print_heading("Filtering")
    print_text(
        f"""One island of {_PARTICLES:,} particles, with one query at the end. Time is processor time, the median of
        {repeats} runs. Memory is the most that a chain allocated for its particles."""
    )
    print_table(["model", "timesteps", *short], rows)
