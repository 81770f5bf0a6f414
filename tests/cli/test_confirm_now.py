"""`gmab run --confirm-now`."""

import json

import gmab

FLAGS = "--param a=1:99 --budget 5000 --seed 1 --strategy classic --json --maximize --confirm-now"


def test_it_confirms_what_a_checkpoint_has_found(gmab_run):
    options = {"budget": 5000, "seed": 1, "strategy": "classic", "checkpoint": "run.db"}
    with gmab.Optimizer({"a": (1, 99)}, maximize=True, **options) as optimizer:
        trials = optimizer.ask(9)
        for trial in trials[1:]:
            optimizer.tell(trial, trial.params["a"])
    ran = gmab_run(f"{FLAGS} --checkpoint run.db", "echo {a}")
    result = json.loads(ran.out)
    assert (ran.code, result["nfev"], result["confirmed"]) == (0, 19, True)
    assert result["params"]["a"] == max(trial.params["a"] for trial in trials)


def test_it_needs_a_search_that_has_begun(gmab_run):
    for more in ("", "--checkpoint new.db"):
        ran = gmab_run(f"{FLAGS} {more}", "echo {a}")
        assert ran.code == 2 and "--confirm-now needs the --checkpoint" in ran.err
