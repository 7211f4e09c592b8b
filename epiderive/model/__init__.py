"""YAML or SBML in, a checked and immutable `Model` out."""

from __future__ import annotations

from os import PathLike, fspath
from pathlib import Path

from epiderive.model import limits
from epiderive.model.encoding import decoded, read_bytes
from epiderive.model.model import Model
from epiderive.model.problems import ModelError

__all__ = ["Model", "ModelError", "load", "loads"]


def load(path: str | PathLike[str]) -> Model:
    """Read a model file or an SBML file. Raises `ModelError`, which lists every mistake with its line."""
    return loads(decoded(read_bytes(Path(path), limits.SBML_BYTES), fspath(path)), path)


def loads(text: str, path: str | PathLike[str] = "model.yaml") -> Model:
    """Read a model from text. `path` names it in messages, and its stem is the model's name if it gives none."""
    from epiderive.model.reader import read_model

    return read_model(text, fspath(path))
