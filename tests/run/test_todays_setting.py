"""The baseline stays the answer unless another solution earns its place."""

import math

import numpy as np
import pytest
from support import GENETIC, check_pieces, everything, search_state

import gmab

PRICES = np.arange(1.0, 9.0)
TODAY = [9] * 8  # truly 1.29 short
STRATEGIES = pytest.mark.parametrize("strategy", ["adaptive", GENETIC], ids=["guided", "genetic"])


def parts(x, rng):
    return {"cost": PRICES @ x, "short": np.maximum(rng.poisson(6, (4, 8)) - x, 0).sum() / 4}


def run(limit, costs=None, sign=1, **options):
    def simulate(x, rng):
        outputs = parts(x, rng)
        if costs is not None:
            costs.append(outputs["cost"])
        return outputs | {"cost": sign * outputs["cost"]}

    options = {"budget": 240, "objective": "cost", "baseline": TODAY} | options
    optimize = gmab.minimize if sign > 0 else gmab.maximize
    return optimize(simulate, [(0, 20)] * 8, require=f"short <= {limit}", **options)


@STRATEGIES
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.large_sample
def test_a_baseline_that_will_do_is_a_ceiling(strategy, sign):
    costs = []
    for seed in range(4):
        result = run(1.5, costs, sign, seed=seed, strategy=strategy, common_seeds=seed > 1)
        assert sign * result.fun <= PRICES @ TODAY or set(result.requirements.values()) == {"met"}
    assert np.mean(np.array(costs) > PRICES @ TODAY) < 0.3


@STRATEGIES
def test_a_wasteful_baseline_is_beaten(strategy):
    result = run(6, seed=1, strategy=strategy)
    assert result.change["cost"].mean < -30 and result.success and not result.is_baseline
    assert str(result).startswith("Change")


@STRATEGIES
@pytest.mark.parametrize("confirm", ["auto", 0, 3])
def test_a_baseline_that_is_far_off_gives_way_to_a_costlier_answer(strategy, confirm):
    result = run(1.5, seed=1, strategy=strategy, baseline=[6] * 8, confirm=confirm)
    assert result.change["cost"].mean > 0 and not result.is_baseline
    assert any(note.startswith("The answer does not clearly improve") for note in result.notes)


@STRATEGIES
def test_a_run_goes_on_exactly_under_a_ceiling(strategy, tmp_path):
    options = {"budget": 120, "seed": 3, "strategy": strategy, "baseline": TODAY, "n_best": 4}
    options |= {"objective": "cost", "require": "short <= 2"}
    check_pieces(parts, [(0, 20)] * 8, tmp_path / "run", 7, **options)


def confirmed_as(choice, today, **options):
    """The search prefers 4 to today's 7. Then each gives this cost, and this lateness ± 1."""
    calls = iter(range(10**6))

    def simulate(staff):
        call = next(calls)
        cost, late = {4: choice, 7: today}[staff] if call >= 180 else (abs(staff - 4), 0)
        return math.nan if late is None else {"cost": cost, "late": late + (call % 2 * 2 - 1)}

    options |= {"objective": "cost", "require": "late <= 3", "baseline": {"staff": 7}, "n_best": 2}
    return gmab.minimize(
        simulate, {"staff": (1, 9)}, budget=200, seed=1, strategy=GENETIC, **options
    )


MET, UNCLEAR, VIOLATED, FAR_OFF = 0, 2.9, 6, 9


@pytest.mark.parametrize(
    ("choice", "today", "answer"),
    [
        ((9, UNCLEAR), (5, UNCLEAR), 7),
        ((9, MET), (5, MET), 7),
        ((5, MET), (5, MET), 7),
        ((9, UNCLEAR), (5, MET), 7),
        ((1, VIOLATED), (5, UNCLEAR), 7),
        ((1, FAR_OFF), (5, VIOLATED), 7),
        ((1, UNCLEAR), (5, MET), 4),
        ((9, MET), (5, UNCLEAR), 4),
        ((9, UNCLEAR), (5, VIOLATED), 4),
        ((9, VIOLATED), (5, FAR_OFF), 4),
    ],
)
def test_which_of_the_two_is_the_answer(choice, today, answer):
    result = confirmed_as(choice, today)
    cost, late = today if answer == 7 else choice
    assert (result.params, result.fun, result.is_baseline) == ({"staff": answer}, cost, answer == 7)
    assert result.outputs["late"].mean == pytest.approx(late)
    assert result.change["cost"].mean == cost - today[0]
    assert result.history.x[-1] == result.x
    assert result.success == (late <= 3)


def test_keeping_it_is_said_first_and_the_choice_is_owned_up_to(tmp_path):
    result = confirmed_as((9, UNCLEAR), (5, UNCLEAR), checkpoint=tmp_path / "run")
    result.to_html(tmp_path / "report.html")
    assert str(result).startswith("Keep today's setting.\nBest: staff=7")
    assert result.notes[0].startswith("Keep today's setting.") and "staff=4" in result.notes[0]
    assert "may flatter" in result.notes[1]
    lead = (tmp_path / "report.html").read_text().partition('class="lead">')[2]
    assert lead.startswith("<b>Keep today")
    assert [solution.params["staff"] for solution in result.best] == [7, 4]
    assert result.to_dict()["is_baseline"] is True
    assert everything(gmab.load(tmp_path / "run")) == everything(result)


def test_choosing_between_equals_leaves_the_interval_its_coverage():
    results = [
        gmab.minimize(
            lambda x, rng: rng.normal(), [(0, 9)], budget=60, confirm=10, seed=seed, baseline=[5],
            strategy=GENETIC,
        )
        for seed in range(300)
    ]  # fmt: skip
    assert np.mean([low <= 0 <= high for low, high in (r.interval for r in results)]) >= 0.93
    assert all(result.change["value"].mean <= 0 for result in results)
    close = [r for r in results if not r.is_baseline and r.change["value"].interval[1] > 0]
    assert len(close) > 100 and all("may flatter" in result.notes[0] for result in close)


def test_a_baseline_that_turns_out_to_miss_leaves_the_search_as_it_found_it():
    """It is the only noisy solution, and looks fine at first."""
    tests, options = iter(range(10**6)), {"objective": "cost", "require": "short <= 0"}
    optimizer = gmab.Optimizer(
        [(0, 20)] * 8, budget=1000, seed=1, strategy=GENETIC, baseline=TODAY, **options
    )
    held = []
    while held[-2:] != [True, False]:
        assert not optimizer.done
        for trial in optimizer.ask():
            short = 73.0 - trial.x.sum()
            if trial.x.tolist() == TODAY:
                short = (test := next(tests)) % 2 + (-2 if test < 10 else 9)
            optimizer.tell(trial, {"cost": trial.x.sum(), "short": short})
        held.append(search_state(optimizer)["ceiling"]["cost"] is not None)
    pool = search_state(optimizer)["pool"]
    costlier = {tuple(x) for x in optimizer.result().visited.x.tolist() if sum(x) > sum(TODAY)}
    assert costlier and costlier <= set(map(tuple, pool["solutions"]))
    assert pool["risk"]["noise"] == [0]
