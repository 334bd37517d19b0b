"""A page that is wrong fails."""

import pytest

from .following import faults
from .outputs import unprinted
from .pages import anchors

PRINTED = "Rain\n  true   0.3012  ###\n  false  0.6988  #######\n  (ESS 4,100)\nCount\n  20  0.5\n"


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("Rain\n  false  0.70  ██████▌\n  true  0.30\n  (ESS 900)\n...\nCount", []),
        ("Rain\n  true  0.40", ["  true  0.40"]),
        ("Count\nRain", ["Rain"]),
        ("Count\n  true  0.30", ["  true  0.30"]),
        ("Count\n  21  0.5", ["  21  0.5"]),
    ],
)
def test_estimates_may_differ_a_little_and_words_not_at_all(shown, missing):
    assert unprinted(shown, PRINTED) == missing


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("<!-- file: a.txt -->\n```\nhi\n```\n```sh\ncat a.txt\n```\n<!-- output -->\n```\nhi\n```", True),
        ("<!-- setup\nx = 1\n\ny = 2\n-->\n```python\nprint(x + y)\n```\n<!-- output -->\n```\n3\n```", True),
        ("```python\nprint(4)\n```\n<!-- output -->\n```\n3\n```", False),
        ("```python\nx\n```", False),
        ("```sh\nfalse\ntrue\n```", False),
        ("<!-- skip: broken -->\n```sh\nfalse\n```", True),
        ("<!-- fails -->\n```sh\ntrue\n```", False),
        ("<!-- from: examples/foxes.blog -->\n```\ntype Fox; type Photo;\n...\n#Fox ~ UniformInt(1, 4);\n```", True),
        ("<!-- from: examples/foxes.blog -->\n```\ntype Fox; type Photo;\n#Fox ~ UniformInt(1, 4);\n```", False),
    ],
)
def test_each_kind_of_block_is_checked(text, right, tmp_path):
    (tmp_path / "page.md").write_text(text)
    assert (faults(tmp_path / "page.md", tmp_path) == []) == right


def test_a_misspelt_mark_is_an_error(tmp_path):
    (tmp_path / "page.md").write_text("<!-- ouptut -->\n```\nhi\n```")
    with pytest.raises(ValueError, match="marks no block"):
        faults(tmp_path / "page.md", tmp_path)


def test_anchors_are_made_as_on_github(tmp_path):
    (tmp_path / "page.md").write_text("# `run --json`\n## What's kept\n## What's kept\n```\n# no\n```")
    assert list(anchors(tmp_path / "page.md")) == ["run---json", "whats-kept", "whats-kept-1"]
