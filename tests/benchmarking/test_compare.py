"""The comparison benchmark: its meter, its optimizers, its cache and its command."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.compare import __main__ as command
from benchmarks.compare import bads_time
from benchmarks.compare.cells import Cell, all_cells
from benchmarks.compare.encoding import CutPoints, decode
from benchmarks.compare.meter import Meter, OverBudget
from benchmarks.compare.runs import schedule
from benchmarks.compare.solvers import PEERS, SOLVERS
from benchmarks.compare.suites import CASES, SINGLE

needs_bads = pytest.mark.skipif(not SOLVERS["bads"].available, reason="PyBADS is not installed")


@pytest.mark.parametrize("name", ["tp2", "branin"])
def test_the_meter_refuses_to_exceed_the_budget(name):
    case = CASES[name]
    meter = Meter(case, np.random.default_rng(0))
    meter.many(np.tile(case.low, (case.budget - 1, 1)))
    with pytest.raises(OverBudget):
        meter.many(np.tile(case.low, (2, 1)))
    assert (meter.one(case.low.tolist()) < 0) == case.problem.maximize
    with pytest.raises(OverBudget):
        meter.one(case.low.tolist())


def test_an_infeasible_answer_is_refused():
    with pytest.raises(ValueError, match="infeasible"):
        CASES["obstacle"].gap(np.array([7, -4, 5]))


def test_weights_are_shared_out_in_proportion_and_within_bounds():
    case = CASES["production-line"]
    feasible = case.draw(50, np.random.default_rng(0))
    assert all(map(case.allows, feasible))
    assert (
        decode(case, feasible).tolist() == decode(case, feasible / 2).tolist() == feasible.tolist()
    )
    corners = np.random.default_rng(0).integers(0, 2, (50, case.dim)) * case.high
    assert all(map(case.allows, decode(case, [case.low, case.high, *corners])))


def test_a_step_in_the_cut_points_passes_one_unit_on():
    cuts = CutPoints(10)
    assert cuts.encode(np.array([2, 5, 3])) == (2, 7)
    assert cuts.decode((3, 7)).tolist() == [3, 4, 3]


@pytest.mark.parametrize("name", ["pumps", "production-line"])
@pytest.mark.parametrize("peer", [p for p in PEERS if p.ladder], ids=lambda peer: peer.key)
def test_a_peer_spends_its_budget_and_repeats_itself(peer, name):
    if not peer.available:
        pytest.skip(f"{peer.needs} is not installed")
    case = CASES[name].at(12 if peer.key == "gp" else 57)
    meters = [Meter(case, np.random.default_rng(0)) for _ in range(2)]
    first, second = (peer.search(case, meter, np.random.default_rng(1)) for meter in meters)
    assert first.tolist() == second.tolist()
    assert case.allows(first)
    assert 0 <= meters[0].left < 5


@pytest.mark.parametrize("peer", ["tpe", "random"])
def test_a_long_run_of_an_anytime_peer_holds_the_answer_of_a_short_one(peer):
    solver, case = SOLVERS[peer], CASES["tp2"]
    short, long = solver.answers(case, 0, [15, 120])
    assert short.tolist() == solver.answers(case, 0, [15])[0].tolist() != long.tolist()


@pytest.mark.parametrize("name", ["tp1", "pumps"])
def test_an_interrupted_run_has_made_exactly_the_budget(name):
    assert CASES[name].at(100).interrupt("adaptive", 0, 10_000).nfev == 100


@needs_bads
def test_the_time_of_pybads_leaves_out_the_simulator(monkeypatch):
    clock = iter(range(10**6))
    replicate = Meter._replicate

    def slowly(*arguments):
        next(clock)
        return replicate(*arguments)

    monkeypatch.setattr(Meter, "_replicate", slowly)
    monkeypatch.setattr(bads_time, "perf_counter", lambda: next(clock))
    assert bads_time.seconds_per_replication(budget=40, runs=1) == 1


def test_common_seeds_are_kept_from_added_noise_and_every_case_is_planned(tmp_path):
    cells = all_cells(SOLVERS.values(), tmp_path)
    common = {cell.case.key for cell in cells if cell.solver.key == "common"}
    assert {"tp1", "tp2", "pumps"} <= common
    assert not common & {"tp3", "branin", "valley"}
    planned = [(c.case.key, c.case.budget) for c in cells if c.solver.key == "adaptive"]
    assert len(planned) == len(set(planned))
    assert {(case.key, case.budget) for case in SINGLE} <= set(planned)


def test_runs_go_round_the_cases_and_an_anytime_run_fills_all_its_budgets(tmp_path):
    cases = [CASES[name].at(budget) for name in ("tp1", "tp3") for budget in (100, 300)]
    runs = schedule([Cell(SOLVERS["tpe"], case, 2, tmp_path) for case in cases])
    assert [(run.seed, run.case, run.budgets) for run, _ in runs] == [
        (seed, name, (100, 300)) for seed in (0, 1) for name in ("tp1", "tp3")
    ]


def test_a_new_build_of_gmab_leaves_the_peers_runs_in_place(tmp_path, monkeypatch):
    def paths():
        return [Cell(SOLVERS[key], CASES["tp1"], 2, tmp_path).path for key in ("cma", "classic")]

    peer, ours = paths()
    monkeypatch.setattr("benchmarks.compare.solvers.build_digest", lambda: "another")
    assert paths()[0] == peer
    assert paths()[1] != ours


@pytest.mark.parametrize(("answer", "status"), [([17, 36], 0), ([40, 10], 1)])
def test_cached_answers_decide_the_exit_status(tmp_path, capsys, answer, status):
    for seed in range(2):
        Cell(SOLVERS["adaptive"], CASES["tp1"], 2, tmp_path).add(seed, np.array(answer))
    options = ["--problems", "tp1", "--solvers", "none", "--cache", str(tmp_path)]
    assert command.main(options) == status
    assert ("MISSED tp1 at 2,000" in capsys.readouterr().out) == bool(status)


def test_a_run_that_fails_is_reported_and_the_others_are_kept(tmp_path, capsys, monkeypatch):
    flaky = replace(SOLVERS["classic"], solve=lambda case, seed: case.low + 0 // seed)
    monkeypatch.setitem(SOLVERS, "classic", flaky)
    options = ["--problems", "branin", "--solvers", "classic", "--runs", "3", "--no-report"]
    assert command.main([*options, "--cache", str(tmp_path)]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert Cell(flaky, CASES["branin"], 3, tmp_path).missing() == [0]


def test_a_comparison_that_runs_out_of_time_resumes(tmp_path, capsys):
    options = ["--problems", "branin", "--solvers", "classic", "--runs", "3", "--cache"]
    assert command.main([*options, str(tmp_path / "a"), "--seconds", "0"]) == 3
    assert command.main([*options, str(tmp_path / "a")]) == 0
    resumed = capsys.readouterr().out
    assert command.main([*options, str(tmp_path / "b")]) == 0
    assert capsys.readouterr().out == resumed
