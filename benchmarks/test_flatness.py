"""Fails when time clearly grows with the memory. `benchmarks.speed` holds it to the targets."""

from dataclasses import replace

import pytest

from benchmarks import flatness

CLEARLY_BROKEN = 2.0  # the paper's two trees, plainly ported, come to about 5
SCANS = 20.0  # a scan of a hundred times the solutions would come to about 100


@pytest.fixture
def judge(request, record_property):
    def run(title, measure, case, limit):
        small = request.config.getoption("small")
        if small:
            case = replace(case, size=2 * flatness.SMALL)
        before, after, ratio = measure(case, repeats=1 if small else 9)
        record_property(
            f"{title}: at {flatness.SMALL:,} solutions, at more, and the ratio",
            f"{case.name:28}{before * 1e6:10,.1f} us{after * 1e6:10,.1f} us "
            f"at {case.size:>10,}{ratio:7.2f}x",
        )
        assert ratio > 0 if small else ratio < limit

    return run


def name_of(case):
    return f"{case.name}, {case.size:,}"


@pytest.mark.parametrize(
    "case", flatness.TARGETS + flatness.TEN_MILLION + flatness.CLIFFS, ids=name_of
)
def test_an_iteration_stays_flat(judge, case):
    judge("an iteration", flatness.iteration, case, max(CLEARLY_BROKEN, 1.5 * case.target))


@pytest.mark.parametrize("case", flatness.ADAPTIVE, ids=name_of)
def test_adaptive_stays_flat(judge, case):
    judge("a replication of Adaptive", flatness.iteration, case, 1.5 * case.target)


@pytest.mark.parametrize("case", flatness.RESULTS, ids=name_of)
def test_result_does_not_scan_the_memory(judge, case):
    judge("result()", flatness.result, case, SCANS)
