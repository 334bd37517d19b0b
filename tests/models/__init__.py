"""Realistic models, NAME.blog, whose answers `answers.py` works out without the compiler or the oracle."""

from pathlib import Path


def model_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.blog")
