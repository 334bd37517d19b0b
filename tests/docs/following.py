"""Follow a page as its reader would: in one folder, a block after another."""

import contextlib
import io
import os
import shlex
import shutil
import subprocess
import sys
import traceback

from .outputs import is_excerpt, unprinted
from .pages import ROOT, blocks

_PYTHON = shlex.quote(sys.executable)
# The commands that a page finds. Installing, and running the tests or the benchmarks, do nothing.
_COMMANDS = {
    "blogllvm": f'exec {_PYTHON} -m blogllvm "$@"',
    "pip": "",
    "python": f'case "$1 $2" in "-m pip"|"-m pytest"|"-m tests."*|"-m benchmarks"*) ;; *) exec {_PYTHON} "$@";; esac',
}
_SECONDS = 600


def faults(page, scratch):
    """What goes wrong in following the page, with `scratch` to work in."""
    reader, steps = _Reader(scratch), list(blocks(page))
    if any(block.mark == "edit" for block in steps):
        reader.copy_the_source()
    with contextlib.chdir(reader.folder):
        return [f"{page.name}:{block.line}: {fault}" for block in steps if (fault := reader.follow(block))]


class _Reader:
    def __init__(self, scratch):
        self.folder, commands = scratch / "checkout", scratch / "bin"
        shutil.copytree(ROOT / "examples", self.folder / "examples")
        commands.mkdir()
        for command, script in _COMMANDS.items():
            (commands / command).write_text(f"#!/bin/sh\n{script}\n")
            (commands / command).chmod(0o755)
        self.environment = os.environ | {"PATH": f"{commands}{os.pathsep}{os.environ['PATH']}"}
        self.namespace = {"__name__": "__main__"}
        self.printed = ""

    def copy_the_source(self):
        for part in ("blogllvm", "rt", "grammar", "tests/rt"):
            shutil.copytree(ROOT / part, self.folder / part)
        self.environment["PYTHONPATH"] = os.pathsep.join(str(self.folder / part) for part in ("", "rt", "grammar"))

    def follow(self, block):
        if block.mark == "file":
            (self.folder / block.argument).write_text(block.text, "utf-8")
        elif block.mark == "edit":
            return _edit(self.folder / block.argument, block.text)
        elif block.mark == "from":
            if not is_excerpt(block.text, (ROOT / block.argument).read_text("utf-8")):
                return f"{block.argument} does not hold these lines"
        elif block.mark == "output":
            if missing := unprinted(block.text, self.printed, numbers=block.argument != "words"):
                return "\n".join(["these lines were not printed:", *missing, "in:", self.printed[:4000]])
        elif block.mark != "skip" and block.language in ("sh", "python"):
            return self._run(block)
        return None

    def _run(self, block):
        succeeded, self.printed = self._shell(block.text) if block.language == "sh" else self._python(block.text)
        if block.mark == "fails":
            return "this should end with an error" if succeeded else None
        return None if succeeded else f"this failed:\n{block.text}{self.printed[-2000:]}"

    def _shell(self, text):
        ended = subprocess.run(
            ["bash", "-ec", text],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=_SECONDS,
        )
        return ended.returncode == 0, ended.stdout

    def _python(self, text):
        printed = io.StringIO()
        try:
            with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
                exec(compile(text, "<block>", "exec"), self.namespace)
        except Exception:
            return False, printed.getvalue() + traceback.format_exc()
        return True, printed.getvalue()


def _edit(path, diff):
    text = path.read_text("utf-8")
    for hunk in diff.split("\n...\n"):
        old, new = ("".join(f"{line[1:]}\n" for line in hunk.splitlines() if line[:1] != sign) for sign in "+-")
        if text.count(f"\n{old}") != 1:
            return f"{path.name} does not hold these lines exactly once:\n{old}"
        text = text.replace(f"\n{old}", f"\n{new}")
    path.write_text(text, "utf-8")
    return None
