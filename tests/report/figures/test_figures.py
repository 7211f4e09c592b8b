import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from reference import analysis_of, case

from epiderive.analysis import analyse
from epiderive.model import load, loads
from epiderive.report import figures
from epiderive.report.figure import Undrawn
from epiderive.report.figures import draw_figures

SIS = """
compartments: [S, I]
parameters: {beta: 2, gamma: 1}
flows:
  - S -> I: beta*S*I
  - I -> S: gamma*I
"""


def kinds(found):
    return {figure.kind for figure in found.drawn}


@pytest.mark.parametrize(
    "name, wanted",
    [
        ("sirs_closed", {"flow_diagram", "bifurcation", "regime_map", "time_course", "phase_portrait"}),
        ("logistic_delay", {"time_course", "delay_courses", "delay_roots"}),
        ("sidarthe", {"flow_diagram", "time_course"}),
    ],
)
def test_each_figure_that_applies_is_saved_in_both_formats(name, wanted, tmp_path):
    found = draw_figures(analysis_of(name), tmp_path)
    assert (kinds(found) - {"sensitivity"}, found.undrawn) == (wanted, ())
    assert {path.name for path in tmp_path.iterdir()} == {f"{f.stem}.{e}" for f in found.drawn for e in ("pdf", "svg")}
    for figure in found.drawn:
        assert figure.width <= 6.3
        assert ElementTree.parse(tmp_path / f"{figure.stem}.svg").getroot().tag.endswith("svg")
        assert b"/Type3" not in (tmp_path / f"{figure.stem}.pdf").read_bytes()


def test_the_bytes_depend_on_neither_the_hash_seed_nor_the_users_settings(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    ours.mkdir()
    theirs.mkdir()
    with matplotlib.rc_context({"lines.linewidth": 9, "text.usetex": True, "savefig.bbox": "tight"}):
        draw_figures(analysis_of("sirs_closed"), ours)
        assert matplotlib.rcParams["lines.linewidth"] == 9
    script = (
        "import sys, pathlib, epiderive; from epiderive.report.figures import draw_figures;"
        "draw_figures(epiderive.analyse(epiderive.load(sys.argv[1])), pathlib.Path(sys.argv[2]));"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7", "PATH": ""}  # and so no Graphviz but the wheel's
    subprocess.run([sys.executable, "-c", script, case("sirs_closed"), theirs], check=True, env=environment)
    assert {p.name: p.read_bytes() for p in ours.iterdir()} == {p.name: p.read_bytes() for p in theirs.iterdir()}


def test_a_model_without_values_still_has_its_flow_diagram(tmp_path):
    found = draw_figures(analyse(loads(SIS.replace("{beta: 2, gamma: 1}", "[beta, gamma]"))), tmp_path)
    assert (kinds(found), found.undrawn) == ({"flow_diagram"}, (Undrawn("time_course", "no_values"),))


def test_a_solution_that_blows_up_is_reported_and_the_rest_is_drawn(tmp_path):
    text = SIS + "  - -> S: S^2\ninitial: {S: 9, I: 0}\ntime: 5\n"
    found = draw_figures(analyse(loads(text)), tmp_path)
    assert "flow_diagram" in kinds(found)
    assert [(u.kind, u.reason, u.scenario) for u in found.undrawn] == [("time_course", "simulation_failed", "default")]


def test_a_fault_in_one_figure_costs_only_that_figure(tmp_path, monkeypatch):
    def broken(*arguments):
        raise ValueError("no room\nat all")

    monkeypatch.setattr(figures, "flow_diagram", broken)
    found = draw_figures(replace(analysis_of("sidarthe"), reproduction=None), tmp_path)
    assert "time_course" in kinds(found)
    assert found.undrawn == (Undrawn("flow_diagram", "failed", None, "no room"),)


def test_markup_in_the_model_breaks_no_figure(tmp_path):
    found = draw_figures(analyse(load(Path(__file__).parents[1] / "awkward.yaml")), tmp_path)
    assert found.drawn and not found.undrawn
    assert not any("<script" in path.read_text(encoding="utf-8") for path in tmp_path.glob("*.svg"))


def test_scenarios_whose_names_look_alike_get_files_of_their_own(tmp_path):
    text = "compartments: [N]\nparameters: {r: 1}\nequations: {N: -r*N}\ninitial: {N: 1}\ntime: 1\nscenarios:\n"
    text += "".join(f"  {name}: {{time: 2}}\n" for name in ("Défault", "β", "a.b"))
    stems = [figure.stem for figure in draw_figures(analyse(loads(text)), tmp_path).drawn]
    assert len({stem.lower() for stem in stems}) == 4
    assert all(re.fullmatch(r"[a-z0-9_-]+", stem) for stem in stems)
