"""Models with exact answers: GROUP/NAME.blog, and GROUP/NAME.json with one entry for each query."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent

CASES = tuple(sorted(f"{path.parent.name}/{path.stem}" for path in _FOLDER.glob("*/*.blog")))


def case_path(name: str) -> Path:
    return _FOLDER / f"{name}.blog"


def case_answers(name: str) -> list[dict[str, Any]]:
    return json.loads((_FOLDER / f"{name}.json").read_text())
