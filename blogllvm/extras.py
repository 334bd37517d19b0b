"""The optional libraries, which are imported only when a feature needs them."""

from __future__ import annotations

import importlib
from types import ModuleType

_LIBRARIES = {
    "arviz": ("arviz", "xarray", "h5netcdf", "h5py"),
    "dask": ("distributed",),
    "pandas": ("pandas",),
    "plot": ("matplotlib",),
}
_EXTRA_OF = {library: extra for extra, libraries in _LIBRARIES.items() for library in libraries}


class MissingExtra(ImportError):
    """Its message names the command that installs the library."""


def require(module: str, feature: str) -> ModuleType:
    library = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        extra = _EXTRA_OF[library]
        libraries = " ".join(_LIBRARIES[extra])
        raise MissingExtra(
            f"{feature} needs {library}. Run `pip install {libraries}`, "
            f"or `pip install '.[{extra}]'` in blogllvm's checkout.",
            name=library,
        ) from error
