import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bss_gym import RateDemand
from bss_gym.data.true_demand import TrueDemand


def estimate(extra_rentals, extra_returns):
    base = np.full(extra_rentals.shape, 9.0)
    return TrueDemand("mellou", 2, base + extra_rentals, base + extra_returns, base, base, 0, 0)


def rentals(columns):
    total = np.zeros((4, 3))
    for period, origin, trips in zip(*map(columns.get, ("period", "origin", "trips")), strict=True):
        total[period, origin] += trips * (origin >= 0)
    return total


@given(st.integers(0, 10_000))
def test_rentals_change_by_exactly_the_correction(seed):
    """Also where a period has no recorded trip, and whatever happens to the returns."""
    rng = np.random.default_rng(seed)
    fitted = {
        "period": rng.integers(0, 4, 12),
        "origin": np.arange(12) % 4 - 1,
        "destination": rng.integers(-1, 3, 12),
        "trips": rng.uniform(0.1, 3, 12),
        "ride_minutes": rng.integers(1, 400, 12),
    }
    extra = rng.uniform(-2, 2, (2, 4, 3))
    corrected = estimate(*extra).correct_rates(**fitted)
    assert rentals(corrected) == pytest.approx(np.maximum(rentals(fitted) + extra[0], 0))
    assert RateDemand(360, **corrected).trips.min() > 0


def test_diverted_returns_go_back_to_the_full_station():
    """One return a day recorded at station 2 was meant for station 1."""
    extra = np.zeros((4, 3))
    extra[0] = [0, 1, -1]
    corrected = estimate(0 * extra, extra).correct_rates([0, 0], [0, 0], [1, 2], [3, 3], [9, 9])
    assert corrected["trips"] == pytest.approx([4, 2])
