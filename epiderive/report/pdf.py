"""Compiling `report.tex` with pdflatex."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from epiderive.errors import EpideriveError

_INSTALL = (
    "Install TeX Live, MacTeX or MiKTeX. On Debian and Ubuntu:\n"
    "    sudo apt install texlive-latex-base texlive-latex-recommended texlive-fonts-recommended lmodern\n"
    "Or upload the folder to Overleaf."
)
_MOST_RUNS = 4  # references and the widths of long tables settle within this many
_SECONDS = 300


def compile_pdf(folder: Path) -> Path:
    """Turn `folder`/report.tex into report.pdf beside it, and leave nothing else there."""
    source = folder / "report.tex"
    program = shutil.which("pdflatex")
    if program is None:
        raise EpideriveError(f"Wrote {source}, but --pdf needs pdflatex, which is not on the PATH.\n{_INSTALL}")
    with tempfile.TemporaryDirectory(prefix=".epiderive-", dir=folder) as name:
        scratch = Path(name)
        for _ in range(_MOST_RUNS):
            if "Rerun" not in _run(program, source, scratch):
                break
        return (scratch / "report.pdf").replace(folder / "report.pdf")


def _run(program: str, source: Path, scratch: Path) -> str:
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", f"-output-directory={scratch.name}"]
    try:
        run = subprocess.run(
            [program, *options, source.name],
            cwd=source.parent,
            env={"max_print_line": "1000", **os.environ},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise EpideriveError(f"Wrote {source}, but pdflatex did not finish it in {_SECONDS} seconds.") from None
    log = run.stdout.decode(errors="replace")
    if run.returncode:
        start = log.find("\n!")
        complaint = "\n".join(
            (log[start + 1 :] if start >= 0 else run.stderr.decode(errors="replace")).splitlines()[:8]
        )
        remedy = _INSTALL if re.search(r"not found|not loadable", complaint) else "Mend the template or the text there."
        raise EpideriveError(f"Wrote {source}, but pdflatex stopped:\n{complaint}\n{remedy}")
    return log
