from itertools import pairwise, permutations, product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines.omahony.night_problem import NightProblem, insertion_routes
from baselines.omahony.night_routes import exact_routes, greedy_routes
from baselines.omahony.reproduce import random_night, reproduce
from baselines.solver import Solver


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


def test_reproduction_agrees_with_brute_force(tmp_path):
    """On a size that solves fully, the table's exact column and its bound are the optimum."""
    table, _ = reproduce(tmp_path, stations=3, trucks=[1, 2], shift_minutes=130)
    for row in table.rows:
        cells = dict(zip(table.columns, row, strict=True))
        best = most_visits(random_night(3, 130, seed=0), cells["trucks"])
        assert cells["greedy"] <= cells["exact"] == cells["bound"] == best
