"""A whole result as a `.npz` file: a JSON header, and an array of draws for each query. Nothing is pickled."""

from __future__ import annotations

import io
import json
import zipfile
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..worlds.kept import pack, unpack
from .answer import Answer
from .names import Names
from .outline import printable, shortened
from .profile import Profile
from .result import Result, RunWarning

ARCHIVE_FORMAT = 1
_HEADER = "blogllvm.json"
_LONGEST_NAME = 1000
_MOST_CHARACTERS = 2**23  # in an array of text, which pads each label to the longest
_OF_ANSWER = ("query", "type", "probs", "mean", "sd", "null", "mcse", "ess", "rhat")
_OF_RESULT = (
    "engine", "seed", "chains", "draws", "warmup", "updates", "seconds", "log_evidence", "log_evidence_mcse",
    "stopped_by", "precision", "has_evidence",
)  # fmt: skip


def archive_bytes(result: Result) -> bytes:
    worlds, arrays = pack(result._worlds)
    names, queries, buffer = Names(_HEADER, *arrays), [], io.BytesIO()
    for answer in result:
        name = names.fresh(shortened(printable(answer.query), _LONGEST_NAME))
        arrays[name], labels = _without_objects(answer.draws)
        queries.append({key: getattr(answer, key) for key in _OF_ANSWER} | {"array": name, "labels": labels})
    header = {
        "format": ARCHIVE_FORMAT,
        **{key: getattr(result, key) for key in _OF_RESULT},
        "warnings": [vars(warning) for warning in result.warnings],
        "queries": queries,
        "profile": result.profile and result.profile.as_json(),
        "worlds": worlds,
    }
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
        archive.writestr(_HEADER, json.dumps(header))
    return buffer.getvalue()


def _without_objects(draws: NDArray[Any]) -> tuple[NDArray[Any], list[str] | None]:
    """Labels as an array of text; or as places in a list, if that would be huge or would lose a final NUL."""
    if draws.dtype != object:
        return draws, None
    places = {label: place for place, label in enumerate(dict.fromkeys(draws.flat))}
    if all(len(label) * draws.size <= _MOST_CHARACTERS and not label.endswith("\0") for label in places):
        return draws.astype(str), None
    return np.array([places[label] for label in draws.flat], np.int32).reshape(draws.shape), list(places)


def read_archive(path: str) -> Result:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                header = json.loads(archive.read(_HEADER))
                if (found := header["format"]) <= ARCHIVE_FORMAT:
                    return _result(header, archive)
        except MemoryError:
            raise
        except Exception as error:  # zipfile, zlib, json and NumPy each have their own
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(f"{path} is damaged, or is not a .npz file that blogllvm saved ({cause})") from error
    raise ValueError(f"{path} is in format {found}, and this blogllvm reads up to {ARCHIVE_FORMAT}; upgrade blogllvm")


def _result(header: dict[str, Any], archive: zipfile.ZipFile) -> Result:
    # Reading a member to its end is what checks its checksum.
    members = (name for name in archive.namelist() if name != _HEADER)
    arrays = {name[: -len(".npy")]: np.load(io.BytesIO(archive.read(name)), allow_pickle=False) for name in members}
    result = Result(
        **{key: header[key] for key in _OF_RESULT},
        warnings=tuple(RunWarning(**warning) for warning in header["warnings"]),
        queries=tuple(_answer(entry, arrays[entry["array"]]) for entry in header["queries"]),
        profile=header["profile"] and Profile.from_json(header["profile"]),
        _worlds=unpack(header["worlds"], arrays),
    )
    for answer in result:
        if answer.draws.shape[:2] != (result.chains, result.stored_draws):
            raise ValueError(f"the draws of {answer.query} have the wrong shape")
    return result


def _answer(entry: dict[str, Any], draws: NDArray[Any]) -> Answer:
    if entry["labels"] is not None:
        draws = np.array(entry["labels"], object)[draws]
    elif draws.dtype.kind == "U":
        draws = draws.astype(object)
    return Answer(**{key: entry[key] for key in _OF_ANSWER}, _read_draws=partial(np.asarray, draws))
