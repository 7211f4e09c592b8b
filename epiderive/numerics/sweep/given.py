"""Parameter sets that the user supplies, as a CSV file or as arrays."""

from __future__ import annotations

import codecs
import csv
import hashlib
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from epiderive.errors import EpideriveError
from epiderive.numerics.generated import Array
from epiderive.numerics.sweep.design import BLOCK, Design

Limits = Callable[[str], tuple[float, float]]  # of a parameter; raises if there is none of that name


def from_arrays(sets: Mapping[str, Any]) -> Design:
    try:
        table = np.column_stack([np.asarray(column, float) for column in sets.values()])
    except (TypeError, ValueError):
        table = np.empty((0, 0))
    if not len(table) or table.shape[1] != len(sets):
        raise EpideriveError("`sets` must give each parameter a list of numbers, all of one length.")
    return _design(tuple(sets), lambda: (table[first : first + BLOCK] for first in range(0, len(table), BLOCK)))


def from_file(path: Path, limits: Limits) -> Design:
    """A header of parameter names, then a set on each line. The whole file is checked before anything is solved."""
    line, header, _ = next(_records(path), (1, [], ","))
    # A data frame's index, or a spreadsheet's empty margin, is a column without a name.
    columns = {place: name for place, name in enumerate(header) if name}
    names = tuple(columns.values())
    try:
        if not names or len(set(names)) < len(names):
            raise EpideriveError("the first line must name each parameter once, like: beta,gamma")
        ranges = [limits(name) for name in names]
    except EpideriveError as error:
        raise EpideriveError(f"{path}:{line}: {error}") from None

    def numbers() -> Iterator[float]:
        for line, cells, delimiter in islice(_records(path), 1, None):
            if len(cells) <= max(columns) or any(cells[len(header) :]):
                raise EpideriveError(f"{path}:{line}: expected one value for each of {', '.join(names)}.")
            for (place, name), (lower, upper) in zip(columns.items(), ranges):
                value = _number(cells[place], delimiter)
                if not (isfinite(value) and lower <= value <= upper):
                    wanted = f"a number from {lower:g} to {upper:g}"
                    raise EpideriveError(f"{path}:{line}: {name} is {cells[place]!r}. It must be {wanted}.")
                yield value

    def blocks() -> Iterator[Array]:
        stream = numbers()
        while len(block := np.fromiter(islice(stream, BLOCK * len(names)), float)):
            yield block.reshape(-1, len(names))

    design = _design(names, blocks)
    if not design.size:
        raise EpideriveError(f"{path}: there are no parameter sets. Add one on each line below the header.")
    return design


def _design(names: tuple[str, ...], blocks: Callable[[], Iterator[Array]]) -> Design:
    digest, size = hashlib.sha256(), 0
    least, most = np.full(len(names), np.inf), np.full(len(names), -np.inf)
    for block in blocks():
        digest.update(block.tobytes())
        size += len(block)
        least, most = np.minimum(least, block.min(axis=0)), np.maximum(most, block.max(axis=0))
    settings = {"method": "given", "size": size, "vary": list(names), "sets": digest.hexdigest()}
    return Design(names, size, tuple(zip(least.tolist(), most.tolist())), (False,) * len(names), settings, blocks)


def _records(path: Path) -> Iterator[tuple[int, list[str], str]]:
    """The number, cells and delimiter of each line that is not blank or a comment, however a spreadsheet saved it."""
    with path.open("rb") as raw:
        wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as file:
        opening = []
        for line in file:  # comments end at the header, since a spreadsheet's errors start with # too
            opening.append("" if line.lstrip().lower().startswith(("#", "sep=")) else line)
            if opening[-1].strip():
                break
        # A lone column has no delimiter, and so may have decimal commas.
        delimiter = next((mark for mark in ",\t;" if mark in "".join(opening[-1:])), ";")
        reader = csv.reader(chain(opening, file), delimiter=delimiter, skipinitialspace=True)
        try:
            for record in reader:
                cells = [cell.strip() for cell in record]
                if any(cells):
                    yield reader.line_num, cells, delimiter
        except csv.Error as error:
            raise EpideriveError(f"{path}:{reader.line_num}: {error}. Save the file as CSV.") from None


def _number(cell: str, delimiter: str) -> float:
    try:
        return float(cell if delimiter == "," else cell.replace(",", "."))
    except ValueError:
        return np.nan
