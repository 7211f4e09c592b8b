"""How wide LaTeX sets a formula, in ems, near enough to decide where to break it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\S")
_SCRIPT = 0.76  # a script's letters are 70% as tall, but wider for their height

# Computer Modern's widths, rounded up. Those of operators include the space around them.
_GROUPS = {
    0.0: r"\left \right \bigl \bigr \mathit \mathrm \mathbf \mathcal \text \textit \textrm \hat \bar \tilde & "
    r"\displaystyle \allowbreak",
    0.17: r"\,",
    0.3: r". \lvert \rvert \prime",
    0.4: r"( ) [ ] i l t \iota \\",
    0.48: r", c e j o r s b g q \epsilon \varepsilon \ell",
    0.52: r"0 1 2 3 4 5 6 7 8 9 / a d k p v y z I \ast \{ \} \theta \xi \zeta \delta \rho",
    0.9: r"m w H K N R U V X Y \sqrt",
    1.08: r"M W \quad \infty",
    1.23: r"+ - \times \pm",
    1.34: r"= < > \le \ge \ne \to \approx \in \mapsto \dots",
    1.7: r"\exp \log \sin \cos \tan \min",
    2.1: r"\max \qquad",
    3.0: r"\arccos \arcsin \arctan",
}
_WIDTHS = {token: ems for ems, tokens in _GROUPS.items() for token in tokens.split()}


@lru_cache(maxsize=4096)
def width(tex: str) -> float:
    return _group(iter(_TOKEN.findall(tex)), in_script=False)


def prose_width(text: str) -> float:
    """The same for LaTeX text with formulas between dollars."""
    parts = re.split(r"(?<!\\)\$", text)
    words = re.sub(r"\\ref\{[^}]*\}|\\[A-Za-z]+", "x", "".join(parts[::2]))
    letters = sum(0.8 if c.isupper() or c in "mw%&" else 0.5 if c.isascii() else 1.0 for c in words if c not in "{}\\")
    return letters + sum(map(width, parts[1::2]))


def _group(tokens: Iterator[str], in_script: bool) -> float:
    total = script = 0.0
    for token in tokens:
        if token == "}":
            break
        if token in "^_":
            # A subscript and a superscript share their room.
            script = max(script, 0.06 + _SCRIPT * _item(next(tokens, ""), tokens, True))
        else:
            total += script + _item(token, tokens, in_script)
            script = 0.0
    return total + script


def _item(token: str, tokens: Iterator[str], in_script: bool) -> float:
    if token == "{":
        return _group(tokens, in_script)
    if token in (r"\frac", r"\dfrac"):
        return 0.3 + max(_item(next(tokens, ""), tokens, in_script) for _ in range(2))
    if token in (r"\left", r"\right"):
        return 0.5
    if token in ("+", "-") and in_script:
        return 0.8
    return _WIDTHS.get(token, 0.8 if token.lstrip("\\")[:1].isupper() else 0.62)
