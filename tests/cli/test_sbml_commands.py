from epiderive.cli import main
from epiderive.model import load
from epiderive.resources import MODELS

MODEL = MODELS / "sis_migration.yaml"


def test_a_scenario_goes_out_and_comes_back(tmp_path):
    xml, back = tmp_path / "new" / "my model.xml", tmp_path / "back.yaml"
    assert main(["export", str(MODEL), "--scenario", "disease_free", "--out", str(xml)]) == 0
    xml.write_bytes(xml.read_text(encoding="utf-8").encode("utf-16"))
    assert main(["import", str(xml), "--out", str(back)]) == 0
    for model in (load(back), load(xml)):
        assert model.odes == load(MODEL).odes
        assert model.scenarios[0].parameters == load(MODEL).scenarios[1].parameters
    assert load(xml).name == "my_model"


def test_a_failure_leaves_files_as_they_were(tmp_path, capsys):
    mine = tmp_path / "mine.yaml"
    mine.write_text(MODEL.read_text())
    assert main(["export", str(mine), "--out", str(mine)]) == 2
    assert main(["import", str(MODEL), "--out", str(mine)]) == 2
    assert "not well-formed XML" in capsys.readouterr().err
    assert mine.read_text() == MODEL.read_text()
    assert list(tmp_path.iterdir()) == [mine]
