import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bss_gym import InputError
from bss_gym.data.true_demand import Availability

MINUTES = np.arange(-5, 80)


@given(st.lists(st.tuples(st.integers(-1, 2), st.integers(-3, 50), st.integers(0, 15)), min_size=1))
def test_outages_cover_the_union_of_their_minutes(rows):
    """Overlapping, touching, empty and unordered outages agree with a plain loop."""
    station, start, length = np.array(rows).T
    spans = Availability.from_outages(station, start, start + length, np.zeros(len(rows))).empty
    for s in range(3):
        expected = [any(s == r and a < m <= a + n for r, a, n in rows) for m in MINUTES]
        assert spans.covers(s, MINUTES).tolist() == expected


def test_a_sample_holds_until_the_next_or_the_longest_gap():
    """Hard and soft outages follow the samples, and a long gap is unknown."""
    status = Availability.from_status(
        station=[0, 0, 1, 0, 0],
        minute=[10, 0, 5, 15, 60],
        bikes=[1, 0, 0, 9, 5],
        docks=[8, 9, 9, 0, 4],
        max_gap_minutes=12,
    )
    assert MINUTES[status.empty.covers(0, MINUTES)].tolist() == [*range(1, 11)]
    assert MINUTES[status.nearly_empty.covers(0, MINUTES)].tolist() == [*range(1, 16)]
    assert MINUTES[status.full.covers(0, MINUTES)].tolist() == [*range(16, 28)]
    assert MINUTES[status.is_known(0, MINUTES)].tolist() == [*range(1, 28), *range(61, 73)]
    assert not status.is_known(2, MINUTES).any()


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Availability.from_status([0], [0], [1], [1], threshold=0), "threshold"),
        (lambda: Availability.from_status([0], [0], [np.nan], [1]), "bikes"),
        (lambda: Availability.from_status([0], [0, 1], [1], [1]), "minute"),
        (lambda: Availability.from_outages([], [], [], []), "station"),
        (lambda: Availability.from_outages([0], [9], [3], [True]), "outage 1 ends before"),
    ],
)
def test_bad_histories_are_refused(make, named):
    """The message names what is wrong."""
    with pytest.raises(InputError, match=named):
        make()
