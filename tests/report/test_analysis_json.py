import json
import keyword
import re
from pathlib import Path

import pytest
from reference import analysis_of, expected, names

from epiderive.report.analysis_json import analysis_json


def document_of(name):
    return json.loads(analysis_json(analysis_of(name)), parse_constant=pytest.fail)


def names_in(value):
    return set(re.findall(r"(?<![\w.])[^\W\d]\w*+(?!\()", json.dumps(value, ensure_ascii=False)))


@pytest.mark.parametrize("name", names("core", "delay", "literature"))
def test_formulas_use_only_what_the_file_defines(name):
    document = document_of(name)
    known = {"null", "pi", *keyword.kwlist}
    known = known.union(*(document[key] for key in ("parameters", "initial_constants", "abbreviations", "thresholds")))
    assert names_in([document["thresholds"], [row["when"] for row in document["regimes"]]]) <= known
    for equilibrium in document["equilibria"]:
        local = {*document["states"], *(root["symbol"] for root in equilibrium["roots"])}
        parts = [equilibrium[key] for key in ("coordinates", "exists", "stable", "characteristic_factors")]
        assert names_in([*parts, [root["coefficients"] for root in equilibrium["roots"]]]) <= known | local


def test_a_scenario_holds_the_reference_numbers():
    document, reference = document_of("sveis_newborn"), expected("sveis_newborn")
    assert (document["format"], document["states"]) == (1, reference["states"])
    for name, wanted in reference["scenarios"].items():
        scenario = document["scenarios"][name]
        assert scenario["R0"] == pytest.approx(wanted["R0"])
        found = sorted((list(e["point"].values()), e["eigenvalues"][0][0]) for e in scenario["equilibria"])
        points = sorted((e["point"], e["abscissa"]) for e in wanted["equilibria"])
        assert found == [(pytest.approx(point, abs=1e-9), pytest.approx(abscissa)) for point, abscissa in points]


def test_a_model_without_infection_has_a_null_R0():
    assert document_of("logistic_delay")["thresholds"]["R0"] is None


def test_every_key_is_documented():
    documented = set(re.findall(r"`(\w+)`", (Path(__file__).parents[2] / "docs/analysis-json.md").read_text("utf-8")))
    document = document_of("sirs_media_delay")
    scenario, equilibrium = document["scenarios"]["switching"], document["equilibria"][-1]
    records = [document, document["reproduction"], equilibrium, scenario, scenario["equilibria"][0]]
    assert set().union(*records, equilibrium["delay_equation"]) <= documented
