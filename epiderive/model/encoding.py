"""The text of a file, however an editor saved it."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from epiderive.model.problems import ModelError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SPACES = re.compile("[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_LINE_ENDS = re.compile("\r\r?\n|[\r\x0b\x0c\x85\u2028\u2029]")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise ModelError(f"{path}: error: there is no such file\n  {_near(path)}") from None
    except OSError as error:
        raise ModelError(f"{path}: error: cannot read this: {error.strerror}") from None
    if len(content) > limit:
        raise ModelError(f"{path}: error: the file is larger than the limit of {limit:,} bytes")
    return content


def _near(path: Path) -> str:
    # Notepad adds `.txt` and Windows hides it.
    for suffix in (".yaml", ".yml", ".txt", ".xml"):
        if (other := path.with_name(path.name + suffix)).is_file():
            return f"Did you mean {other}?"
    return "Check the name and the folder. `epiderive examples` has models to start from."


def decoded(content: bytes, path: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252."""
    encodings = [name for mark, name in _MARKS.items() if content.startswith(mark)][:1]
    if not encodings and content.count(0) > len(content) // 4:
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ModelError(
        f"{path}: error: this is not a text file in UTF-8, UTF-16 or Windows-1252\n  Save it as plain text, in UTF-8."
    )


def tidied(text: str) -> str:
    """`text` with plain line ends and spaces, and without the invisible marks that pasting brings."""
    return _INVISIBLE.sub("", _SPACES.sub(" ", _LINE_ENDS.sub("\n", text))).removesuffix("\x1a")
