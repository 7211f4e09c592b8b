"""The `latex:` override: a symbol written with letters, accents, fonts and scripts, and nothing else."""

from __future__ import annotations

import re

from epiderive.model.problems import Mistake, did_you_mean, quoted
from epiderive.model.tokens import normalised

_LONGEST = 120
_GREEK = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa varkappa lambda mu nu xi pi
    varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
_SIGNS = """ell hbar imath jmath infty partial nabla prime ast star dagger ddagger circ bullet cdot times pm mp to
    rightarrow leftarrow uparrow downarrow langle rangle sim le ge leq geq min max"""
_OF_ONE = """hat widehat tilde widetilde bar overline underline dot ddot vec check breve acute grave sqrt
    mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak boldsymbol text textrm operatorname"""
# Each allowed command, with the number of its arguments.
_COMMANDS = {
    **dict.fromkeys([*_GREEK.split(), *_SIGNS.split(), ",", ";", "!"], 0),
    **dict.fromkeys(_OF_ONE.split(), 1),
    "frac": 2,
}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_PLAIN = re.compile(r"[A-Za-z0-9+\-*/=,.()]")
_EXAMPLE = r"Write a symbol such as `\beta_{h}`, `\hat{S}` or `\mathcal{R}_0`."


def checked_latex(text: str) -> str:
    """`text` without surrounding dollar signs, if it is well-formed mathematics made of allowed commands."""
    if not text.isprintable():
        raise Mistake("a backslash in double quotes is a YAML escape", "Put LaTeX in 'single quotes', or in none.")
    text = text[1:-1].strip() if len(text) > 2 and text[0] == text[-1] == "$" else text
    text = re.sub(r"[^ -~]", lambda match: _greek(match[0]), text).strip()
    if not 0 < len(text) <= _LONGEST:
        raise Mistake(f"`latex` takes 1 to {_LONGEST} characters", _EXAMPLE)
    tokens = _TOKEN.findall(text)[::-1]
    _sequence(tokens)
    if tokens or text[0] in "^_'":
        raise _malformed()
    return text


def _greek(character: str) -> str:
    return f"\\{name} " if (name := normalised(character)) in _GREEK.split() else character


def _malformed() -> Mistake:
    return Mistake("this LaTeX has an unmatched brace, a missing argument or a doubled script", _EXAMPLE)


def _sequence(tokens: list[str]) -> None:
    """Consume `tokens`, which are in reverse order, up to a closing brace."""
    scripts = ""
    while tokens and tokens[-1] != "}":
        if tokens[-1] in "^_'":
            script = tokens.pop()
            if script.replace("'", "^") in scripts or (script != "_" and "'" in scripts[:-1]):
                raise _malformed()
            scripts = scripts.removesuffix("'") + script if script != "_" else scripts + script
            if script != "'":
                _atom(tokens, argument=True)
        else:
            scripts = ""
            _atom(tokens)


def _atom(tokens: list[str], argument: bool = False) -> None:
    token = tokens.pop() if tokens else "}"
    if token == "{":
        _sequence(tokens)
        if not tokens:
            raise _malformed()
        tokens.pop()
    elif token[0] == "\\":
        _command(token[1:], tokens, argument)
    elif token in "}^_'":
        raise _malformed()
    elif not _PLAIN.fullmatch(token):
        raise Mistake(f"`latex` admits mathematics only, not {quoted(token)}", _EXAMPLE)


def _command(name: str, tokens: list[str], argument: bool) -> None:
    if name not in _COMMANDS:
        remedy = did_you_mean(f"\\{name}", [f"\\{command}" for command in _COMMANDS], _EXAMPLE)
        raise Mistake(f"`latex` admits mathematics only, and `\\{name}` is not among its commands", remedy)
    if argument and (_COMMANDS[name] or name in ("min", "max", ",", ";", "!")) and name[:4] not in ("math", "text"):
        raise Mistake(f"`\\{name}` needs braces around it here", f"Write `{{\\{name}...}}`.")
    before = tokens.copy()
    for _ in range(_COMMANDS[name]):
        _atom(tokens, argument=True)
    if name.startswith("text") and any(token[0] in "\\^_" for token in before[len(tokens) :]):
        raise Mistake(f"`\\{name}` holds plain words only", _EXAMPLE)
