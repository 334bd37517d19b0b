import math
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

from blogllvm.results import digits
from blogllvm.results.notebook import model_html
from blogllvm.results.report import Style, result_text
from blogllvm.results.result import RunWarning

from .made import MODEL, answer, gaussian, result

SCREEN = Style(is_fancy=True, columns=80)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.93456, 0.0011, "2.935"),
        (2.93456, 0.0009, "2.935"),
        (2.93456, 0.0004, "2.9346"),
        (123456.7, 200, "123500"),
        (1000000.0123, 0.01, "1000000.01"),
        (-0.001, 0.1, "0.0"),
        (3.00123e-8, 1e-11, "3.001e-08"),
        (1e10, 1e15, "0"),
        (1.5, 0, "1.5"),
        (1.23456, None, "1.2"),
        (math.inf, 1, "-"),
    ],
)
def test_a_number_ends_at_its_error(value, error, text):
    assert digits.number(value, error) == text


@pytest.mark.parametrize(
    ("p", "error", "text"),
    [
        (0.48213, 0.01, "0.48"),
        (0.48213, 0, "0.4821"),
        (1e-4, 0.001, "<0.001"),
        (0.9999, 0.001, ">0.999"),
        (3e-7, 1e-9, "3e-07"),
        (1, 0.01, "1"),
    ],
)
def test_a_probability_is_never_rounded_to_certainty(p, error, text):
    assert digits.probability(p, error) == text


def test_quantiles_match_the_distribution(sampled):
    x, shares = sampled["X"], np.array([0.025, 0.5, 0.975])
    exact = stats.norm(10, 2)
    error = np.sqrt(shares * (1 - shares) / min(x.ess, x.draws.size)) / exact.pdf(exact.ppf(shares))
    assert (abs(x.quantile(shares) - exact.ppf(shares)) < 6 * error).all()
    assert sampled["Maybe"].quantile(0) > 10 and sampled["draw"].quantile([0, 1]).tolist() == [1, 4]
    assert sampled["[X, 1; 2, -X]"].quantile(1).tolist() == [[x.draws.max(), 1], [2, -x.draws.min()]]


def test_quantiles_of_whole_numbers_come_from_their_probabilities():
    count = answer(type="Integer", probs={"-1": 0.1, "2": 0.2, "10": 0.2, "null": 0.5})
    assert count.quantile([0.2, 0.21, 0.6, 0.61]).tolist() == [-1, 2, 2, 10]
    assert math.isnan(answer(draws=[[math.nan]]).quantile(0.5))
    with pytest.raises(ValueError, match="between 0 and 1"):
        count.quantile(95)
    with pytest.raises(TypeError, match="no quantiles"):
        answer(type="Boolean").quantile(0.5)


def test_spaces_in_a_query_matter_only_inside_strings():
    found = result(answer('F("a b")'), answer('F("ab")'))
    assert (found['F( "ab" )'], found['F("a b")']) == (found[1], found[0])


def test_bars_and_a_histogram():
    rain = answer("Rain", "Boolean", probs={"true": 0.3012, "false": 0.6988}, mcse=0.01, ess=2104, rhat=1.0)
    assert str(rain).splitlines() == [
        "Rain",
        "  true   0.30  #########",
        "  false  0.70  #####################",
        "  (standard error 0.01, ESS 2,100, R-hat 1.000)",
    ]
    _, figures, top, _, _, ends, _ = str(gaussian(mean=5, count=40_000)).splitlines()
    assert re.fullmatch(r"  mean 5.00, sd 1.00, 95% interval 3.0\d to 6.9\d", figures)
    assert top[:12].isspace() and "#" in top[18:26]
    assert list(map(float, ends.split())) == pytest.approx([2.1, 7.9], abs=0.2)


def test_long_lists_of_values_keep_their_whole_probability():
    lines = str(answer(type="T", probs={f"t{i}": 0.01 for i in range(100)}, mcse=0.001)).splitlines()
    assert len(lines) == 23 and lines[-2].split()[:3] == ["(80", "others)", "0.800"]
    spread = answer(type="Integer", probs={str(i): 0.01 for i in range(100)}, mean=49.5, sd=28.9, ess=1e6, mcse=1e-4)
    assert "95% interval 2 to 97" in str(spread) and len(str(spread).splitlines()) == 7


def test_many_queries_are_abridged_only_on_a_screen():
    many = result(*(gaussian(f"Level({i})", i) for i in range(60)))
    assert [line.split()[0] for line in str(many).splitlines()[1:61]] == [each.query for each in many]
    shown = re.sub(r"\x1b\[\d+m", "", result_text(many, SCREEN))
    assert shown.count("Level(") == 25 and "35 more" in shown and max(map(len, shown.splitlines())) <= 80
    assert "35 more" in many._repr_html_()


@pytest.mark.parametrize(
    ("stopped_by", "words"),
    [
        ("precision", "reaching precision 0.01"),
        ("time_cap", "--seconds S --precision 0.01"),
        ("interrupt", "Ctrl-C"),
        ("executor", "executor failed"),
    ],
)
def test_the_report_says_what_stopped_the_run(stopped_by, words):
    assert words in str(result(stopped_by=stopped_by, precision=0.01))


def test_strings_cannot_drive_the_terminal(sampled):
    plain, fancy = str(sampled), result_text(sampled, SCREEN)
    assert plain.replace("日本", "").isascii() and plain.replace("\n", "").isprintable()
    assert r'a "q",\nb' in plain and r"\x1b[31m" in fancy and "\x1b[31m" not in fancy and "█" in fancy
    assert str(result(warnings=(RunWarning("model", "a\x1b[2J"),))).endswith(r"warning: a\x1b[2J")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_strings_stay_text_in_html(sampled):
    script = "<script>alert(1)</script>"
    table = result(*[answer(script, script, probs={script: 1.0})] * 13, warnings=(RunWarning("model", script),))
    views = [sampled, sampled["S"], table, table[0]]
    for page in map(Page, [*(view._repr_html_() for view in views), model_html([(script, MODEL)], "auto", [script])]):
        assert "script" not in page.tags and script in page.text
    assert MODEL.strip() in Page(model_html([("m.blog", MODEL)], "auto", None)).text


def test_a_matrix_may_have_constant_entries(sampled):
    assert not [warning for warning in sampled.warnings if "never changed" in warning.message]
    assert re.search(r"a 2 x 2 matrix\n  mean +\d+\.\d+ +1\n +2 +-\d", str(sampled["[X, 1; 2, -X]"]))


def test_the_report_points_out_a_model_without_evidence(sampled):
    assert "no evidence" in str(sampled) and "no evidence" not in str(result(gaussian()))


def test_a_few_whole_numbers_get_bars_however_noisy():
    probs = {"2": 0.6, "3": 0.3, "4": 0.06, "5": 0.04}
    text = result_text(result(answer("N", "Integer", [[2, 3]], probs=probs, mean=2.5, sd=0.8, mcse=0.14, ess=11)))
    assert re.findall(r"(?m)^  (\d) +<?0\.\d", text) == list(probs)


def test_a_histogram_of_integers_has_the_error_of_its_mean():
    probs = {str(value): 0.01 for value in range(100)}
    wide = answer("N", "Integer", probs=probs, mean=49.5, sd=29.0, mcse=0.001, ess=10_000, rhat=1.0)
    assert "standard error 0.29," in str(wide)
