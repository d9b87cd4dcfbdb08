"""Censor known demand with the simulator, then recover it.

python benchmarks/true_demand.py [--days 20] [--seeds 3]
"""

import argparse
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from bss_gym import Fleet, RecordedDemand, Scenario, State, load_task
from bss_gym.benchmark.tables import Table, to_markdown
from bss_gym.data.true_demand import METHODS, Availability, TrueDemand, estimate_true_demand
from bss_gym.envs.single import BikeShareEnv

DAY, PERIOD = 1440, 30
TASKS = ("long_day_60", "san_francisco")
WALKING = (0.0, 0.2, 0.4, 0.6, 0.8)
WALKING_FOR_ERRORS = 0.4  # near the 0.44 that Mellou and Jaillet find in Washington
SAMPLE_MINUTES = (1, 15)
SHORT_HISTORY = 8  # days


@dataclass(frozen=True)
class Record:
    """What an operator would have logged, and the demand that it could not see."""

    scenario: Scenario
    trips: np.ndarray
    bikes: np.ndarray  # at the end of each minute, (days, minutes, stations)
    true_rentals: np.ndarray  # mean a day, (periods, stations)
    true_returns: np.ndarray

    def estimate(self, method: str, every: int = 1, days: int | None = None) -> TrueDemand:
        """From a status sample `every` few minutes, on the first `days` or on all."""
        scenario, bikes = self.scenario, self.bikes[:days, ::every]
        day, sample, station = np.indices(bikes.shape).reshape(3, -1)
        minute = day * DAY + scenario.start_minute + sample * every
        free = scenario.network.docks - bikes
        status = Availability.from_status(
            station, minute, bikes.ravel(), free.ravel(), max_gap_minutes=every
        )
        return estimate_true_demand(
            self.trips,
            scenario.network.distance_km,
            status,
            np.arange(len(bikes)),
            method,
            PERIOD,
            scenario.walk_max_km,
            scenario.walk_distance_multiplier,
        )


def censor(scenario: Scenario, days: int, seed: int, same_start: bool = False) -> Record:
    """Run days with idle trucks, each from a random inventory or each from the task's own."""
    rng = np.random.default_rng(seed)
    docks, start = scenario.network.docks, scenario.start_minute
    wishes = [np.array(scenario.day("train", seed * days + day)) for day in range(days)]
    for wish in wishes:
        # No one-minute rides, so that every ride shows in a state before it ends.
        wish[:, 3] += (wish[:, 3] == wish[:, 0] + 1) & (wish[:, 1] >= 0)
    # One truck that wakes each minute, after the returns and before the rentals.
    watched = replace(
        scenario, fleet=Fleet([1], wait_minutes=1), demand=RecordedDemand(wishes, wishes, wishes)
    )
    trips, bikes = [], []
    truth = np.zeros((2, DAY, len(docks)))
    for day, (depart, origin, destination, arrive) in enumerate(wish.T for wish in wishes):
        inventory = scenario.inventory if same_start else rng.integers(docks + 1)
        states = _states(replace(watched, inventory=inventory), day)
        rented = np.diff([state.rentals for state in states], axis=0)
        returned = np.diff([state.returns for state in states[:-1]], axis=0, prepend=0)
        bikes.append([state.inventory for state in states[:-1]] - rented)
        trips += [_rows(rented, day * DAY + start, 1), _rows(returned, day * DAY + start, 2)]
        inside = origin >= 0
        np.add.at(truth[0], (depart[inside], origin[inside]), 1)
        np.add.at(truth[1], (arrive[~inside], destination[~inside]), 1)
        for state in states[:-2]:
            due = state.rides[state.rides[:, 0] == state.minute + 1, 1]
            np.add.at(truth[1, state.minute + 1], due, 1)
    rentals, returns = truth.reshape(2, -1, PERIOD, len(docks)).sum(axis=2) / days
    return Record(scenario, np.concatenate(trips), np.array(bikes), rentals, returns)


def _states(scenario: Scenario, day: int) -> list[State]:
    """One state a minute, and the last one."""
    env, wait = BikeShareEnv(scenario), scenario.view().action(0, 0)
    env.reset(options={"day": day})
    states, ended = [env.state], False
    while not ended:
        ended = env.step(wait)[2]
        states.append(env.state)
    return states


def _rows(counts: np.ndarray, first_minute: int, column: int) -> np.ndarray:
    """Counted rentals or returns as trips whose other end is outside: estimates need no more."""
    minute, station = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    rows = np.full((len(minute), 4), -1)
    rows[:, 0] = rows[:, 3] = first_minute + minute
    rows[:, column] = station
    return rows


def error(estimate: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """Absolute error over stations and half-hours, and error of the total, as shares of demand."""
    return np.abs(estimate - truth).sum() / truth.sum(), estimate.sum() / truth.sum() - 1


def _error_rows(task: str, start: str, records: list[Record]) -> list[list[str]]:
    def row(name: str, tables: list[tuple[np.ndarray, np.ndarray]]) -> list[str]:
        errors = [
            (*error(rentals, record.true_rentals), *error(returns, record.true_returns))
            for (rentals, returns), record in zip(tables, records, strict=True)
        ]
        means = zip(np.mean(errors, axis=0), (".1%", "+.1%") * 2, strict=True)
        return [task, start, name, *(format(mean, style) for mean, style in means)]

    rows = []
    for method, every in product(METHODS, SAMPLE_MINUTES):
        found = [record.estimate(method, every) for record in records]
        rows.append(row(f"{method}, {every} min", [(e.rentals, e.returns) for e in found]))
    return [row("raw counts", [(e.observed_rentals, e.observed_returns) for e in found]), *rows]


def _walk_cells(records: list[Record], every: int, days: int | None = None) -> list[str]:
    """Mean and range of the linear program's probability, then of that by least squares."""
    found = [record.estimate("mellou", every, days) for record in records]
    fits = np.array([(e.walk_probability, e.walk_least_squares) for e in found], dtype=float)
    return [f"{fit.mean():.2f} ({fit.min():.2f}–{fit.max():.2f})" for fit in fits.T]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20, help="days in one history")
    parser.add_argument("--seeds", type=int, default=3, help="histories for each figure")
    options = parser.parse_args()
    if options.days < SHORT_HISTORY or options.seeds < 1:
        parser.error(f"--days must be {SHORT_HISTORY} or more, and --seeds 1 or more")
    seeds, (often, seldom) = range(options.seeds), SAMPLE_MINUTES
    errors, walks = [], []
    for task, walking in product(TASKS, WALKING):
        scenario = replace(load_task(task), walk_probability=walking)
        records = [censor(scenario, options.days, seed) for seed in seeds]
        cells = [_walk_cells(records, often)[0], _walk_cells(records, seldom)[0]]
        walks.append([task, f"{walking}", *cells, *_walk_cells(records, seldom, SHORT_HISTORY)])
        if walking == WALKING_FOR_ERRORS:
            errors += _error_rows(task, "random", records)
            alike = [censor(scenario, options.days, seed, same_start=True) for seed in seeds]
            errors += _error_rows(task, "the same", alike)
    figures = [f"{kind}: {what}" for kind in ("rentals", "returns") for what in ("error", "total")]
    print(to_markdown(Table("Demand", ["task", "start", "estimate", *figures], errors)))
    short = f"{seldom} min, {SHORT_HISTORY} days"
    fits = [f"{often} min", f"{seldom} min", short, f"least squares, {short}"]
    print(to_markdown(Table("Walking probability", ["task", "true", *fits], walks)))


if __name__ == "__main__":
    main()
