"""Writing to the terminal, and to a single file."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path

from epiderive.errors import EpideriveError


def say(text: str) -> None:
    """Print text that may hold letters which the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(warning, end="\n\n", file=sys.stderr)


def save(text: str, out: Path, source: Path) -> None:
    """Write `out` whole or not at all, and never over the file that it was made from."""
    if out.is_dir():
        raise EpideriveError(f"{out}: this is a folder. Give --out the name of a file.")
    if out.exists() and out.samefile(source):
        raise EpideriveError(f"{out}: this is the file being read. Give --out another name.")
    if out.exists() and not out.is_file():  # a pipe or a device must stay what it is
        out.write_bytes(text.encode())
        return
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{out.name}.partial")
    try:
        partial.write_bytes(text.encode())
        partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)
