import sys

import pytest

from blogllvm import cli

from . import stand_in


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with `model.blog` and a cache of its own, where the stand-in is the compiler."""
    monkeypatch.setitem(sys.modules, "blogllvm.pipeline", stand_in)
    monkeypatch.setenv("BLOGLLVM_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.blog").write_text("Height(Ann)")
    return tmp_path


@pytest.fixture
def call(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["blogllvm", *arguments])
        with pytest.raises(SystemExit) as exit:
            cli.main()
        return exit.value.code, *capsys.readouterr()

    monkeypatch.delenv("BLOGLLVM_TRACEBACK", raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    return call
