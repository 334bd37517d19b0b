"""Each program in bad/ ends with the errors that it must get, on lines that start with `//>`."""

from pathlib import Path

import pytest

from blogllvm.errors import BlogError
from tests.front.stages import lowered

PROGRAMS = sorted(Path(__file__).with_name("bad").glob("*.blog"))


@pytest.mark.parametrize("inline", [True, False])
@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_errors(path, inline):
    lines = path.read_text(encoding="utf-8").splitlines()
    with pytest.raises(BlogError) as raised:
        lowered("\n".join(line for line in lines if not line.startswith("//>")), inline=inline, pin=inline)
    found = []
    for error in raised.value.diagnostics:
        found.append(f"//> {error.span.line}:{error.span.column}: {error.message}")
        found += [f"//>   {error.hint}"] if error.hint else []
    assert found == [line for line in lines if line.startswith("//>")]
