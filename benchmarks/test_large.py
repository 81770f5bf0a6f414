"""The studies of a real size, and their comparison. Compiling takes too long for the tests."""

import numpy as np
import pytest

from benchmarks.large import STUDIES, stocks
from benchmarks.large import __main__ as command
from benchmarks.large.reference import Search
from benchmarks.requirements import separable


@pytest.mark.parametrize("study", STUDIES.values(), ids=list(STUDIES))
def test_the_reference_has_its_stated_means_and_beats_the_hand_method(study):
    x, means, sds = (np.array(study.reference[key]) for key in ("x", "means", "sds"))
    found = study.replicate(x, range(400)).mean(0)
    assert (abs(found - means) <= 4.5 * sds / 20 + 1e-4 * means).all()
    assert study.allows(x) and (study.violations(means) <= 0).all()
    assert study.replicate(study.by_hand(), range(400))[:, 0].mean() > found[0]


def test_the_search_for_a_reference_finds_a_known_optimum():
    study = stocks.depot()
    assert study.exact(Search(study).cheapest())[0] == separable.depot().least


@pytest.mark.parametrize(("extra", "status"), [(0, 0), (2, 1), (-1, 1)])
def test_cached_answers_decide_the_exit_status(tmp_path, extra, status):
    study = STUDIES["depot"]
    cell = command.Cell(command.SOLVERS["common"], command.Case(study, 500), 1, tmp_path)
    cell.add(0, np.array(study.reference["x"]) + extra)
    options = ["--problems", "depot", "--solvers", "none", "--cache", str(tmp_path)]
    assert command.main(options) == status
