from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bss_gym import InputError, RecordedDemand, load_task
from bss_gym.baselines.omahony.night_problem import NightProblem, insertion_routes, night_problem
from bss_gym.baselines.omahony.night_routes import exact_routes, greedy_routes
from bss_gym.baselines.omahony.reproduce import random_night, reproduce
from bss_gym.baselines.omahony.starts import NetflowStart, OvernightStart
from bss_gym.baselines.solver import Solver
from bss_gym.envs.single import BikeShareEnv


def tiny(seed):
    rng = np.random.default_rng(seed)
    return NightProblem([0, 1, 2], [3, 4, 5, 6], rng.integers(3, 20, (7, 7)), rng.integers(2, 40))


def fits(problem, route):
    return sum(problem.minutes[a, b] for a, b in pairwise(route)) <= problem.limit


def most_visits(problem, trucks):
    visited = {frozenset()} | {
        frozenset(route)
        for size in (1, 2, 3)
        for gives in permutations(problem.surplus, size)
        for takes in permutations(problem.deficit, size)
        if fits(problem, route := [s for pair in zip(gives, takes, strict=True) for s in pair])
    }
    fleets = product(visited, repeat=trucks)
    return max(sum(map(len, f)) for f in fleets if len(set().union(*f)) == sum(map(len, f)))


def assert_feasible(problem, routes, trucks):
    stops = [station for route in routes for station in route]
    assert len(routes) == trucks
    assert len(stops) == len(set(stops))
    for route in routes:
        assert len(route) % 2 == 0
        assert set(route[::2]) <= set(problem.surplus)
        assert set(route[1::2]) <= set(problem.deficit)
        assert fits(problem, route)


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.integers(1, 2), st.booleans())
def test_exact_routes_match_brute_force(seed, trucks, warm):
    """The program's routes are feasible, and no others visit more."""
    problem = tiny(seed)
    first = insertion_routes(problem, trucks) if warm else None
    plan = exact_routes(problem, trucks, Solver(), first)
    assert_feasible(problem, plan.routes, trucks)
    assert plan.visits == most_visits(problem, trucks) <= plan.bound + 1e-6


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_each_greedy_route_is_the_best_of_what_is_left(seed):
    """Truck by truck, greedy equals brute force on the remaining stations."""
    problem = tiny(seed)
    routes = greedy_routes(problem, 2, Solver()).routes
    assert_feasible(problem, routes, 2)
    assert len(routes[0]) == most_visits(problem, 1)
    assert len(routes[1]) == most_visits(problem.without(routes[0]), 1)


def test_a_cheap_detached_cycle_is_not_counted():
    """Constraints (22) and (23): a far pair plus a loop round the near four would make six."""
    minutes = np.full((6, 6), 100)
    minutes[np.ix_([0, 1, 3, 4], [0, 1, 3, 4])] = minutes[2, 5] = 1
    problem = NightProblem([0, 1, 2], [3, 4, 5], minutes, 10)
    plan = exact_routes(problem, 1, Solver(), None)
    assert (plan.visits, round(plan.bound)) == (4, 4)


def test_no_time_keeps_the_first_routes():
    """At the paper's size and with no time to solve, routes are feasible and no worse."""
    problem = random_night(50, 480, seed=1)
    plan = greedy_routes(problem, 3, Solver(time_limit=0), spare_stations=3)
    assert_feasible(problem, plan.routes, 3)
    assert plan.visits >= sum(map(len, insertion_routes(problem, 3))) > 0


def test_a_solve_that_finds_nothing_is_counted():
    """Without first routes or time, the trucks stay at home and the plan says so."""
    plan = exact_routes(random_night(10, 200, seed=0), 2, Solver(time_limit=0), None)
    assert (plan.routes, plan.fallbacks) == ([[], []], 1)


def test_greedy_can_reach_only_half_of_the_optimum():
    """Less than the paper's 1 − 1/e: of four stations in a line, the middle pair blocks both."""
    places = np.array([10, 29, 0, 19])
    problem = NightProblem([0, 1], [2, 3], np.abs(np.subtract.outer(places, places)), 10)
    greedy = greedy_routes(problem, 2, Solver())
    assert greedy.routes == [[0, 3], []]
    assert most_visits(problem, 1) == greedy.visits == 2
    assert exact_routes(problem, 2, Solver(), None).visits == 4


def test_reproduction_agrees_with_brute_force(tmp_path):
    """On a size that solves fully, the exact column and its bound are the optimum."""
    for table in reproduce(tmp_path, stations=3, trucks=[2, 1], shift_minutes=130)[:2]:
        assert [row[0] for row in table.rows] == [1, 2]
        for row in table.rows:
            cells = dict(zip(table.columns, row, strict=True))
            best = most_visits(random_night(3, 130, seed=0), cells["trucks"])
            assert 0 < cells["greedy"] <= cells["exact"] == best
            assert np.isnan(cells["bound"]) if best == 6 else cells["bound"] == best


@pytest.mark.parametrize(("key", "value"), [("trucks", 3), ("trucks", []), ("stations", 10**6)])
def test_reproduction_refuses_bad_settings_by_name(tmp_path, key, value):
    """Before any solve."""
    with pytest.raises(InputError, match=f"paper.{key}"):
        reproduce(tmp_path, **{key: value})


def test_the_simulator_drives_the_night_to_the_overnight_start():
    """Real trucks on the planned routes reach the start's inventory within a tight shift."""
    task, load, shift = load_task("long_day_60"), 8, 120
    view = task.view()
    target = NetflowStart()(view)
    problem = night_problem(view, view.inventory, target, load, shift, view.travel_minutes)
    routes = greedy_routes(problem, 2, Solver(), spare_stations=1).routes
    assert 0 < sum(map(len, routes)) < problem.most_visits
    quiet = [np.empty((0, 4), dtype=int)]
    night = replace(
        task,
        fleet=replace(task.fleet, station=[route[0] for route in routes], load=None),
        demand=RecordedDemand(quiet, quiet, quiet),
        end_minute=task.start_minute + shift + 1,
    )
    env, ended = BikeShareEnv(night), False
    env.reset(options={"day": 0})
    while not ended:
        route = routes[env.state.truck]
        here = env.state.truck_station[env.state.truck]
        quantity = 0 if not route else load if route.pop(0) in problem.surplus else -load
        ended = env.step(night.view().action(route[0] if route else here, quantity))[2]
    start = OvernightStart(load=load, shift_minutes=shift, spare_stations=1, solver=Solver())
    assert env.state.inventory.tolist() == start(task.view()).tolist()
