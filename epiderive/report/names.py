"""Names as a mathematician sets them: `beta_h`, `R0`, `k_max` and `x_hat` in LaTeX."""

from __future__ import annotations

import re
import unicodedata

_LOWER = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma tau"
_LETTERS = [*_LOWER.split(), "upsilon", "phi", "chi", "psi", "omega"]
# TeX has no commands for the letters that look Latin.
_LOOKS_LATIN = dict(
    zip(["omicron", "Alpha", "Beta", "Epsilon", "Zeta", "Eta", "Iota", "Kappa", "Mu", "Nu"], "oABEZHIKMN")
)
_LOOKS_LATIN |= {"Omicron": "O", "Rho": "P", "Tau": "T", "Chi": "X"}

_NAME_OF_LETTER = {chr(0x3B1 + i): name for i, name in enumerate(_LETTERS)}
_NAME_OF_LETTER |= {chr(0x391 + i): name.title() for i, name in enumerate(_LETTERS) if name != "varsigma"}
_NAME_OF_LETTER |= {"µ": "mu", "ϵ": "epsilon", "ϑ": "vartheta", "ϕ": "phi", "ϖ": "varpi", "ϱ": "varrho"}
GREEK_LETTERS = {letter: _LOOKS_LATIN.get(name, f"\\{name}") for letter, name in _NAME_OF_LETTER.items()}
GREEK_LETTERS["ε"] = r"\varepsilon"

_GREEK_WORDS = {name: f"\\{name}" for name in _NAME_OF_LETTER.values() if name not in _LOOKS_LATIN}
_GREEK_WORDS |= {"epsilon": r"\varepsilon", "varepsilon": r"\varepsilon", "varphi": r"\varphi", "lamda": r"\lambda"}
_GREEK_WORDS |= {"ell": r"\ell", **GREEK_LETTERS}
_ACCENTS = {"hat": r"\hat", "bar": r"\bar", "tilde": r"\tilde"}
_MARKS = {"star": r"\ast", "prime": r"\prime"}

# `beta1`, `betaH` and `N0`: an index that follows its letter without an underscore
_JOINED_INDEX = re.compile(rf"({'|'.join(sorted(_GREEK_WORDS, key=len, reverse=True))})([A-Z\d][A-Za-z\d]*)|(\D+)(\d+)")


def typeset_name(name: str) -> str:
    head, *indices = unicodedata.normalize("NFKC", name).split("_")
    if not head or not all(indices):
        return literal_name(name)
    if joined := _JOINED_INDEX.fullmatch(head):
        head, indices = joined[1] or joined[3], [joined[2] or joined[4], *indices]
    text = _GREEK_WORDS.get(head) or (head if len(head) == 1 and head.isascii() else _word(head, "it"))
    if indices and indices[-1] in _ACCENTS:
        text = f"{_ACCENTS[indices.pop()]}{{{text}}}"
    mark = _MARKS[indices.pop()] if indices and indices[-1] in _MARKS else ""
    if indices:
        text += f"_{{{','.join(map(_index, indices))}}}"
    return f"{text}^{{{mark}}}" if mark else text


def equilibrium_name(name: str) -> str:
    """Calligraphic, since `E` is so often a compartment."""
    return re.sub(r"^[A-Z](?=_|$)", r"\\mathcal{\g<0>}", typeset_name(name))


def literal_name(name: str) -> str:
    """The name letter for letter, for where `typeset_name` would make two names look alike."""
    return r"\_".join(_word(part, "it") if part else "" for part in name.split("_"))


def _index(index: str) -> str:
    """Short indices are italic, like the `hv` of a host and a vector, and words are upright."""
    if index in _GREEK_WORDS:
        return _GREEK_WORDS[index]
    return index if index.isascii() and not re.search(r"[A-Za-z]{3}", index) else _word(index, "rm")


def _word(word: str, shape: str) -> str:
    if word.isascii():
        return f"\\math{shape}{{{word}}}"
    if any(letter in GREEK_LETTERS for letter in word):
        return "{" + " ".join(GREEK_LETTERS.get(letter) or _word(letter, shape) for letter in word) + "}"
    return f"\\text{shape}{{{word}}}"
