"""Small samplers staged by hand, so that the driver is tested apart from the compiler."""

from blogllvm.core.model import Model, Query
from blogllvm.core.terms import Const, Multiset
from blogllvm.driver.sampling import Settings, sample
from blogllvm.emit.packaging import package
from blogllvm.emit.recording.statistics import Recording
from blogllvm.jit import compile_program
from blogllvm.library.types import BOOLEAN, REAL
from blogllvm.program.protocol import UPDATES, Command, Culprit
from blogllvm.source import Source, Span
from blogllvm_rt import random
from blogllvm_rt.entry import export_entry
from blogllvm_rt.faults import check_stop
from blogllvm_rt.staging import Cell, Function, Int, Real, emitting, for_range, otherwise, when
from blogllvm_rt.staging.maths import cos, log, sqrt

SOURCE = Source("hand.blog", "first line\nrandom Real X;\n")
SPAN = Span(SOURCE, 23, 24)
STEP = Cell(Int, "step")  # how many draws came before this one, warm-up included
X = Cell(Real, "x")


def set_of(type):
    return Multiset((), Const(BOOLEAN, True), Const(type, None))


def normal():
    return sqrt(log(random.uniform()) * -2.0) * cos(random.uniform() * 6.283185307179586)


def staged(queries, record, *, start=None, move=None, types=None, families=None, **choices):
    """A program that calls `start()`, then for each draw `move()` and, after warm-up, `record(recording)`."""
    terms = {text: kind if isinstance(kind, Multiset) else Const(kind, None) for text, kind in queries.items()}
    model = Model(types or {}, families or {}, {}, (), tuple(Query(*each, SPAN) for each in terms.items()), ())
    defaults = {"ranges": [None] * len(terms), "constant": [False] * len(terms), "monitors": (), "objects": None}
    with emitting("hand") as module:
        recording = Recording(model, **{**defaults, "weighted": False, **choices})
        kernel = Function("gibbs.X", [], None, move or (lambda: None))

        def obey(command, count):
            with when(command == Command.START):
                recording.start()
                if start:
                    start()
            with otherwise(), for_range(0, count):
                check_stop()
                kernel()
                Cell(Int, UPDATES).value += 1
                with when(command == Command.SAMPLE):
                    record(recording)
                STEP.value += 1

        export_entry(obey)
    return package(module, model, recording, [Culprit("X", SPAN)], [SPAN], "auto")


def values(*makers):
    """A `record` that gives each query the value that its maker stages."""

    def record(recording):
        with recording.draw(None):
            for index, make in enumerate(makers):
                recording.value(index, make())

    return record


def autoregression(correlation):
    """A standard normal X with this correlation between draws, started from its stationary distribution."""

    def start():
        X.value = normal()

    def move():
        X.value = X.value * correlation + normal() * (1 - correlation**2) ** 0.5

    record = values(lambda: X.value, lambda: (X.value > 0).to_int())
    return staged({"X": REAL, "X > 0": BOOLEAN}, record, start=start, move=move)


def draw(executable, **settings):
    return sample(executable, Settings(**{"seed": 1, **settings}))


def run(program, opt=1, **settings):
    return draw(compile_program(program, opt), **settings)


def doubts(result):
    return " ".join(warning.message for warning in result.warnings if warning.kind == "convergence")
