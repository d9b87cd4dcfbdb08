"""The paper's comparison of the greedy and the exact overnight routes (its Figures 4 and 5)."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from baselines.omahony.night_problem import NightProblem, insertion_routes
from baselines.omahony.night_routes import exact_routes, greedy_routes
from baselines.solver import Solver
from bss_gym.benchmark.tables import Table
from bss_gym.scenario.checks import check_length, number, whole

# The paper's instances are not published. These resemble the area that Citi Bike served in 2013.
_AREA_KM = (4.0, 9.0)
_SPEED_KMH = 20.0
_STOP_MINUTES = 20.0


def random_night(stations: int, shift_minutes: float, seed: int) -> NightProblem:
    """`stations` of each kind, placed uniformly, with street-grid distances."""
    places = np.random.default_rng(seed).random((2 * stations, 2)) * _AREA_KM
    minutes = np.ceil(cdist(places, places, "cityblock") / _SPEED_KMH * 60 + _STOP_MINUTES)
    surplus, deficit = list(range(stations)), list(range(stations, 2 * stations))
    return NightProblem(surplus, deficit, minutes, shift_minutes - _STOP_MINUTES)


def reproduce(
    out: Path,
    stations: int = 50,
    trucks: Sequence[int] = (1, 2, 3, 4, 5),
    instances: int = 1,
    shift_minutes: float = 480,
    greedy_seconds: float = 6,
    spare_stations: int = 5,
    warm_start: bool = True,
    solver: Solver | None = None,
) -> list[Table]:
    """Compare the methods for each number of trucks. `solver` holds the exact method's limit."""
    check_length("paper.trucks", trucks, 100, "fleet sizes")
    fleets = [whole("paper.trucks", count, 1) for count in trucks]
    whole("paper.spare_stations", spare_stations)
    exact = solver or Solver(time_limit=18)
    one_truck = replace(exact, time_limit=number("paper.greedy_seconds", greedy_seconds))
    results = []
    for seed in range(whole("paper.instances", instances, 1)):
        problem = random_night(
            whole("paper.stations", stations, 1), number("paper.shift_minutes", shift_minutes), seed
        )
        greedy = _truck_by_truck(problem, max(fleets), one_truck, warm_start, None)
        nearby = _truck_by_truck(problem, max(fleets), one_truck, True, spare_stations)
        results.append(
            [
                [*greedy[n - 1], *nearby[n - 1], *_at_once(problem, n, exact, warm_start)]
                for n in fleets
            ]
        )
    means = np.mean(results, axis=0).round(1)
    rows = [[n, *row] for n, row in zip(fleets, means.tolist(), strict=True)]
    columns = ["trucks", "greedy", "greedy s", "nearby", "nearby s", "exact", "exact s", "bound"]
    note = (
        f"Stations visited and seconds; mean of {instances} random instance(s). 'nearby' is greedy "
        "on the stations near a first route, as start=overnight runs it; 'insertion' is the first "
        "routes alone; 'bound' is the exact program's."
    )
    title = f"Overnight routes, {stations} + {stations} stations"
    measured = Table(title, [*columns, "insertion"], rows, note)
    largest = dict(zip(columns, max(rows), strict=False))
    return [measured, _beside_the_paper(largest, stations, instances, one_truck, exact)]


def _truck_by_truck(
    problem: NightProblem, trucks: int, solver: Solver, warm_start: bool, spare: int | None
) -> np.ndarray:
    """Visits and seconds after each truck: a larger fleet's first routes are a smaller one's."""
    steps = []
    for _ in range(trucks):
        began = time.perf_counter()
        plan = greedy_routes(problem, 1, solver, warm_start, spare)
        steps.append((plan.visits, time.perf_counter() - began))
        problem = problem.without(plan.routes[0])
    return np.cumsum(steps, axis=0)


def _at_once(problem: NightProblem, trucks: int, solver: Solver, warm_start: bool) -> list[float]:
    """The exact program's visits, seconds and bound, then the visits of its first routes."""
    began = time.perf_counter()
    first = insertion_routes(problem, trucks)
    plan = exact_routes(problem, trucks, solver, first if warm_start else None)
    even_bound = 2 * ((plan.bound + 1e-6) // 2)
    return [plan.visits, time.perf_counter() - began, even_bound, sum(map(len, first))]


def _beside_the_paper(
    ours: dict[str, float], stations: int, instances: int, greedy: Solver, exact: Solver
) -> Table:
    def versus(ending: str) -> str:
        return f"{ours['greedy' + ending]:g} against {ours['exact' + ending]:g}"

    fleet = f"{ours['trucks']:g} trucks"
    rows = [
        ["instances", "50, from Citi Bike in June 2013", f"{instances}, random"],
        ["surplus + deficit stations", "about 50 + 50", f"{stations} + {stations}"],
        ["solver", "Gurobi", exact.name],
        ["limit for the exact program", "900 s", f"{exact.time_limit:g} s"],
        ["limit for each greedy truck", "300 s", f"{greedy.time_limit:g} s"],
        [f"visits, greedy against exact, {fleet}", "greedy visits more", versus("")],
        [f"seconds, greedy against exact, {fleet}", "greedy takes less", versus(" s")],
    ]
    note = "The paper gives its results as plots; these are the statements of its text."
    return Table("Beside O'Mahony and Shmoys (2015)", ["", "paper", "ours"], rows, note)
