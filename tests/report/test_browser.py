import shutil
from pathlib import Path

import chromium
import pytest
from reference import case

from epiderive.pipeline import build

pytestmark = pytest.mark.skipif(not (chromium.PROGRAM and shutil.which("sh")), reason="Chromium is not installed")

MEASURE = """({
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    images: [...document.images].map(image => image.naturalWidth),
    fractions: [...document.querySelectorAll("mfrac")].map(fraction => {
        const [above, below] = [...fraction.children].map(part => part.getBoundingClientRect());
        return below.top - above.top;
    }),
    scripts: document.scripts.length,
})"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Each is copied away from its figures, which it must hold itself."""
    folder = tmp_path_factory.mktemp("pages")
    built = {
        "figures": build(case("sirs_logistic"), folder / "a"),
        "awkward": build(Path(__file__).with_name("awkward.yaml"), folder / "b", figures=False),
    }
    return {name: (shutil.copy(b.folder / "report.html", folder / f"{name}.html"), b) for name, b in built.items()}


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium.tab(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.mark.parametrize("width", [1400, 360])
@pytest.mark.parametrize("name", ["figures", "awkward"])
def test_the_page_is_whole_and_needs_nothing_else(tab, pages, name, width):
    page, done = pages[name]
    tab.open(page, width)
    found = tab.evaluate(MEASURE)
    requests = {event["request"]["url"] for event in tab.happened("Network.requestWillBeSent")}
    assert {url for url in requests if not url.startswith("data:")} == {page.as_uri()}
    assert tab.happened("Log.entryAdded") == tab.happened("Runtime.exceptionThrown") == []
    assert found["overflow"] == found["scripts"] == 0
    assert len(found["images"]) == len(done.figures.drawn)
    assert all(found["images"])
    assert min(found["fractions"]) > 0
