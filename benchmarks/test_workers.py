"""Many workers. `benchmarks.workers` holds them to all their targets."""

import re
import shutil

import pytest

from benchmarks import parallel
from benchmarks.report import DOCS
from benchmarks.workers import load
from benchmarks.workers.__main__ import LEAST_BUSY, PARTS, main


@pytest.mark.parametrize("workers", list(LEAST_BUSY))
def test_asynchronous_workers_are_busy(workers, request, record_property):
    if request.config.getoption("small") and workers > min(LEAST_BUSY):
        pytest.skip("--small")
    until_last, whole = load.busy(workers, 1, True, [1000])
    record_property(
        "busy workers: up to the last hand-out, and in the whole run",
        f"{workers:<6}{until_last:8.1%}{whole:8.1%}",
    )
    assert until_last >= LEAST_BUSY[workers]


def test_the_command_rewrites_its_blocks(tmp_path):
    page = shutil.copy(DOCS / "parallel.md", tmp_path / "parallel.md")
    assert main(["--small", "--page", str(page)]) == 0
    assert page.read_text().count("python -m benchmarks.workers --parts") == len(PARTS)
    assert "| 2 workers" in page.read_text()


def test_the_parallel_command_rewrites_the_figures_of_its_page(tmp_path):
    page, parts = tmp_path / "parallel.md", ["speedup", "cheap"]
    page.write_bytes((DOCS / page.name).read_bytes())
    assert parallel.main(["--tiny", "--page", str(page), "--parts", *parts]) == 0
    text = page.read_text(encoding="utf-8")
    assert "Two workers, budget 10 " in text
    assert re.search(r"\| 100 +(\| [\d.]+ µs +){2}\|", text)
