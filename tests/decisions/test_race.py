"""The selection procedure alone, on samples that are made for it."""

import numpy as np
import pytest

from gmab._decisions.race import FIRST_LOOK, Race, Rules


def raced(samples, tolerance=1.0, confidence=0.95, budget=10**6):
    race = Race(len(samples), Rules(tolerance, confidence, (), budget))
    race.catch_up([np.array(sample, float)[:, None] for sample in samples])
    return race


@pytest.mark.parametrize(("size", "confidence"), [(2, 0.95), (2, 0.8), (5, 0.99)])
def test_a_scenario_is_dropped_right_at_the_published_boundary(size, confidence):
    n, noise = FIRST_LOOK, np.linspace(-4, 4, FIRST_LOOK)
    eta = ((2 * (1 - confidence) / (size - 1)) ** (-2 / (n - 1)) - 1) / 2
    h2, tolerance = 2 * eta * (n - 1), 0.5
    boundary = tolerance / (2 * n) * (h2 * noise.var(ddof=1) / tolerance**2 - n)
    for factor, survivors in ((0.999, [0, 1]), (1.001, [0])):
        samples = [noise, 2 * noise + factor * boundary, *[noise + 1e6] * (size - 2)]
        assert raced(samples, tolerance, confidence).survivors == survivors


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, gap: rng.normal(gap, 1 + gap, 600),
        lambda rng, gap: gap + (1 + gap) * (rng.exponential(1, 600) - 1),
        lambda rng, gap: rng.random(600) < 0.05 + 0.15 * gap,
    ],
    ids=["normal", "skewed", "flags"],
)
def test_it_keeps_its_confidence_where_every_rival_is_just_too_bad(draw):
    rng = np.random.default_rng(0)
    tolerance = 0.15 if draw(rng, 0).dtype == bool else 1
    races = [raced([draw(rng, gap) for gap in (1, 0, 1)], tolerance, 0.9) for _ in range(80)]
    assert all(race.is_won for race in races)
    assert sum(race.leader == 1 for race in races) >= 65  # 90%, less 2.6 standard errors


def test_what_it_vouches_for_would_have_ended_it():
    samples = np.random.default_rng(1).normal([[0], [0.2], [0.4]], 3, (3, FIRST_LOOK))
    race = raced(samples, tolerance=0.01)
    assert not race.is_won
    assert raced(samples, 1.001 * race.vouched).is_won
    assert not raced(samples, 0.999 * race.vouched).is_won


def test_ten_quiet_days_do_not_show_a_rare_event_to_be_equally_rare():
    assert not raced(np.zeros((2, FIRST_LOOK)), tolerance=0.01).is_won
