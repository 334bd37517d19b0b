"""The kinds of file that a result can be written to, chosen by suffix."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING

from ..extras import require
from .atomic import replace_file

if TYPE_CHECKING:
    from .result import Result

DRAWS_SUFFIXES = (".npz", ".csv", ".nc")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def require_writer(suffix: str) -> None:
    """Raises MissingExtra, so that a command can find out before it runs."""
    if suffix in PLOT_SUFFIXES:
        require("matplotlib", "Plotting")
    elif suffix == ".nc":
        for module in ("xarray", "h5netcdf", "h5py"):
            require(module, "Writing NetCDF")


def json_text(document: object) -> str:
    return json.dumps(document, allow_nan=False, indent=1)


def save(result: Result, path: str) -> None:
    suffix = suffix_of(path)
    if suffix not in (*DRAWS_SUFFIXES, ".json"):
        raise ValueError(f"cannot tell how to write {path}: end its name in {', '.join(DRAWS_SUFFIXES)} or .json")
    replace_file(path, encoded(result, suffix))


def encoded(result: Result, suffix: str) -> bytes:
    require_writer(suffix)
    if suffix == ".npz":
        from .archive import archive_bytes

        return archive_bytes(result)
    if suffix == ".csv":
        from .tables import csv_bytes

        return csv_bytes(result)
    if suffix == ".nc":
        from .inference_data import netcdf_bytes

        return netcdf_bytes(result)
    if suffix in PLOT_SUFFIXES:
        from .plots import image_bytes

        return image_bytes(result.plot(), suffix)
    return (json_text(result.as_json()) + "\n").encode()
