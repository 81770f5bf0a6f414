"""Draws the manual's pictures of results again, from the code on their pages."""

import contextlib
import io
import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
from PIL import Image

DOCS = Path(__file__).resolve().parent


def run_page(page: Path) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for block in re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        exec(block, names)
    return names


def save(picture: Image.Image, name: str) -> None:
    """With a palette, which makes the file a third as large."""
    small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(DOCS / "img" / name, optimize=True)


def draw_plots() -> None:
    for page in ("plots", "decisions"):
        file = io.BytesIO()
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run_page(DOCS / f"{page}.md")["figure"].savefig(file, dpi=90)
        save(Image.open(file), f"{page}.png")


def draw_report() -> None:
    """The top of the README's report, as Chromium shows it."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_page(DOCS.parent / "README.md")
        command = ["chromium", "--headless", "--hide-scrollbars", f"--user-data-dir={folder}"]
        command += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        command += ["--no-sandbox"] if os.geteuid() == 0 else []  # root cannot have one
        command += ["--window-size=940,1300", "--screenshot=report.png", "report.html"]
        subprocess.run(command, check=True, capture_output=True)
        save(Image.open("report.png").crop((0, 0, 940, 1075)), "report.png")


if __name__ == "__main__":
    matplotlib.use("agg")
    draw_plots()
    draw_report()
