"""A YAML parser's complaint, put as what the user should change."""

from __future__ import annotations

import re
from typing import Any

from epiderive.model.problems import Mistake

_SLIPS = (
    (r"^\s*[–—−•]\s", "Start a list item with a plain hyphen: `- `."),
    (r"^\s*-(->|[^\s>-])", "Put a space after the hyphen that starts a list item."),
    (r"^[^:#]*:[^\s:][^:]*$", "Put a space after the colon."),
    (r"^[^:#]*[^<>=!:]=[^=:][^:]*$", "Write `name: value`, with a colon in place of `=`."),
    (r":\s+-\s", "Remove the space after the leading minus sign, or start the list on the next line."),
    (r":\s+\[.*\]\s*[^\s#,}\]]", "Use round brackets in a formula, or put the whole of it in quotes."),
    (r'"[^"]*\\', "Put text with a backslash in 'single quotes'."),
    (r"^[^{\[#]*:\s[^{\['\"#]*:(\s|$)", "Put text that holds a colon in quotes, and each entry on a line of its own."),
    (r":\s+([%@`*&!|>]|\{\{)", "Put text that starts with a sign in quotes."),
    (r"^\s*(%|//)", "Start a comment with `#`."),
)


def explained(error: Any, text: str) -> Mistake:
    if not hasattr(error, "problem_mark"):
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return Mistake("this line holds a control character", "Type the line afresh.", line)
    lines = text.split("\n")
    context, problem = error.context or "", error.problem or ""
    found = min((error.problem_mark or error.context_mark).line, len(lines) - 1)
    began = error.context_mark.line if error.context_mark else found
    message = f"this is not valid YAML: {problem}"
    if "flow" in context:
        remedy = "Close each [ and {, put commas between entries, and quote text that holds any of : , [ ] { }."
        return Mistake(message, remedy, (began if error.context_mark else found) + 1)
    if "quoted scalar" in context and "escape" not in problem:
        return Mistake("a quotation mark is never closed", "Close it, or remove it.", began + 1)
    if "simple key" in context:
        found = began
    # A line without its colon runs on into the next, which is where the parser stops.
    above = next((i for i in reversed(range(found)) if lines[i].strip()[:1] not in ("", "#")), found)
    for line in (found, above) if "mapping values" in problem else (found,):
        for pattern, remedy in _SLIPS:
            if re.search(pattern, lines[line][:300]):
                return Mistake(message, remedy, line + 1)
    remedy = "Check that this line and the one above each have a colon, and that entries of one section line up."
    return Mistake(message, remedy, found + 1)
