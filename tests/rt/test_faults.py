import pytest

from blogllvm_rt.faults import STOP, Limit, check_depth, check_stop, fail_if
from blogllvm_rt.staging import Cell, Function, Int, Real, when

from .harness import Fault, Program


def test_a_fault_carries_its_details():
    program = Program(lambda _, count: fail_if(count > 3, "too many", count, Real(2.5)))
    program.run(count=3)
    with pytest.raises(Fault) as caught:
        program.run(count=4)
    fault, details = caught.value.args
    assert (fault, details[0], details.view(float)[1]) == ("too many", 4, 2.5)


def test_recursion_ends_in_a_fault_before_the_stack_does():
    returns = Cell(Int, "returns")

    def descend(levels):
        check_depth()
        with when(levels != 0):
            recurse(levels - 1)
            returns.value += 1

    recurse = Function("descend", [("levels", Int)], None, descend)
    program = Program(lambda _, levels: recurse(levels))
    with pytest.raises(Fault) as caught:
        program.run(count=-1)
    assert caught.value.args[0] is Limit.DEPTH
    program.run(count=10_000)
    assert program["returns"] == 10_000


def test_the_stop_flag_is_a_fault():
    program = Program(lambda _, __: check_stop())
    program.run()
    program[STOP.name] = 1
    with pytest.raises(Fault) as caught:
        program.run()
    assert caught.value.args[0] is Limit.STOPPED
