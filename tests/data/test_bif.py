"""Bayes nets in BIF."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import blogllvm
from blogllvm.bif.reading import read_network
from blogllvm.inputs import Inputs, extra_sources
from blogllvm.source import Source

NET = """// A garden.
network "a garden" { property url = http://example.org/garden ; }
variable type { type discrete [ 2 ] { TRUE, FALSE }; property "position = (1; 2)" ; }
variable Rain-mm { type discrete[3] { <5, 5-12, >=12 }; }
variable Lawn { type discrete [ 3 ] { 1, very wet, TRUE }; }
probability ( type ) { table 0.25, 0.75; }
probability ( Rain-mm | type ) { table 0.5 0.1 /* the first state */ 0.3 0.2 0.2 0.7; }
probability ( Lawn | Rain-mm, type ) {
  (>=12, TRUE) 0.0, 0.9, 0.1;
  (<5, FALSE) 0.8, 0.1, 0.1;
  default 0.3, 0.3, 0.4;
}
"""
# By type and Rain-mm, with Lawn = very wet.
JOINT = np.array([[0.25], [0.75]]) * [[0.5, 0.3, 0.2], [0.1, 0.2, 0.7]] * [[0.3, 0.3, 0.9], [0.1, 0.3, 0.3]]


def assert_probs(answer, states, weights):
    assert set(answer.probs) == set(states)
    for state, weight in zip(states, weights, strict=True):
        assert abs(answer.probs[state] - weight / sum(weights)) < 5 * answer.mcse + 1e-6


def test_unobserved_variables_are_reported_in_the_words_of_the_file():
    Path("net.bif.gz").write_bytes(gzip.compress(NET.encode("utf-16")))
    for _ in ("compiled", "cached"):
        result = blogllvm.load("net.bif.gz", obs={"Lawn": "very wet"}, opt=0).sample(5000)
        assert [answer.query for answer in result] == ["type", "Rain-mm"]
        assert_probs(result["type"], ["TRUE", "FALSE"], JOINT.sum(axis=1))
        assert_probs(result["Rain-mm"], ["<5", "5-12", ">=12"], JOINT.sum(axis=0))


def test_evidence_files_data_and_conversion_agree():
    Path("net.bif").write_text(NET)
    Path("e.blog").write_text("obs type = true; // query Lawn;\nquery Rain-mm == >=12;")
    converted = Inputs((Source("net.bif", NET), *extra_sources(["type=TRUE", 'Lawn="very wet"'], "Rain-mm==>=12")))
    first = blogllvm.load("net.bif", "e.blog", data={"Lawn": "very wet"}, opt=0).sample(5000)
    second = blogllvm.compile(converted.conversion(), opt=0).sample(5000)
    assert [answer.query for answer in first] == ["Rain-mm == >=12"]
    for result in first, second:
        assert_probs(result[0], ["true", "false"], [JOINT[0, 2], JOINT[0, :2].sum()])


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ("obs type = TRUE; obs Rain-mm = <6;", "e.blog:1:32: error: `Rain-mm` has no state `<6`"),
        ("obs type = TRUE; query Law;", "e.blog:1:24: error: unknown name `Law`"),
        ("obs type = TRUE; obs Rain-mm = >=12; obs Lawn = 1;", r"e.blog:1:(1|18|38): error: .*\n.*Rain-mm = >=12"),
    ],
)
def test_faults_in_evidence_show_what_the_user_wrote(evidence, message):
    Path("net.bif").write_text(NET)
    Path("e.blog").write_text(evidence)
    with pytest.raises(blogllvm.BlogError, match=message):
        blogllvm.load("net.bif", "e.blog", opt=0).sample(10)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[3]", "[4]", "4:34: error: `Rain-mm` is said to have 4 states, but lists 3"),
        ("5-12", "<5", "4:43: error: `<5` is listed twice"),
        ("0.25, 0.75", "0.25, 0.25", "6:24: error: these probabilities add up to 0.5"),
        ("0.25, 0.75", "0.25, -0.75", "6:36: error: `-0.75` is not a probability"),
        ("0.25, 0.75", "1.0", "6:24: error: this table needs 2"),
        ("(<5, FALSE)", "(<5, FALS)", "10:8: error: `type` has no state `FALS`"),
        ("(<5, FALSE)", "(>=12, TRUE)", "10:3: error: this row is given twice"),
        ("(<5, FALSE)", "(<5)", "10:3: error: this row needs a state for each of 2 parents"),
        ("default 0.3, 0.3, 0.4;", "", "8:15: error: `Lawn` has no probabilities for (<5, TRUE)"),
        ("( type ) { table", "( type | Lawn ) { default", "error: the network has a cycle"),
        ("Rain-mm, type )", "Rain, type )", "8:22: error: there is no variable `Rain`"),
        ("probability ( type ) { table 0.25, 0.75; }", "", "3:10: error: `type` has no `probability` block"),
        ("0.4;\n}", "0.4;", "11:25: error: expected `(`, `table`, `default` or `}`, but found the end of the file"),
        ("*/", "", "7:48: error: this comment is never closed"),
    ],
)
def test_faults_point_into_the_file(old, new, message):
    with pytest.raises(blogllvm.BlogError) as caught:
        read_network(Source("net.bif", NET.replace(old, new)))
    assert str(caught.value).startswith("net.bif:") and message in str(caught.value)
