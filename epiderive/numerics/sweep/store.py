"""A sweep's folder. Rows are appended in order, so whatever an interruption leaves is the start of the whole table."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from epiderive.errors import EpideriveError

ROWS, SETTINGS, CORRELATIONS, PLOT = FILES = "sweep.csv", "sweep.json", "prcc.csv", "sweep.png"


def csv_line(cells: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def open_rows(
    folder: Path, settings: Mapping[str, Any], header: list[str], chunk: int, size: int, overwrite: bool
) -> tuple[BinaryIO, int]:
    """The table, open for more rows, and the number that it keeps from an earlier run with the same settings."""
    rows, record = folder / ROWS, folder / SETTINGS
    text = json.dumps(settings, indent=2, ensure_ascii=False) + "\n"
    same = record.exists() and record.read_bytes() == text.encode()
    if not (same or overwrite) and any((folder / name).exists() for name in FILES):
        raise EpideriveError(
            f"{folder}: holds a different sweep. Choose another folder, or replace it with --overwrite."
        )
    folder.mkdir(parents=True, exist_ok=True)
    first = csv_line(header).encode()
    kept, length = _intact(rows, first, chunk, size) if same and not overwrite and rows.exists() else (0, 0)
    if kept < size:
        for name in (CORRELATIONS, PLOT):
            (folder / name).unlink(missing_ok=True)
    file = rows.open("ab")
    file.truncate(length)
    if not length:
        file.write(first)
    if not same:
        record.write_bytes(text.encode())
    return file, kept


def _intact(path: Path, header: bytes, chunk: int, size: int) -> tuple[int, int]:
    """The number of rows in the whole chunks at the start of the file, and the length of the file up to their end."""
    with path.open("rb") as file:
        if not header.startswith(first := file.readline()):
            raise _edited(path, 1)
        kept = 0, len(first) if first == header else 0
        length = len(first)
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n") or b"\0" in line:  # cut short by a crash
                break
            if number > size or not line.startswith(b"%d," % number):
                raise _edited(path, number + 1)
            length += len(line)
            if number % chunk == 0 or number == size:
                kept = number, length
    return kept


def _edited(path: Path, line: int) -> EpideriveError:
    return EpideriveError(f"{path}:{line}: was changed since the sweep wrote it. Move it away, or use --overwrite.")
