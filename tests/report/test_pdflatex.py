import re
import shutil
import subprocess
from pathlib import Path

import pytest
from reference import analysis_of, case, names

from epiderive import EpideriveError
from epiderive.pipeline import build
from epiderive.report.documents import documents
from epiderive.report.pdf import compile_pdf

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")

THESIS = r"""\documentclass[11pt]{report}
\usepackage[T1]{fontenc}
\usepackage[textwidth=14.5cm]{geometry}
\usepackage{amsmath, amssymb, amsthm, array, booktabs, graphicx, longtable}
\newtheorem{theorem}{Theorem}[chapter]
\begin{document}
\chapter{One}\graphicspath{{a/}}\input{a/report-body}
\chapter{Two}\input{b/report-body}
See \eqref{sirs_closed:R0}.
\end{document}
"""


def assert_clean(source):
    for _ in range(2):
        command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", source.name]
        run = subprocess.run(command, cwd=source.parent, capture_output=True, encoding="latin-1", timeout=120)
        assert run.returncode == 0, run.stdout[-1500:]
    assert not re.findall(r".*(?:undefined|multiply.defined|too large).*", run.stdout)
    assert not [box for box in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt(.*)", run.stdout) if float(box[0]) > 5]


@needs_tex
@pytest.mark.parametrize("name", names("core", "delay", "literature"))
def test_the_report_compiles_cleanly(name, tmp_path):
    (tmp_path / "report.tex").write_text(documents(analysis_of(name))["report.tex"], encoding="utf-8")
    assert_clean(tmp_path / "report.tex")


@needs_tex
def test_two_bodies_go_into_one_thesis(tmp_path):
    build(case("sirs_closed"), tmp_path / "a")
    build(case("sirs_logistic"), tmp_path / "b", figures=False)
    (tmp_path / "thesis.tex").write_text(THESIS)
    assert_clean(tmp_path / "thesis.tex")


@needs_tex
def test_the_users_text_stays_text_in_the_pdf(tmp_path):
    done = build(Path(__file__).with_name("awkward.yaml"), tmp_path / "a folder", figures=False, pdf=True)
    assert sorted(done.folder.iterdir()) == sorted(done.files)
    assert_clean(done.folder / "report.tex")
    if shutil.which("pdftotext"):
        text = subprocess.check_output(["pdftotext", done.folder / "report.pdf", "-"], encoding="utf-8")
        for words in (r"100% of R&D_1 costs $5 \input{x} <script>alert(1)</script> {{ 7*7 }} #1", r"\end{document}"):
            assert words.replace(" ", "") in "".join(text.split())


@needs_tex
def test_a_failure_of_pdflatex_is_quoted(tmp_path):
    (tmp_path / "report.tex").write_text(r"\documentclass{article}\begin{document}\nonsense\end{document}")
    with pytest.raises(EpideriveError, match="Undefined control sequence"):
        compile_pdf(tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["report.tex"]


def test_without_pdflatex_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(EpideriveError, match="apt install texlive"):
        build(case("sirs_closed"), tmp_path, figures=False, pdf=True)
    assert (tmp_path / "report.tex").exists()
