"""Whatever a series of calls changes about a run, its file agrees with the last of them."""

import math
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import GENETIC, everything

import gmab

SPACE = {"a": (1, 30), "b": (1, 30)}
ROWS = [{"a": a, "b": 9, "value": a + 9.5, "wait": 20 / a + 2.2, "idle": a / 3} for a in (4, 9, 20)]
CHANGES = {
    "baseline": [None, None, {"a": 11, "b": 11}, {"a": 29, "b": 28}, {"a": 3, "b": 4}],
    "objective": ["value", "idle"],
    "require": [(), "wait <= 4", "wait <= 2.5", ["wait <= 6", "idle <= 5"]],
    "confirm": ["auto", "auto", 0, 3, 8],
    "n_best": [3, 6, 40],
    "common_seeds": [False, True],
    "strategy": [GENETIC, "adaptive"],
    "previous": [None, ROWS, ROWS[:1]],
}
PLAIN_CHANGES = {key: CHANGES[key] for key in ("baseline", "confirm", "n_best", "previous")}
PLAIN_CHANGES["strategy"] = [GENETIC, "adaptive", "classic"]


def desks(a, b, seed):
    if (seed + a) % 29 == 0:
        return math.nan
    if a + b == 7 and seed % 2:
        return math.inf
    noise = np.random.default_rng([seed, a % 2]).normal(size=2)
    return {
        "value": a + b + noise[0] / 4,
        "wait": 20 / a + 20 / b + noise[1],
        "idle": a / 3 + b / 9,
    }


def plain(a, b, seed):
    outputs = desks(a, b, seed)
    return outputs["value"] + 9 * outputs["wait"] if isinstance(outputs, dict) else outputs


def call(path, fun, options, stop):
    """The result after so many more replications, or at the end."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        optimizer = gmab.Optimizer(SPACE, checkpoint=path, on_error="skip", **options)
    with optimizer:
        for _ in range(stop):
            if trials := optimizer.pending or optimizer.ask(2):
                optimizer.tell(trials[0], fun(**trials[0].params, seed=trials[0].seed))
        return optimizer.result()


def check_figures(result, path):
    """Each mean is that of the last replications of its own solution."""
    rows = pd.DataFrame(gmab.load_replications(path)).dropna(subset=result.objective)
    own = rows[(rows["a"] == result.params["a"]) & (rows["b"] == result.params["b"])]
    assert (result.best[0].count, result.best[0].params) == (len(own), result.params)
    estimate = result.outputs[result.objective]
    assert (
        result.fun
        == estimate.mean
        == pytest.approx(own[result.objective][-estimate.count :].mean())
    )
    assert result.confirmed or estimate.count == len(own)


@pytest.mark.parametrize("seed", range(18))
def test_load_agrees_with_the_live_result(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "run.gmab"
    fun, changes = (desks, CHANGES) if seed % 3 else (plain, PLAIN_CHANGES)
    options = {key: values[rng.integers(len(values))] for key, values in changes.items()}
    options |= {"seed": seed, "budget": 80}
    for _ in range(8):
        result = call(path, fun, options, rng.choice([0, 3, 60, 200, 200, 200]))
        loaded = gmab.load(path)
        assert everything(loaded) == everything(result), options
        if result.best:
            check_figures(result, path)
        for key in rng.choice([*changes, "baseline", "baseline"], rng.integers(1, 3)):
            options[str(key)] = changes[key][rng.integers(len(changes[key]))]
        options["budget"] += int(rng.choice([0, 0, 2, 2, 12, 50]))


def test_a_file_in_which_a_release_had_mixed_the_baseline_into_the_answer(tmp_path):
    """0934b07 wrote it: a bowl around 4 with the baseline 40, which a second call left out."""
    fixture = Path(__file__).parents[1] / "data" / "dropped-baseline-v2.gmab"
    result = gmab.load(shutil.copy(fixture, tmp_path))
    rows = pd.DataFrame(gmab.load_replications(fixture))[108:]
    fresh = rows["value"][rows["x0"] == result.x[0]]
    assert 40 in set(rows["x0"]) and result.confirmed and result.baseline is None
    assert (result.outputs["value"].count, result.fun) == (len(fresh), pytest.approx(fresh.mean()))
