"""The optional libraries, which are imported only when a feature needs them."""

from __future__ import annotations

import importlib
from types import ModuleType

_EXTRA_OF = {
    "arviz": "arviz",
    "distributed": "dask",
    "h5netcdf": "arviz",
    "h5py": "arviz",
    "matplotlib": "plot",
    "pandas": "pandas",
    "xarray": "arviz",
}


class MissingExtra(ImportError):
    """Its message names the command that installs the library."""


def require(module: str, feature: str) -> ModuleType:
    library = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        command = f"pip install '.[{_EXTRA_OF[library]}]'"
        raise MissingExtra(
            f"{feature} needs {library}. Run `pip install {library}`, or `{command}` in blogllvm's checkout.",
            name=library,
        ) from error
