"""Which days to keep, and how to split them. A day is a number, counted from 1970."""

from dataclasses import dataclass

import numpy as np

from bss_gym.data.options import DAY_KINDS, DAY_NAMES, Days, Options, listed, parse_day
from bss_gym.data.report import Report
from bss_gym.errors import InputError
from bss_gym.scenario.demand import SPLITS
from bss_gym.sim.layout import ARRIVE, DEPART, MINUTES_PER_DAY, ORIGIN, OUTSIDE

HELD_OUT_SHARE = 0.15  # for validation, and again for test
_FIRST_WEEKDAY = 3  # 1 January 1970 was a Thursday


def event_minutes(trips: np.ndarray) -> np.ndarray:
    """When the network first meets each trip: its departure, or from outside, its arrival."""
    return np.where(trips[:, ORIGIN] == OUTSIDE, trips[:, ARRIVE], trips[:, DEPART])


def iso_dates(days: np.ndarray) -> list[str]:
    return np.asarray(days).astype("datetime64[D]").astype(str).tolist()


@dataclass(frozen=True)
class Calendar:
    """The chosen days. A day ends `overhang` minutes after midnight, if its window does."""

    days: np.ndarray
    overhang: int

    def day_of(self, trips: np.ndarray) -> np.ndarray:
        return (event_minutes(trips) - self.overhang) // MINUTES_PER_DAY

    def keep(self, trips: np.ndarray) -> np.ndarray:
        return trips[np.isin(self.day_of(trips), self.days)]


def choose_days(trips: np.ndarray, options: Options, report: Report) -> Calendar:
    """The days that `options.days` asks for and of which the files hold more than a fragment."""
    start, end = options.window.minutes()
    overhang = 0 if options.fits_rates else max(0, end - MINUTES_PER_DAY)
    departs = trips[trips[:, ORIGIN] != OUTSIDE, DEPART]
    if not len(departs):
        raise InputError(f"no trip starts at a chosen station; dropped: {report.dropped_text()}")
    present, day_index = np.unique((departs - overhang) // MINUTES_PER_DAY, return_inverse=True)
    in_window = (departs - start) % MINUTES_PER_DAY < end - start
    asked = _asked_for(present, options.days)
    days, rentals = present[asked], np.bincount(day_index, in_window)[asked]
    if not rentals.any():
        first, last = iso_dates(present[[0, -1]])
        raise InputError(
            f"days and window ({options.window.start} to {options.window.end}) leave no rental; "
            f"the trips run from {first} to {last}"
        )
    whole = (rentals > 0) & (rentals >= options.days.min_share * _usual_volume(rentals))
    if overhang:
        dates = np.unique(departs // MINUTES_PER_DAY)
        whole &= np.isin(days, dates) & np.isin(days + 1, dates)
    report.days["fragments"] = iso_dates(days[~whole])
    if not whole.any():
        raise InputError("the window passes midnight, but the trips hold no two days in a row")
    return Calendar(days[whole], overhang)


def split_days(days: np.ndarray, options: Days) -> dict[str, np.ndarray]:
    """Train, validation and test days, in date order."""
    if len(days) < len(SPLITS):
        raise InputError(
            f"recorded demand needs a day each to train, validate and test, and there is only "
            f"{' and '.join(iso_dates(days))}; add trips or set demand=rates"
        )
    validation_from, test_from = options.number("validation_from"), options.number("test_from")
    validation = None if validation_from is None else int(np.searchsorted(days, validation_from))
    if test_from is not None:
        test = int(np.searchsorted(days, test_from))
    elif validation is not None:
        test = (validation + len(days)) // 2
    else:
        test = len(days) - max(1, round(HELD_OUT_SHARE * len(days)))
    if validation is None:
        validation = max(0, test - max(1, round(test * HELD_OUT_SHARE / (1 - HELD_OUT_SHARE))))
    splits = dict(zip(SPLITS, np.split(days, [validation, test]), strict=True))
    for split, chosen in splits.items():
        if not len(chosen):
            first, last = iso_dates(days[[0, -1]])
            raise InputError(
                f"days.validation_from and days.test_from leave no {split} day; "
                f"the chosen days run from {first} to {last}"
            )
    return splits


def _asked_for(days: np.ndarray, options: Days) -> np.ndarray:
    weekdays = [DAY_NAMES.index(name) for kind in listed(options.kind) for name in DAY_KINDS[kind]]
    asked = np.isin((days + _FIRST_WEEKDAY) % 7, weekdays)
    asked &= ~np.isin(days, [parse_day("days.exclude", text) for text in listed(options.exclude)])
    if options.months is not None:
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1
        asked &= np.isin(months, [int(month) for month in listed(options.months)])
    if (first := options.number("first")) is not None:
        asked &= days >= first
    if (last := options.number("last")) is not None:
        asked &= days <= last
    return asked


def _usual_volume(rentals: np.ndarray) -> float:
    """The rentals on the day of the median rental, which stray days cannot sway."""
    return float(np.quantile(rentals, 0.5, weights=rentals, method="inverted_cdf"))
