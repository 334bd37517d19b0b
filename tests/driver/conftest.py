import sys

import pytest

from . import stand_in


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with `model.blog` and a cache of its own, where the stand-in is the compiler."""
    monkeypatch.setitem(sys.modules, "blogllvm.pipeline", stand_in)
    monkeypatch.setenv("BLOGLLVM_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.blog").write_text("Height(Ann)")
    return tmp_path
