import ctypes
import gc
import os
from dataclasses import replace

import numpy as np
import pytest
from llvmlite import binding as llvm

import blogllvm
from blogllvm.driver.code import cache
from blogllvm.jit import compile_program
from blogllvm.program import codec
from blogllvm.program.protocol import Fault

from . import stand_in
from .staged import SOURCE, SPAN, autoregression, draw
from .test_statistics import NODE, cycle, node_program, values

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def compilations(monkeypatch):
    calls, compile_sources = [], stand_in.compile_sources
    monkeypatch.setattr(stand_in, "compile_sources", lambda *given: calls.append(given) or compile_sources(*given))
    return calls


def test_answers_are_found_by_text_or_position(folder):
    result = blogllvm.load(folder / "model.blog", engine="mh").sample(draws=1e3, chains=np.int64(2), seed=1)
    assert isinstance(result, blogllvm.Result) and isinstance(result[0], blogllvm.Answer)
    assert result["Height( Ann )"] is result[0] and result["X>0"] is result[-1]
    assert (result.engine, len(result), "X > 0" in result) == ("mh", 2, True)
    assert (result[0].draws.shape, result[1].draws.dtype) == ((2, 1000), bool)
    with pytest.raises(KeyError, match="no query Y; it has Height"):
        result["Y"]


def test_paths_come_one_by_one_or_as_a_list(folder):
    (folder / "queries.blog").write_text("Q")
    for model in blogllvm.load("model.blog", "queries.blog"), blogllvm.load(["model.blog", "queries.blog"]):
        assert model.sample(10)[0].query == "Q"


def test_wrong_arguments_and_missing_files_are_told_apart():
    with pytest.raises(blogllvm.BlogError, match=r"absent\.blog"):
        blogllvm.load("absent.blog")
    with pytest.raises(ValueError, match="engine must be one of"):
        blogllvm.compile("X", engine="fast")
    with pytest.raises(ValueError, match="opt must"):
        blogllvm.compile("X", opt=4)


@pytest.mark.parametrize("opt", range(4))
def test_every_level_gives_a_valid_module_and_the_same_draws(opt):
    model = blogllvm.compile("X", opt=opt)
    llvm.parse_assembly(model.ir()).verify()
    assert ("alloca i64" in model.ir()) == (opt == 0)
    assert model.sample(100, seed=1)[0].mean == draw(compile_program(autoregression(0.5)), draws=100)[0].mean


def test_the_cache_serves_only_the_same_model(compilations):
    first, second = (blogllvm.compile("odd", opt=0) for _ in range(2))
    assert len(compilations) == 1
    one, other = (model.sample(100, seed=1).as_json() | {"seconds": None} for model in (first, second))
    assert one == other
    assert one["warnings"][0] == {"kind": "model", "message": "<text>:1:1: this is odd"}
    assert first.ir() == second.ir()
    compilations.clear()
    for change in ({"opt": 1}, {"engine": "mh"}, {"general": True}, {"check_moves": True}, {"cache": False}):
        blogllvm.compile("odd", **{"opt": 0, **change})
    blogllvm.compile("odd ", opt=0)
    assert len(compilations) == 6


@pytest.mark.parametrize("name", ["host_description", "_compiler_digest"])
def test_another_machine_or_compiler_misses(compilations, monkeypatch, name):
    blogllvm.compile("X", opt=0)
    monkeypatch.setattr(cache, name, lambda: "other")
    blogllvm.compile("X", opt=0)
    assert len(compilations) == 2


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:200] + b"\xff" * 9 + data[209:]]
)
def test_a_damaged_entry_is_rebuilt(folder, compilations, damage):
    blogllvm.compile("X", opt=0)
    (entry,) = (folder / "cache").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    for _ in range(2):
        assert blogllvm.compile("X", opt=0).sample(10).draws == 10
    assert len(compilations) == 2


def test_an_unusable_folder_turns_the_cache_off(folder):
    (folder / "cache").write_text("a file")
    assert blogllvm.compile("X", opt=0).sample(10).draws == 10


def test_the_cache_drops_its_stalest_entries_and_nothing_else(folder, compilations, monkeypatch):
    blogllvm.compile("A", opt=0)
    (entry,) = (folder / "cache").iterdir()
    monkeypatch.setattr(cache, "MOST_BYTES", entry.stat().st_size * 5 // 2)
    (folder / "cache" / "notes.txt").write_bytes(bytes(10**6))
    for text in "BAC":
        for path in (folder / "cache").iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
        blogllvm.compile(text, opt=0)
    assert len(list((folder / "cache").iterdir())) == 3 and (folder / "cache" / "notes.txt").exists()
    blogllvm.compile("A", opt=0)
    assert len(compilations) == 3


def test_a_program_survives_encoding():
    program = node_program({"n": NODE}, values(cycle(0, 12)))
    program = replace(program, faults=(*program.faults, Fault(("é\n", NODE), SPAN, "hint")))
    data = codec.encode(program, [SOURCE])
    copy = codec.decode(data, [SOURCE])
    assert vars(copy) | {"tables": None, "observations": None} == vars(program) | {
        "tables": None,
        "observations": None,
        "ir": "",
    }
    assert copy.observation(1) == program.observation(1)
    assert copy.tables["cycle"].tolist() == [0, 12]
    for wrong in (data.replace(b'"format":1', b'"format":2'), data.replace(b'"Culprit"', b'"eval"'), b"[]"):
        with pytest.raises(ValueError, match="program"):
            codec.decode(wrong, [SOURCE])


class HeapInfo(ctypes.Structure):
    _fields_ = [("before", ctypes.c_size_t * 4), ("mapped", ctypes.c_size_t), ("unused", ctypes.c_size_t * 2),
                ("used", ctypes.c_size_t), ("after", ctypes.c_size_t * 2)]  # fmt: skip


def test_dropped_models_leave_little_behind():
    mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None) or pytest.skip("needs glibc")
    mallinfo.restype = HeapInfo
    program = autoregression(0.5)

    def heap_after(models):
        for _ in range(models):
            draw(compile_program(program), draws=1000)
        gc.collect()
        heap = mallinfo()
        return heap.used + heap.mapped

    before = heap_after(3)
    assert heap_after(20) - before < 20 * 10_000
