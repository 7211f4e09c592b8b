"""A build, stage by stage."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from epiderive.analysis import analyse
from epiderive.analysis.results import Analysis
from epiderive.codegen import generate_module
from epiderive.model import load
from epiderive.report.analysis_json import analysis_json
from epiderive.report.documents import documents
from epiderive.report.figure import Figures
from epiderive.report.folder import OutputFolder
from epiderive.report.pdf import compile_pdf
from epiderive.report.templates import template_folder


@dataclass(frozen=True)
class Build:
    """What a build found, and what it wrote."""

    analysis: Analysis = field(repr=False)
    folder: Path
    files: tuple[Path, ...]
    figures: Figures = field(repr=False)
    set_aside: tuple[Path, ...] = field(repr=False)  # the new names of the user's own files that were in the way


def build(
    path: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    figures: bool = True,
    pdf: bool = False,
    templates: str | PathLike[str] | None = None,
    budget: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> Build:
    """Analyse the model file at `path`, and write the reports, `analysis.json` and a NumPy module into `out`.

    `out` defaults to `out/<the model's name>`. Files in the folder `templates` replace the built-in templates of the
    same names. `budget` multiplies every step's limits, and `progress` is called with each step's name.
    """
    announce = progress or (lambda step: None)
    overrides = template_folder(templates)
    model = load(path)
    with OutputFolder(Path("out", model.name) if out is None else Path(out), Path(path)) as folder:
        analysis = analyse(model, budget=budget, progress=progress)
        announce("code")
        folder.write({f"{model.name}.py": generate_module(analysis.system, analysis, overrides)})
        announce("figures")
        drawn = _draw(analysis, folder.staging / "figures") if figures else Figures()
        announce("reports")
        folder.write({"analysis.json": analysis_json(analysis)})
        folder.write(documents(analysis, drawn, folder.staging / "figures", overrides))
    if pdf:
        announce("pdf")
        folder.files.append(compile_pdf(folder.path))
    return Build(analysis, folder.path, tuple(folder.files), drawn, tuple(folder.set_aside))


def _draw(analysis: Analysis, folder: Path) -> Figures:
    from epiderive.report.figures import draw_figures  # matplotlib takes longer to import than most analyses take

    folder.mkdir()
    return draw_figures(analysis, folder)
