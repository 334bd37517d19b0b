import math

import pytest

from benchmarks import figures
from benchmarks.report import number, table
from benchmarks.scaling import pace
from benchmarks.scoring import Run, mean_ratio, score, squared_error

REAL = {"mean": 10.0, "sd": 2.0}
COIN = {"probs": {"true": 0.5, "false": 0.5}}


def test_values_that_either_side_lacks_count_as_errors():
    assert squared_error({"probs": {"true": 0.9, "null": 0.1}}, COIN) == pytest.approx(0.4**2 + 0.5**2 + 0.1**2)


def test_a_mean_is_judged_in_posterior_standard_deviations():
    assert squared_error({"mean": 11.0, "sd": 100.0}, REAL) == 0.25


def test_a_score_averages_over_queries_and_runs():
    runs = [
        Run(1.0, 100, [{"mean": 12.0}, COIN]),  # errors 1 and 0
        Run(3.0, 300, [{"mean": 10.0}, {"probs": {"true": 1.0}}]),  # 0 and 0.5
    ]
    result = score(runs, [REAL, COIN])
    assert result.efficiency == pytest.approx(1 / (0.375 * 2))
    assert result.relative_error == pytest.approx(0.125 / 0.375)
    assert result.ns_per_update == pytest.approx(1e7)


def test_exact_answers_score_finitely():
    assert math.isfinite(score([Run(1.0, 0, [COIN])] * 2, [COIN]).efficiency)


def test_a_missing_answer_is_not_skipped():
    with pytest.raises(ValueError):
        score([Run(1.0, 1, [COIN])] * 2, [COIN, REAL])


@pytest.mark.parametrize(("offset", "biased"), [(0.0, False), (0.05, False), (0.5, True)])
def test_runs_that_agree_on_a_wrong_answer_are_biased(offset, biased):
    runs = [Run(1.0, 1, [{"mean": 10 + offset + 0.1 * (-1) ** seed}]) for seed in range(10)]
    assert score(runs, [REAL]).biased == biased


def test_warmup_is_charged_and_compilation_is_not():
    report = {"seconds": {"compile": 4, "warmup": 1, "sample": 2}, "updates": 7, "queries": []}
    assert Run.from_json(report).seconds == 3


def test_one_huge_ratio_cannot_carry_the_mean():
    assert mean_ratio([1e9, 0.2]) == pytest.approx(2)


def test_pace_leaves_out_warmup():
    report = {"chains": 1, "draws": 80, "warmup": 20, "updates": 5000, "seconds": {"warmup": 9, "sample": 0.4}}
    result = pace(report)
    assert (result.updates_per_sweep, result.ms_per_sweep, result.ns_per_update) == pytest.approx((50, 5, 1e5))
    assert pace(report, {"draws": 1, "updates": 1840}).updates_per_sweep == 40


def test_a_point_counts_a_value_never_seen_as_zero():
    figure = figures.Figure(1, "coin", "P(Heads)", "true")
    runs = [Run(1.0, 1, [{"probs": {"false": 1.0}}]), Run(2.0, 1, [COIN])]
    point = figures.summarise(figure, 16, runs, [COIN])
    assert (point.seconds, point.mean, point.variance) == pytest.approx((1.5, 0.25, 0.125))


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567, "1,230,000"), (9.996, "10.0"), (0.04567, "0.0457"), (2, "2.00"), (1.234e-6, "1.23e-06"), (0, "0")],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text


def test_a_bar_stays_within_its_cell():
    assert table(["a"], [["x | y"]]) == "| a |\n| --- |\n| x \\| y |"
