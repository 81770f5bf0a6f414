"""What the timed commands write and print, with made-up times in place of measured ones."""

import shutil

import pytest

from benchmarks import cost, flatness, report, speed


@pytest.fixture
def page(tmp_path, monkeypatch):
    page = tmp_path / "performance.md"
    shutil.copy(report.PERFORMANCE, page)
    report.write_block(page, "hardware", "An abacus.")
    for module in (report, speed, cost):
        monkeypatch.setattr(module, "PERFORMANCE", page)
    return page


@pytest.mark.parametrize(("ratio", "status"), [(1.01, 0), (7.77, 1)])
def test_targets_reach_the_terminal_and_the_status_but_not_the_page(
    page, monkeypatch, capsys, ratio, status
):
    monkeypatch.setattr(flatness, "iteration", lambda case, repeats: (1e-5, ratio * 1e-5, ratio))
    assert speed.main(["--only", "iteration"]) == status
    printed = capsys.readouterr().out
    assert f"{ratio}x, target at most 1.3x" in printed
    assert ("(missed)" in printed) == bool(status)
    written = page.read_text(encoding="utf-8").split("<!-- iteration -->")[1].split("<!--")[0]
    assert f"{ratio}x" in written
    assert "Target" not in written
    assert "missed" not in written


def test_one_part_does_not_claim_the_others_for_this_hardware(page, monkeypatch, capsys):
    monkeypatch.setattr(flatness, "result", lambda case, repeats: (1e-4, 1e-4, 1))
    speed.main(["--only", "result"])
    assert "An abacus." in page.read_text(encoding="utf-8")
    assert "names other hardware" in capsys.readouterr().err

    speed.main(["--only", "result", "hardware"])
    assert report.hardware() in page.read_text(encoding="utf-8")
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("slow_budget", "extra", "missed"),
    [
        (None, 0, None),
        (300, 0.4, "over PyBADS"),
        (3000, 1.1, "the model's time"),
        (1_000_000, 0.15, "over model=False"),
    ],
)
def test_each_target_for_the_cost_sets_the_status(
    page, monkeypatch, capsys, slow_budget, extra, missed
):
    def whole_runs(budget, dim, common_seeds, repeats):
        return [budget / 1e6 + extra * (budget == slow_budget)], [budget / 1e6]

    monkeypatch.setattr(cost, "whole_runs", whole_runs)
    monkeypatch.setattr(cost.bads_time, "seconds_per_replication", lambda budget: 0.02)
    assert cost.main([]) == (missed is not None)
    misses = [line for line in capsys.readouterr().out.splitlines() if "(missed)" in line]
    judged = [s for _, s in cost.COLUMNS.values() if not (s and slow_budget == 1_000_000)]
    assert [missed in line for line in misses] == [True] * len(judged) * bool(missed)
    written = page.read_text(encoding="utf-8").split("<!-- cost -->")[1].split("<!--")[0]
    assert "| 30 (30.0) " in written
    assert "take 6,000 ms" in written
