"""The staging layer, by running what it emits."""

import math
import operator

import numpy as np
import pytest

from blogllvm_rt.staging import (
    Bool,
    Cell,
    Function,
    Int,
    Real,
    Table,
    Var,
    emitting,
    for_range,
    loop,
    maths,
    native,
    only_if,
    otherwise,
    region,
    ret,
    select,
    switch,
    when,
)

from .harness import Kernel

INTS = [-(2**63) + 1, -7, -1, 1, 2, 7, 2**40, 2**63 - 1]
PAIRS = [(a, b) for a in INTS for b in INTS]
COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]


def wrapped(n):
    return (n + 2**63) % 2**64 - 2**63


def rows(columns):
    return list(zip(*(column.tolist() for column in columns), strict=True))


def emit(body):
    with emitting("test") as module:
        Function("body", [("n", Int)], None, body, exported=True).declare()
    return module


def test_int_operators_wrap_whether_or_not_they_fold():
    operators = [operator.add, operator.sub, operator.mul, operator.and_, operator.or_, operator.xor, *COMPARISONS]
    expected = [tuple(wrapped(f(a, b)) for f in operators) for a, b in PAIRS]
    assert rows(Kernel(lambda a, b: tuple(f(a, b) for f in operators), Int, Int)(*np.array(PAIRS).T)) == expected
    folded = [tuple(f(Int(a), Int(b)).known for f in operators[:3]) for a, b in PAIRS]
    assert folded == [row[:3] for row in expected]


def test_division_truncates_and_shifts_bring_in_zeros():
    results = Kernel(lambda a, b: (a // b, a % b, a >> 60, a << 62, -a), Int, Int)([-7, 7], [2, -2])
    assert rows(results) == [(-3, -1, 15, 2**62, 7), (-3, 1, 0, -(2**62), -7)]


def test_unsigned_and_checked_operations():
    results = Kernel(lambda a, b: (a.below(b), *a.wide_product(b), *a.checked("*", b)), Int, Int)(*np.array(PAIRS).T)
    for (a, b), result in zip(PAIRS, rows(results), strict=True):
        high, low = divmod((a % 2**64) * (b % 2**64), 2**64)
        assert result == (a % 2**64 < b % 2**64, wrapped(high), wrapped(low), wrapped(a * b), wrapped(a * b) != a * b)


def test_real_comparisons_treat_nan_as_python_does():
    pairs = [(a, b) for a in (-1.0, 0.0, math.inf, math.nan) for b in (-0.0, math.inf, math.nan)]
    results = Kernel(lambda a, b: tuple(f(a, b) for f in COMPARISONS), Real, Real)(*np.array(pairs).T)
    assert rows(results) == [tuple(f(a, b) for f in COMPARISONS) for a, b in pairs]


def test_reflected_operators_and_conversions():
    results = Kernel(lambda x: (1 - x, 3 / x, x.to_int(), x.bits(), x.bits().bits_as_real()), Real)(-1.5)
    assert rows(results) == [(2.5, -2.0, -1, wrapped(0xBFF8 << 48), -1.5)]


def test_known_truth_values_fold():
    def body(n):
        unknown = n > 0
        assert (unknown & False).known is False and (unknown | True).known is True
        assert (unknown & True).llvm is unknown.llvm is (Bool(False) | unknown).llvm
        assert select(~Bool(False), n, 0).llvm is n.llvm
        with only_if(Bool(True)):
            pass

    assert "br i1" not in str(emit(body))


@pytest.mark.parametrize("misuse", [lambda n: n + 0.5, lambda n: n + Real(1), lambda n: n > 0 and n < 3])
def test_misuse_is_a_type_error(misuse):
    with pytest.raises(TypeError):
        emit(misuse)


def test_otherwise_needs_a_when_just_before():
    def body(n):
        with when(n > 0):
            pass
        Cell(Int, "between").value = n
        with otherwise():
            pass

    with pytest.raises(RuntimeError, match="directly follow"):
        emit(body)


def test_branches_and_loops():
    def collatz_steps(start):
        n, steps = Var(start), Var(Int(0))
        with loop() as running:
            running.leave_if(n.value == 1)
            with when(n.value % 2 == 0):
                n.value //= 2
            with otherwise():
                n.value = 3 * n.value + 1
            steps.value += 1
        return steps.value

    assert Kernel(collatz_steps, Int)([1, 6, 27]).tolist() == [0, 8, 111]


def test_a_region_is_left_from_within_a_loop():
    def least_factor(n):
        factor = Var(n)
        with region("search") as search:
            with for_range(2, n) as candidate:
                with when(n % candidate == 0):
                    factor.value = candidate
                    search.leave()
        return factor.value

    assert Kernel(least_factor, Int)([-5, 2, 12, 13, 91]).tolist() == [-5, 2, 2, 13, 7]


def test_switch_and_early_return():
    @native("noinline")
    def classify(n: Int) -> Int:
        switch(n, [([1, 2], lambda: ret(Int(10))), ([-3], lambda: None)], lambda: ret(Int(20)))
        return Int(30)

    assert Kernel(classify, Int)([1, 2, -3, 0]).tolist() == [10, 10, 30, 20]


def test_a_function_is_emitted_once_and_only_if_called():
    @native()
    def square(n: Int) -> Int:
        return n * n

    assert str(emit(lambda n: square(square(n)))).count("define internal") == 1
    assert "square" not in str(emit(lambda n: None))


def test_tables_of_one_name_stay_apart_and_out_of_the_ir():
    kernel = Kernel(lambda i: (Table(Int, "t", [987654321, 5])[i], Table(Real, "t", np.array([0.5, 1.5]))[i]), Int)
    assert rows(kernel([0, 1])) == [(987654321, 0.5), (5, 1.5)]
    assert "987654321" not in str(kernel.module)


def test_any_text_is_safe_as_a_name():
    name = 'größe "x"\\\n}'

    def double(n):
        Cell(Int, name).value = Function(name, [(name, Int)], Int, lambda m: (m + m).named(name))(n)
        return Var(Cell(Int, name).value, name).value

    assert Kernel(double, Int)(21) == 42


def test_maths_at_the_edges():
    results = Kernel(lambda x: (maths.saturate(x), maths.clamp(x, -1, 1), maths.is_finite(x)), Real)(
        [-2.9, 0.5, 1e19, -math.inf, math.nan]
    )
    assert rows(results) == [
        (-2, -1, True),
        (0, 0.5, True),
        (2**63 - 1, 1, True),
        (-(2**63), -1, False),
        (0, -1, False),
    ]
    assert Kernel(lambda x: maths.polynomial(x, [1, 2, 3]), Real)(10) == 321
