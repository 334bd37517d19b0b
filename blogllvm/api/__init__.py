"""The Python interface."""

from .loading import checked_options, compile, gathered, load
from .model import Model

__all__ = ["Model", "checked_options", "compile", "gathered", "load"]
