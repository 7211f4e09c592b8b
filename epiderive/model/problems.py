"""Errors and warnings that show the user's own line and say what to do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from epiderive.errors import EpideriveError

_MOST_SHOWN = 50
_WIDEST_LINE = 160


class ModelError(EpideriveError):
    """A file cannot be read as it stands. The message lists everything that is wrong with it."""


class Mistake(Exception):
    """One fault in a piece of text, raised by code that need not know where the text came from."""

    def __init__(self, message: str, remedy: str = "", line: int | None = None) -> None:
        super().__init__(message)
        self.message, self.remedy, self.line = message, remedy, line


@dataclass(frozen=True)
class _Remark:
    line: int
    message: str
    remedy: str


class Problems:
    """Collects what is wrong with one file, so that all of it is reported at once."""

    def __init__(self, path: str, text: str = "") -> None:
        self.path = path
        self.lines = text.split("\n")
        self._errors: dict[_Remark, None] = {}
        self._warnings: dict[_Remark, None] = {}

    def error(self, line: int, message: str, remedy: str = "") -> None:
        self._errors[_Remark(line, message, remedy)] = None
        if len(self._errors) >= _MOST_SHOWN:
            raise ModelError(f"{self._report()}\nReading stopped here.")

    def warn(self, line: int, message: str, remedy: str = "") -> None:
        self._warnings[_Remark(line, message, remedy)] = None

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Record a `Mistake` raised in the block as an error at `line`, and carry on after the block."""
        try:
            yield
        except Mistake as mistake:
            self.error(mistake.line or line, mistake.message, mistake.remedy)

    def raise_errors(self) -> None:
        if self._errors:
            raise ModelError(self._report())

    def fatal(self, line: int, message: str, remedy: str = "") -> ModelError:
        """The exception for an error after which reading cannot go on."""
        self.error(line, message, remedy)
        return ModelError(self._report())

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._shown(self._warnings, "warning"))

    @property
    def remarks(self) -> list[str]:
        """The warnings without their places."""
        return [warning.message for warning in sorted(self._warnings, key=lambda warning: warning.line)]

    def _report(self) -> str:
        errors = self._shown(self._errors, "error")
        return "\n\n".join([*errors, f"{len(errors)} errors in {self.path}."] if len(errors) > 1 else errors)

    def _shown(self, remarks: Iterable[_Remark], kind: str) -> list[str]:
        shown = []
        for remark in sorted(remarks, key=lambda remark: remark.line):
            parts = [f"{self.path}:{remark.line}: {kind}: {remark.message}"]
            if 0 < remark.line <= len(self.lines) and (text := self.lines[remark.line - 1].strip()):
                parts.append(f"  {remark.line} | {shortened(text, _WIDEST_LINE)}")
            if remark.remedy:
                parts.append(f"  {remark.remedy}")
            shown.append("\n".join(map(_printable, parts)))
        return shown


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def shortened(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def quoted(text: object) -> str:
    return f"`{shortened(str(text))}`"


def listed(words: Iterable[object], most: int = 15) -> str:
    names = [str(word) for word in words]
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is likeliest a misspelling of."""
    from difflib import get_close_matches

    plain = {choice.lower().replace("_", ""): choice for choice in reversed(list(choices))}
    matches = get_close_matches(word[:100].lower().replace("_", ""), plain, n=1, cutoff=0.7)
    return plain[matches[0]] if matches else None


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    known = list(choices)
    match = closest(word, known)
    return f"Did you mean `{match}`?" if match else otherwise or f"Choose from: {listed(known)}."
