import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.operator_files import (
    DAYS,
    TRIP_HEADER,
    TRIPS_CSV,
    as_csv,
    build,
    days_of,
    trip_rows,
    trips_csv,
    zipped,
)

from bss_gym.errors import InputError

NINE = datetime(2024, 3, 13, 9)


def row(seconds, origin="72", destination="94", start=NINE):
    return [start, start + timedelta(seconds=seconds), origin, destination]


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        (["soon", NINE, "72", "94"], "no readable start time"),
        ([NINE, "", "72", "94"], "no readable end time or duration"),
        (row(-5), "ends before it starts"),
        (row(24 * 3600), "lasts 24 hours or more"),
        (row(600, "", "NULL"), "dockless at both ends"),
        (row(600, "8", "9"), "no known station at either end"),
        (row(59, "72", "72.0"), "false start (back within 60 s)"),
    ],
)
def test_a_bad_row_is_dropped_under_its_reason(tmp_path, extra, reason):
    city = build(tmp_path, trips=trips_csv(extra))
    assert days_of(city) == DAYS
    assert city.report.rows_dropped == {reason: 1}


@pytest.mark.parametrize(
    ("extra", "trip"),
    [
        (row(60, "72", "72"), [540, 0, 0, 541]),
        (row(20), [540, 0, 1, 541]),
        (row(24 * 3600 - 60), [540, 0, 1, 540 + 1439]),
        (row(600, destination=""), [540, 0, -1, 550]),
        (row(600, origin=""), [540, -1, 1, 550]),
        (row(600, destination="404"), [540, 0, -1, 550]),
    ],
    ids=["round trip", "short", "long", "left anywhere", "found anywhere", "unknown station"],
)
def test_an_unusual_but_real_trip_is_kept(tmp_path, extra, trip):
    assert days_of(build(tmp_path, trips=trips_csv(extra)))[0] == [DAYS[0][0], trip, *DAYS[0][1:]]


def test_a_repeated_trip_id_is_a_duplicate_but_a_friends_ride_is_not(tmp_path):
    rows = [[f"R{n}", *cells] for n, cells in enumerate(trip_rows())]
    city = build(
        tmp_path, trips=as_csv(["ride_id", *TRIP_HEADER], [*rows, rows[0], ["F", *rows[0][1:]]])
    )
    assert days_of(city)[0] == [DAYS[0][0], *DAYS[0]]
    assert city.report.rows_dropped == {"duplicate": 1}


def test_the_ride_after_a_false_start_on_one_bike_is_no_duplicate(tmp_path):
    again = row(900, "72", "72", NINE + timedelta(seconds=30))
    trips = as_csv([*TRIP_HEADER, "bikeid"], [[*row(10, "72", "72"), 5], [*again, 5]])
    (trip,) = build(tmp_path, trips=trips).trips
    assert trip[3] - trip[0] == 15


def test_without_ids_like_rows_are_duplicates_only_if_timed_to_the_second(tmp_path):
    to_the_minute = build(tmp_path, trips=trips_csv(row(600), row(600))).report
    assert (to_the_minute.rows_kept, to_the_minute.alike_kept) == (11, 1)
    exact = row(600, start=NINE + timedelta(seconds=7))
    assert build(tmp_path, trips=trips_csv(exact, exact)).report.rows_dropped == {"duplicate": 1}


def test_a_file_downloaded_twice_counts_once(tmp_path):
    city = build(tmp_path, trips=zipped({"march.csv": TRIPS_CSV, "march (1).csv": TRIPS_CSV}))
    assert days_of(city) == DAYS
    assert city.report.rows_dropped == {"duplicate": 9}


def test_trips_that_never_end_at_a_station_are_refused(tmp_path):
    with pytest.raises(InputError, match="no trip names its end station"):
        build(tmp_path, trips=as_csv(TRIP_HEADER, [[*cells[:3], ""] for cells in trip_rows()]))


STATION = st.sampled_from(["72", "94", "5379.10", "404", ""])
START = st.integers(0, 4 * 86_400).map(lambda seconds: NINE + timedelta(seconds=seconds))


@settings(max_examples=15)
@given(st.lists(st.builds(row, st.integers(-100, 90_000), STATION, STATION, START), max_size=12))
def test_every_row_is_either_in_the_scenario_or_counted_as_dropped(rows):
    with tempfile.TemporaryDirectory() as folder:
        options = ["min_match=0.1", "select.ids=[72,94]", "days.last=2024-03-15"]
        city = build(Path(folder), *options, trips=trips_csv(*rows))
    assert city.report.rows_read == 9 + len(rows)
    assert sum(map(len, days_of(city))) + sum(city.report.rows_dropped.values()) == 9 + len(rows)
