"""Mellou and Jaillet (2019), section 3.2: the demand lost in each outage."""

from dataclasses import dataclass

import numpy as np

from bss_gym.data.true_demand.availability import DAY
from bss_gym.data.true_demand.history import DAYTIME, History, by_period, rate

PERIOD = 30  # minutes, as in the paper's experiments
MERGE_MINUTES = 5  # outages this close are one event
TREND_MINUTES = (60, 180)  # the second only where the first hour holds too little


@dataclass(frozen=True)
class Outages:
    """The merged daytime outages `[start, end)` of one station, with both estimates of demand."""

    day: np.ndarray
    start: np.ndarray
    end: np.ndarray
    average: np.ndarray  # AVG_ld
    trend: np.ndarray  # TREND_ld, (3)
    recorded: np.ndarray

    def lost(self, weight: float, days: int) -> np.ndarray:
        """Lost demand (4) in each minute, (days, 1440), spread evenly over each outage."""
        demand = weight * self.average + (1 - weight) * self.trend
        length = self.end - self.start
        per_minute = np.maximum(demand - self.recorded, 0) / length
        first = self.day * DAY + self.start - (np.cumsum(length) - length)
        grid = np.zeros(days * DAY)
        grid[np.repeat(first, length) + np.arange(length.sum())] = np.repeat(per_minute, length)
        return grid.reshape(days, DAY)


@dataclass(frozen=True)
class LostDemand:
    """Every station's outages, and the weight of the average against the trend."""

    outages: list[Outages]
    weight: float  # λ


class _StationDays:
    """Demand rates of one station, measured over the minutes it was in service."""

    def __init__(self, history: History, station: int) -> None:
        self.out, in_service = history.states(station)
        counts = history.counts(station)
        self.events = by_period(counts * in_service, PERIOD)
        self.exposure = by_period(in_service, PERIOD)
        self.recorded_before = _running_total(counts)
        self.events_before = _running_total(counts * in_service)
        self.exposure_before = _running_total(in_service)
        # The same period on the other days, (days, periods).
        self.usual = rate(
            self.events.sum(axis=0) - self.events, self.exposure.sum(axis=0) - self.exposure
        )

    def trend(self, day: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Equation (2): the mean of the rates before and after; NaN if neither is known."""
        found = np.full(len(day), np.nan)
        for reach in TREND_MINUTES:
            before = self._rate(day, np.maximum(start - reach, 0), start)
            after = self._rate(day, end, np.minimum(end + reach, DAY))
            found = _or_else(found, (_or_else(before, after) + _or_else(after, before)) / 2)
        return found

    def _rate(self, day: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return rate(
            self.events_before[day, end] - self.events_before[day, start],
            self.exposure_before[day, end] - self.exposure_before[day, start],
        )

    def outages(self) -> Outages:
        """Where one of the two estimates has no data, the other stands in."""
        day, start, end = _merged_runs(self.out[:, DAYTIME])
        start, end = start + DAYTIME.start, end + DAYTIME.start
        edges = np.arange(0, DAY + 1, PERIOD)
        overlap = np.diff(np.clip(edges, start[:, None], end[:, None]), axis=1)
        trend = self.trend(day, start, end)[:, None]
        usual = self.usual[day]
        return Outages(
            day,
            start,
            end,
            average=np.nansum(overlap * _or_else(usual, trend), axis=1),
            trend=np.nansum(overlap * _or_else(trend, usual), axis=1),
            recorded=self.recorded_before[day, end] - self.recorded_before[day, start],
        )

    def weight_terms(self) -> np.ndarray:
        """Numerator and denominator of the least-squares λ (62), from periods with no outage."""
        day, period = np.nonzero(served_throughout(self.exposure))
        trend = PERIOD * self.trend(day, period * PERIOD, (period + 1) * PERIOD)
        lead = PERIOD * self.usual[day, period] - trend
        return np.nansum([lead * (self.events[day, period] - trend), lead**2], axis=1)


def lost_demand(history: History) -> LostDemand:
    """Find the outages of every station and fit one weight for the network."""
    outages, terms = [], np.zeros(2)
    for station in range(history.stations):
        days = _StationDays(history, station)
        outages.append(days.outages())
        terms += days.weight_terms()
    return LostDemand(outages, float(np.clip(terms[0] / terms[1], 0, 1)) if terms[1] else 1.0)


def served_throughout(exposure: np.ndarray) -> np.ndarray:
    """Which (day, period) are daytime periods with every minute in service."""
    start = np.arange(0, DAY, PERIOD)
    return (exposure == PERIOD) & (start >= DAYTIME.start) & (start < DAYTIME.stop)


def _merged_runs(out: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Row, start and end of each run of true values, joining those a few minutes apart."""
    row, edge = np.nonzero(np.diff(out, axis=1, prepend=False, append=False))
    row, start, end = row[::2], edge[::2], edge[1::2]
    opens = np.ones(len(row), dtype=bool)
    opens[1:] = (row[1:] != row[:-1]) | (start[1:] - end[:-1] > MERGE_MINUTES)
    return row[opens], start[opens], end[np.roll(opens, -1)]


def _running_total(grid: np.ndarray) -> np.ndarray:
    total = np.zeros((len(grid), DAY + 1), dtype=np.int64)
    np.cumsum(grid, axis=1, out=total[:, 1:])
    return total


def _or_else(values: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), fallback, values)
