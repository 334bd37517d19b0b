"""Source as people save it."""

import io
import subprocess
import sys

import pytest

from blogllvm.errors import BlogError
from blogllvm.syntax.decoding import read_source
from tests.front.stages import folded, shown

TEXT = "// Größe, in €\nrandom Real Größe ~ Gaussian(0, 1);\nquery Größe;"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_newlines(tmp_path, encoding, newline):
    path = tmp_path / "model.blog"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_source(path).text == TEXT


def test_a_latin_1_comment_leaves_utf_8_names_alone(tmp_path):
    path = tmp_path / "model.blog"
    path.write_bytes("// café\n".encode("latin-1") + TEXT.encode())
    assert read_source(path).text == "// café\n" + TEXT


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    source = read_source("-")
    assert (source.name, source.text) == ("<stdin>", TEXT)


def test_files_that_are_not_models(tmp_path):
    (tmp_path / "image").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    (tmp_path / "cut").write_bytes(TEXT.encode("utf-16")[:-1])
    for name, cause in [("absent", "no such file"), (".", "directory"), ("image", "not a text"), ("cut", "breaks off")]:
        with pytest.raises(BlogError, match=cause):
            read_source(tmp_path / name)


def test_symbols_pasted_from_a_typeset_page():
    typeset = (
        "\ufb01xed\u00a0Real M = \u22122e\u22121 \u00d7 5;\u200b random Real X \u223c Gaussian(M, 1); query X \u2264 1;"
    )
    assert shown(typeset) == shown("random Real X ~ Gaussian(-1, 1); query X <= 1;")


@pytest.mark.parametrize(
    ("declared", "used"), [("caf\u00e9", "cafe\u0301"), ("\u0935\u091c\u093c\u0928",) * 2, ("重さ", "重さ")]
)
def test_names_beyond_ascii(declared, used):
    assert folded(used, f"fixed Integer {declared} = 7;") == "7"


def test_reading_does_not_load_lark():
    code = "import sys, blogllvm.syntax.decoding; sys.exit('lark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
