"""O'Mahony and Shmoys (2015), section 3: the average over the times a station could serve."""

import numpy as np

from bss_gym.data.true_demand.history import MIN_EXPOSURE, History, by_period, rate


def masked_average(history: History, period_minutes: int) -> np.ndarray:
    """Mean demand a day, (periods, stations); the plain average where the mask leaves nothing."""
    demand = history.observed(period_minutes)
    for station in range(history.stations):
        _, in_service = history.states(station)
        events = by_period((history.counts(station) * in_service).sum(axis=0), period_minutes)
        exposure = by_period(in_service.sum(axis=0), period_minutes)
        masked = period_minutes * rate(events, exposure, min(MIN_EXPOSURE, period_minutes))
        np.copyto(demand[:, station], masked, where=~np.isnan(masked))
    return demand
