import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from bss_gym.benchmark import statistics

counts = arrays(float, st.tuples(st.integers(1, 3), st.just(6)), elements=st.integers(1, 50))


@pytest.mark.parametrize("days", [2, 5, 30])
def test_one_seeds_interval_is_students(days):
    values = np.random.default_rng(0).gamma(4, 10, (1, days))
    low, high = stats.ttest_1samp(values[0], 0).confidence_interval()
    value, margin = statistics.mean(values)
    assert value == pytest.approx((low + high) / 2)
    assert margin == pytest.approx((high - low) / 2, rel=0.03)


def test_difference_is_paired_by_day():
    rng = np.random.default_rng(0)
    other = rng.normal(100, 30, (1, 30))
    values = other - rng.normal(5, 1, 30)
    low, high = stats.ttest_rel(values[0], other[0]).confidence_interval()
    assert statistics.difference(values, other) == pytest.approx(
        ((low + high) / 2, (high - low) / 2), rel=0.03
    )


def test_reduction_is_a_ratio_of_totals_with_the_delta_methods_margin():
    rng = np.random.default_rng(0)
    none = rng.gamma(9, 20, (1, 60))
    failures = rng.poisson(0.3 * none)
    ratio = failures.sum() / none.sum()
    error = stats.sem((failures - ratio * none)[0]) / none.mean()
    value, margin = statistics.reduction(failures, none)
    assert value == pytest.approx(1 - ratio)
    assert margin == pytest.approx(stats.t.ppf(0.975, 59) * error, rel=0.05)


def test_repeating_a_deterministic_policy_under_more_seeds_does_not_narrow_its_interval():
    values = np.random.default_rng(0).gamma(4, 10, (1, 10))
    assert statistics.mean(values.repeat(5, axis=0)) == pytest.approx(statistics.mean(values))


def test_what_the_data_cannot_give_is_nan():
    value, margin = statistics.mean(np.array([[3.0], [5.0]]))
    assert value == 4 and np.isnan(margin)
    assert np.isnan(statistics.reduction(np.ones((1, 4)), np.zeros((1, 4)))).all()


@given(st.lists(st.tuples(counts, counts), min_size=1, max_size=4))
def test_interquartile_mean_is_the_trimmed_mean_of_equally_weighted_tasks(tasks):
    # 12 copies a task divide evenly among 1 to 3 seeds, and into quarters.
    scores = [np.repeat(1 - own.mean(1) / none.mean(), 12 // len(own)) for own, none in tasks]
    expected = stats.trim_mean(np.concatenate(scores), 0.25)
    assert statistics.interquartile_mean(tasks).value == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.tuples(counts, counts), min_size=1, max_size=3))
def test_win_probability_counts_every_pair_of_seeds_on_every_day(tasks):
    by_task = [
        np.mean(
            [
                (a < b) + (a == b) / 2
                for own_seed in own
                for other_seed in other
                for a, b in zip(own_seed, other_seed, strict=True)
            ]
        )
        for own, other in tasks
    ]
    assert statistics.win_probability(tasks).value == pytest.approx(np.mean(by_task))


def test_profile_gives_each_task_the_same_weight_whatever_its_seeds():
    none = np.full((1, 2), 8.0)
    tasks = [(np.array([[2.0, 2], [6, 6]]), none), (np.array([[4.0, 4]]), none)]
    profile = statistics.performance_profile(tasks, np.array([0.25, 0.3, 0.6, 0.8]))
    assert profile == pytest.approx([1, 0.75, 0.25, 0])


@pytest.mark.parametrize(("days", "seeds"), [(30, 1), (5, 1), (30, 3)])
def test_intervals_hold_the_truth_about_95_times_in_100(days, seeds):
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "interval_coverage.py"))
    shares = script["coverage"](days, seeds, trials=200, names=["mean", "reduction"])
    assert all(0.88 <= share < 1 for share in shares.values()), shares
