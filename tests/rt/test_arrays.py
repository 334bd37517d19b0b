import pytest

from blogllvm_rt.arrays import MEMORY_LIMIT, MEMORY_USED, Column, Records, Stack
from blogllvm_rt.faults import Limit
from blogllvm_rt.staging import Cell, Int, Real, for_range

from .harness import Fault, Kernel, Program


def test_growth_keeps_rows_and_adds_zeros():
    records = Records("rows", 2)
    number, half = records.field(Int, "number"), records.field(Real, "half")

    def append(row):
        records.reserve(row + 1)
        fresh = (number[row] == 0) & (half[row] == 0)
        number[row], half[row] = row, row.to_real() / 2
        return fresh, number[row // 2], half[row // 3]

    fresh, numbers, halves = Kernel(append, Int)(range(50_000))
    assert fresh.all()
    assert numbers.tolist() == [row // 2 for row in range(50_000)]
    assert halves.tolist() == [row // 3 / 2 for row in range(50_000)]


def test_the_null_index_reads_zero():
    column = Column(Int, "column")

    def read_null(rows):
        column.reserve(rows)
        column[0] = 7
        return column[-1]

    assert Kernel(read_null, Int)([1, 100, 100_000]).tolist() == [0, 0, 0]


def test_records_refuse_an_extra_field():
    records = Records("rows", 1)
    records.field(Int, "first")
    with pytest.raises(ValueError, match="room for 1"):
        records.field(Int, "second")


def test_stack_pops_in_reverse():
    stack, in_order = Stack(Int, "stack"), Cell(Int, "in_order")

    def obey(_, count):
        with for_range(0, count) as i:
            stack.push(i)
        with for_range(0, count) as i:
            in_order.value += (stack.pop() == count - 1 - i).to_int()

    program = Program(obey)
    program.run(count=1000)
    assert (program["in_order"], program["stack.size"]) == (1000, 0)


@pytest.mark.parametrize("too_many", [1001, 2**61, 2**63 - 1])
def test_the_memory_limit_is_exact_and_a_fault_leaves_the_chain_usable(too_many):
    column = Column(Int, "column")
    program = Program(lambda _, rows: column.reserve(rows))
    program[MEMORY_LIMIT.name] = 8000
    program.run(count=600)
    with pytest.raises(Fault) as caught:
        program.run(count=too_many)
    assert caught.value.args[0] is Limit.MEMORY
    program.run(count=1000)
    assert program[MEMORY_USED.name] == 8000


def test_a_refused_allocation_is_a_fault():
    column = Column(Int, "column")
    program = Program(lambda _, rows: column.reserve(rows))
    program[MEMORY_LIMIT.name] = 2**62
    with pytest.raises(Fault) as caught:
        program.run(count=2**58)  # beyond any address space
    assert caught.value.args[0] is Limit.ALLOCATION
