import json
import runpy
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from bss_gym import InputError, load_task
from bss_gym.data.true_demand import METHODS, Availability, estimate_true_demand
from bss_gym.data.true_demand.history import History
from bss_gym.data.true_demand.lost_demand import lost_demand
from bss_gym.data.true_demand.shifted_demand import deviations, walk_probability

DAY, DAYS = 1440, np.arange(19_000, 19_004)
FIRST = DAYS[0] * DAY
LINE = np.abs(np.subtract.outer(*[[0, 0.2, -0.4, 3]] * 2))  # km; the last is beyond a walk


def events(station, minutes):
    return [(FIRST + minute, station, -1, FIRST + minute + 9) for minute in minutes]


def steady(station, every=5, skip=()):
    return events(station, (m for m in range(0, 4 * DAY, every) if m not in skip))


def outages(*spans, full=False):
    """Outages over the minutes [start, end) of the first day, in a list that covers all four."""
    station, start, end = np.array([*spans, (-1, 1, 4 * DAY)]).T
    kind = np.full(len(station), full)
    return Availability.from_outages(station, FIRST + start - 1, FIRST + end - 1, kind)


def history(trips, status):
    depart, origin = np.array(trips)[:, :2].T
    return History(origin, depart, DAYS, 2, status.empty, status.is_known)


@pytest.mark.parametrize("method", METHODS)
def test_steady_demand_is_recovered_exactly(method):
    """A rider every five minutes is six a half-hour, whatever an outage hid."""
    trips = steady(3, skip=range(490, 580))
    found = estimate_true_demand(trips, LINE, outages((3, 490, 580)), DAYS, method)
    assert found.rentals[:, 3] == pytest.approx(6)
    assert found.observed_rentals[16:20, 3].tolist() == [5, 4.5, 4.5, 5.5]
    assert json.loads(json.dumps(found.summary()))["empty_share"] == 90 / (4 * 4 * 17 * 60)
    assert found.walk_probability is None


def test_the_soft_threshold_masks_a_last_broken_bike():
    """A station stuck at one bike is an outage at threshold 2, and not at threshold 1."""
    minute = np.arange(-1, 4 * DAY, 30)
    samples = 0 * minute, FIRST + minute, np.where(minute == 479, 1, 5), 0 * minute + 9
    for threshold, expected in ((1, 4.5), (2, 6)):
        status = Availability.from_status(*samples, threshold=threshold)
        found = estimate_true_demand(steady(0, skip=range(480, 510)), LINE, status, DAYS, "omahony")
        assert found.rentals[16, 0] == pytest.approx(expected)


def test_average_trend_and_merging_follow_the_paper():
    """Two outages 4 minutes apart are one of 30; 0.2 a minute is usual, 1 and 0.5 surround it."""
    today = events(0, [*range(420, 480), 492, *range(510, 570, 2)])
    status = outages((0, 480, 490), (0, 494, 510), (0, 60, 120))
    found = lost_demand(history(steady(0, skip=range(DAY)) + today, status)).outages[0]
    assert (found.start.tolist(), found.end.tolist()) == ([480], [510])
    assert (found.average[0], found.trend[0]) == pytest.approx((6, 22.5))
    assert found.lost(0.8, 4)[0, 480:510] == pytest.approx((0.8 * 6 + 0.2 * 22.5 - 1) / 30)


def test_the_weight_minimises_the_squared_error():
    """The closed form for λ agrees with a search over plainly computed estimates."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.outer([0.2, 0.3, 0.4, 0.3], 1.1 + np.sin(np.arange(DAY) / 20)))
    trips = events(0, np.repeat(np.arange(4 * DAY), counts.ravel()))
    halves = counts.reshape(4, 48, 30).sum(axis=2)
    seen = halves[:, 12:46]
    average = (seen.sum(axis=0) - seen) / 3
    trend = sum(halves[:, 12 + step : 46 + step] for step in (-2, -1, 1, 2)) / 4
    best = min(
        np.linspace(0, 1, 1001), key=lambda w: ((w * average + (1 - w) * trend - seen) ** 2).sum()
    )
    assert 0 < best < 1
    assert lost_demand(history(trips, outages())).weight == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(("multiplier", "walkers"), [(None, {1: 2, 2: 1}), (1.5, {1: 3})])
def test_walkers_are_found_and_given_back(multiplier, walkers):
    """Three of six riders walk, two to one by inverse distance, or all to the only near station."""
    trips = steady(0, skip=range(480, 510))
    for station, count in walkers.items():
        trips += events(station, range(485, 485 + count))
    found = estimate_true_demand(
        trips, LINE, outages((0, 480, 510)), DAYS, walk_distance_multiplier=multiplier
    )
    assert (found.walk_probability, found.walk_least_squares) == pytest.approx((0.5, 0.5))
    assert found.rentals[16] == pytest.approx([6, 0, 0, 0])


def test_least_squares_sees_walkers_that_the_linear_program_misses():
    """Of 18 riders turned away in three half-hours, 3 walk, all in the first: p is 1/6."""
    trips = steady(0, skip=range(480, 570)) + events(1, [485, 486, 487])
    found = estimate_true_demand(trips, LINE, outages((0, 480, 570)), DAYS, walk_max_km=0.3)
    assert (found.walk_probability, found.walk_least_squares) == pytest.approx((0, 1 / 6))


def test_returns_go_back_from_the_nearest_station_with_room():
    """With stations 0 and 1 full, the returns recorded at 2 were meant for 0."""
    ends = steady(0, skip=range(480, 510)) + events(2, range(480, 510, 5))
    trips = [(minute - 9, -1, station, minute) for minute, station, _, _ in ends]
    found = estimate_true_demand(
        trips, LINE, outages((0, 480, 510), (1, 470, 520), full=True), DAYS
    )
    assert found.returns[16] == pytest.approx([6, 0, 0, 0])


@given(st.integers(0, 10_000))
def test_the_weighted_median_solves_the_linear_program(seed):
    """Its objective equals that of (9)-(12) written out for a solver, on four days."""
    rng = np.random.default_rng(seed)
    recorded, arriving = rng.integers(1, 9, 4), np.zeros((2, 4, 48))
    arriving[0, :, 16] = rng.uniform(0, 9, 4)
    trips = events(0, np.repeat(np.arange(4) * DAY + 480, recorded))
    found = walk_probability(*deviations(history(trips, outages()), arriving))

    def optimum(bounds):  # variables: p, x, |x − mean x|
        eye, none = np.eye(4), np.zeros((4, 1))
        return linprog(
            np.r_[np.zeros(5), np.ones(4)],
            np.block([[none, eye - 0.25, -eye], [none, 0.25 - eye, -eye]]),
            np.zeros(8),
            np.c_[arriving[0, :, 16], eye, 0 * eye],
            recorded,
            [bounds] + [(None, None)] * 8,
        ).fun

    assert optimum((found, found)) == pytest.approx(optimum((0, 1)), abs=1e-7)


def test_demand_censored_by_the_simulator_is_recovered():
    """Both methods beat the raw rentals; Mellou's also the raw returns, and finds the walking."""
    proof = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "true_demand.py"))
    record = proof["censor"](replace(load_task("long_day_60"), walk_probability=0.5), 12, seed=0)
    mellou, omahony = map(record.estimate, METHODS)
    error = proof["error"]
    assert mellou.observed_returns.sum() == pytest.approx(record.true_returns.sum())
    for found in (mellou, omahony):
        raw = error(found.observed_rentals, record.true_rentals)[0]
        assert error(found.rentals, record.true_rentals)[0] < 0.8 * raw
    raw = error(mellou.observed_returns, record.true_returns)[0]
    assert error(mellou.returns, record.true_returns)[0] < 0.9 * raw
    assert mellou.walk_probability == pytest.approx(0.5, abs=0.2)


def test_memory_grows_with_stations_and_not_their_square():
    """Four times the stations, each with an outage, take little more than four times the memory."""

    def peak(size):
        distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size))) / 4
        status = outages(*((s, 400 + s, 430 + s) for s in range(size)))
        trips = np.array([trip for s in range(size) for trip in steady(s, every=120)])
        tracemalloc.start()
        estimate_true_demand(trips, distance, status, DAYS)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(200) < 4.5 * peak(50)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"method": "mean"}, "method"),
        ({"period_minutes": 7}, "period_minutes"),
        ({"walk_max_km": -1}, "walk_max_km"),
        ({"walk_distance_multiplier": 0.5}, "walk_distance_multiplier"),
        ({"days": DAYS + 3}, "covers 1 of the 4 days"),
        ({"trips": steady(4)}, "station 4"),
    ],
)
def test_bad_input_is_refused(change, named):
    """The message names what is wrong."""
    given = {"trips": steady(0), "distance_km": LINE, "availability": outages(), "days": DAYS}
    with pytest.raises(InputError, match=named):
        estimate_true_demand(**given | change)
