"""Draws the README's picture: pages of the report on the README's own model. Needs pdflatex and pdftoppm."""

import re
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

import epiderive

DOCS = Path(__file__).parent
PAGES = (1, 4, 7)


def main() -> None:
    text = re.search(r"```yaml\n(.*?)```", (DOCS.parent / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.yaml").write_text(text, encoding="utf-8")
        epiderive.build(folder / "model.yaml", folder / "out", pdf=True)
        subprocess.run(["pdftoppm", "-r", "75", "-png", "out/report.pdf", "page"], cwd=folder, check=True)
        files = sorted(folder.glob("page-*.png"))
        pages = [ImageOps.expand(_without_margins(Image.open(files[page - 1])), 1, "#bbbbbb") for page in PAGES]
    width, height = pages[0].size
    sheet = Image.new("RGB", ((width + 12) * len(pages) - 12, height), "white")
    for position, page in enumerate(pages):
        sheet.paste(page, (position * (width + 12), 0))
    sheet.quantize(128).save(DOCS / "report.png", optimize=True)


def _without_margins(page: Image.Image) -> Image.Image:
    return page.crop((45, 45, page.width - 45, page.height - 45))


if __name__ == "__main__":
    main()
