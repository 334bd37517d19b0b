"""A program as JSON and raw arrays. Reading builds only the listed classes, and runs nothing."""

from __future__ import annotations

import dataclasses
import enum
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from blogllvm_rt.faults import Limit

from ..errors import Diagnostic
from ..library.types import Kind, Type
from ..source import Source, Span
from .description import Filtering, Naming, Program, Quantity
from .protocol import Culprit, Fault
from .storage import Link, Storage, StoredFamily, StoredType

FORMAT = 1
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Program, Filtering, Naming, Quantity, Culprit, Fault, Diagnostic, Span, Source, Type)
} | {kind.__name__: kind for kind in (Storage, StoredFamily, StoredType, Link)}
_ENUMS: dict[str, type[enum.Enum]] = {"Kind": Kind, "Limit": Limit}


def encode(program: Program, sources: Sequence[Source]) -> bytes:
    """One line of JSON, then the tables. The IR is left out, and so is the text of `sources`."""
    arrays = bytearray()

    def plain(value: Any) -> Any:
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, tuple | list):
            return ["tuple", *map(plain, value)]
        if isinstance(value, dict):
            return ["dict", {key: plain(item) for key, item in value.items()}]
        if isinstance(value, np.ndarray):
            start = len(arrays)
            arrays.extend(value.tobytes())
            return ["words", start, value.size]
        if isinstance(value, Source) and value in sources:
            return ["given", sources.index(value)]
        name = type(value).__name__
        if name in _ENUMS:
            return [name, value.name]
        return [name, *(plain(getattr(value, field.name)) for field in dataclasses.fields(_CLASSES[name]))]

    tree = plain(dataclasses.replace(program, ir=""))
    return json.dumps({"format": FORMAT, "program": tree}, separators=(",", ":")).encode() + b"\n" + arrays


def decode(data: bytes, sources: Sequence[Source]) -> Program:
    """Raises ValueError unless `data` is a program of this format."""
    head, _, arrays = data.partition(b"\n")

    def rebuilt(tree: Any) -> Any:
        if not isinstance(tree, list):
            return tree
        tag, *parts = tree
        if tag == "tuple":
            return tuple(map(rebuilt, parts))
        if tag == "dict":
            return {key: rebuilt(item) for key, item in parts[0].items()}
        if tag == "words":
            return np.frombuffer(arrays, np.int64, count=parts[1], offset=parts[0])
        if tag == "given":
            return sources[parts[0]]
        if tag in _ENUMS:
            return _ENUMS[tag][parts[0]]
        return _CLASSES[tag](*map(rebuilt, parts))

    try:
        document = json.loads(head)
        program = rebuilt(document["program"]) if document["format"] == FORMAT else None
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError("damaged program") from error
    if not isinstance(program, Program):
        raise ValueError("not a program of this format")
    return program
