"""Formulas as people type or paste them, turned into plain tokens."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from epiderive.model import limits
from epiderive.model.problems import Mistake, quoted

WORDS = ("and", "or", "not", "True", "False")

_SIGNS = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑‒﹣－", "-"),
        **dict.fromkeys("×·⋅∙∗•\u2062", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("→⟶➔➝⇒⟹", "->"),
        **dict.fromkeys("’′´ʹ", "'"),
        **dict.fromkeys("≤⩽", "<="),
        **dict.fromkeys("≥⩾", ">="),
        **dict.fromkeys("↔⇄⇌", "<->"),
        **dict(zip("←≠ˆ∞√\u2061", ("<-", "!=", "^", "inf", "sqrt", ""))),
        **dict(zip("ßɛɣɑ∆", "βεγαΔ")),  # look-alikes that stand in for Greek letters
    }
)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+(?:[·˙][⁰¹²³⁴-⁹]+)?")
_SUBSCRIPT = re.compile("_?([₀-₉ₐ-ₜᵢ-ᵪⱼ]+)")
_FRACTION = re.compile("(?<![0-9])[¼-¾⅐-⅞]")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[<>=!]=|\S)"
)
_SEPARATED = re.compile(r"(?<![\w.])(?:[0-9]+(?:[.,'_][0-9]+| [0-9]{3}(?![0-9]))+)")
_FLAT_EXPONENT = re.compile(r"(?:^|[\d.] ?\* ?)10(-\d\d?)(?![\w.])")


class Token(NamedTuple):
    kind: str  # number, name, sign or end
    text: str
    start: int


def normalised(text: str) -> str:
    """`text` with typographic signs and Greek letters spelt as on a keyboard.

    >>> normalised("β₁·S×I² − μ")
    'beta_1*S*I^2 - mu'
    """
    if not text.isascii():
        text = _SUPERSCRIPT.sub(_exponent, _SUBSCRIPT.sub(r"_\1", text))
        text = _FRACTION.sub(lambda match: f"({unicodedata.normalize('NFKC', match[0])})", text)
        text = "".join(map(_spelt, unicodedata.normalize("NFC", text)))
    return " ".join(text.split())


def _exponent(match: re.Match[str]) -> str:
    return "^" + unicodedata.normalize("NFKC", re.sub("[·˙]", ".", match[0]))


def _spelt(character: str) -> str:
    # Flattened, 1½ would be 11/2 and x⁻ᵃ would be x-a. Left alone, they are refused.
    if character.isascii() or unicodedata.decomposition(character).startswith(("<fraction>", "<super>")):
        return character
    plain = unicodedata.normalize("NFKC", character.translate(_SIGNS)).translate(_SIGNS)
    greek = _GREEK.fullmatch(unicodedata.name(plain, "")) if len(plain) == 1 else None
    if not greek:
        return plain
    letter = greek[2].lower().replace("lamda", "lambda")
    return letter if greek[1] == "SMALL" else letter.capitalize()


def identifier(text: str) -> str:
    """The nearest thing to `text` that is made of ASCII letters, digits and underscores."""
    plain = unicodedata.normalize("NFKD", normalised(text))
    return "_".join(re.findall(r"[A-Za-z0-9_]+", "".join(c for c in plain if not unicodedata.combining(c))))


def is_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text)) and text not in (*WORDS, "t") and len(text) <= limits.NAME_LENGTH


def declared_name(text: str) -> str:
    """The name that a key declares. `N(t)` declares `N`."""
    name = normalised(text).removesuffix("(t)")
    if is_name(name):
        return name
    if name == "t":
        raise Mistake("`t` is time, and cannot be declared", "Choose another name, such as `T` or `t_0`.")
    if name in WORDS:
        raise Mistake(f"`{name}` is a word of conditions, and cannot be declared", "Choose another name.")
    if len(name) > limits.NAME_LENGTH:
        raise Mistake(f"{quoted(name)} is longer than the limit of {limits.NAME_LENGTH} characters for a name")
    if re.fullmatch(r"\w+ ?[:=].+", name):
        raise Mistake(f"{quoted(text)} is not a name", "Write `name: value`, with a space after the colon.")
    example = f", such as `{identifier(name)}`" if is_name(identifier(name)) else ""
    remedy = f"A name is a Latin or Greek letter followed by letters, digits and underscores{example}."
    raise Mistake(f"{quoted(text)} is not a name", remedy)


def tokenised(text: str) -> list[Token]:
    """The tokens of normalised text, closed by one of kind `end`."""
    tokens = [Token(match.lastgroup or "", match[0], match.start()) for match in _TOKEN.finditer(text)]
    if len(tokens) > limits.FORMULA_TOKENS:
        raise Mistake(f"the formula is longer than the limit of {limits.FORMULA_TOKENS:,} names, numbers and signs")
    for match in _SEPARATED.finditer(text):
        _refuse_separators(match[0], text[: match.start()])
    if flat := _FLAT_EXPONENT.search(text):
        remedy = f"Write `10^{flat[1]}`, or put spaces around the minus if it is a subtraction."
        raise Mistake(f"`10{flat[1]}` looks like a power of ten that lost its superscript", remedy)
    return [*tokens, Token("end", "", len(text))]


def _refuse_separators(number: str, before: str) -> None:
    marks = re.findall(r"\D", number)
    if marks == ["."]:
        return
    digits, pointed = re.sub(r"\D", "", number), number.replace(",", ".")
    arguments = " Between two arguments, put a space after the comma." * bool(
        "," in marks and re.search(r"\w\(", before)
    )
    if marks == [","] and re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        message = f"the comma in {quoted(number)} could be a decimal comma or a thousands separator"
        raise Mistake(message, f"Write {quoted(digits)} or {quoted(pointed)}.{arguments}")
    if marks == [","]:
        raise Mistake(f"{quoted(number)} has a decimal comma", f"Write {quoted(pointed)}, with a point.{arguments}")
    grouped = len(set(marks)) == 1 and re.fullmatch(r"\d{1,3}(\D\d{3})+", number)
    remedy = f"Write {quoted(digits)} if that is meant." if grouped else "Write digits with one decimal point at most."
    raise Mistake(f"{quoted(number)} seems to have a thousands separator or a decimal comma", remedy + arguments)
