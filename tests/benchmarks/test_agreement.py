"""What the comparison of two engines counts as a model, and as a disagreement."""

from benchmarks.agreement import differences, models


def test_a_bare_model_runs_with_each_file_of_evidence(tmp_path):
    for name in ("a.blog", "b.mblog", "one.eblog", "two.eblog", "q.qblog", "notes.txt"):
        (tmp_path / name).touch()
    found = [[path.name for path in files] for files in models(tmp_path)]
    assert found == [["a.blog"], ["b.mblog", "one.eblog", "q.qblog"], ["b.mblog", "two.eblog", "q.qblog"]]


def test_only_gaps_beyond_the_errors_are_reported():
    def gaps(ours, theirs):
        return list(differences({"query": "X"} | ours, theirs, 10_000, 10_000))

    even = {"probs": {"true": 0.5, "false": 0.5}}
    assert gaps(even, {"probs": {"true": 0.52, "false": 0.48}}) == []
    assert len(gaps(even, {"probs": {"true": 0.6, "false": 0.4}})) == 2
    matrix = {"mean": [[1.0], [2.0]], "sd": [[1.0], [1.0]]}
    assert gaps(matrix, matrix | {"mean": [[1.05], [2.2]]}) == ["the mean of X is 2 against 2.2"]
    assert gaps(matrix, matrix | {"null": 0.1}) == ["P(X = null) is 0 against 0.1"]
