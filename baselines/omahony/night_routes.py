"""The overnight integer program (15)-(26), whole and one truck at a time."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import pyomo.environ as pyo

from bss_gym.baselines.omahony.night_problem import NightProblem, Route, insertion_routes
from bss_gym.baselines.solver import Solver

_START, _END = -1, -2  # the depots d_start and d_end


@dataclass(frozen=True)
class NightPlan:
    """A route for each truck, an upper bound on the visits, and the solves that found nothing."""

    routes: list[Route]
    bound: float
    fallbacks: int

    @property
    def visits(self) -> int:
        """Objective (15)."""
        return sum(map(len, self.routes))


def exact_routes(
    problem: NightProblem, trucks: int, solver: Solver, first: list[Route] | None
) -> NightPlan:
    """Solve for all trucks at once, starting from the routes `first` if there are any."""
    start = NightPlan(first or [[] for _ in range(trucks)], problem.most_visits, 0)
    edges = _edges(problem)
    if start.visits == problem.most_visits or not edges:
        return NightPlan(start.routes, start.visits, 0)
    model = _model(problem, trucks, edges)
    if first:
        _set_routes(model, first)
    solution = solver.solve(model, warm_start=bool(first))
    bound = start.bound if solution.bound is None else min(start.bound, solution.bound)
    routes = [_route(model, truck, edges) for truck in range(trucks)] if solution.found else []
    # Any leg is a route, so a solver that leaves every truck at home has found nothing.
    return NightPlan(routes, bound, 0) if any(routes) else NightPlan(start.routes, bound, 1)


def greedy_routes(
    problem: NightProblem,
    trucks: int,
    solver: Solver,
    warm_start: bool = True,
    spare_stations: int | None = None,
) -> NightPlan:
    """Solve for one truck, remove the stations it visits, and repeat.

    With `spare_stations`, a warm-started truck chooses only among the stations of its first route
    and that many more of each kind.
    """
    routes, fallbacks, left = [], 0, problem
    for _ in range(trucks):
        first = insertion_routes(left, 1) if warm_start else None
        part = left
        if first and first[0] and spare_stations is not None:
            part = left.around(first[0], spare_stations)
        plan = exact_routes(part, 1, solver, first)
        routes += plan.routes
        fallbacks += plan.fallbacks
        left = left.without(plan.routes[0])
    return NightPlan(routes, problem.most_visits, fallbacks)


def _edges(problem: NightProblem) -> list[tuple[int, int]]:
    """Ē, without the legs that alone exceed the limit."""
    legs = [leg for p in problem.surplus for m in problem.deficit for leg in ((p, m), (m, p))]
    legs = [leg for leg in legs if problem.minutes[leg] <= problem.limit]
    depots = [(_START, p) for p in problem.surplus] + [(m, _END) for m in problem.deficit]
    return legs + depots if legs else []


def _model(problem: NightProblem, trucks: int, edges: list[tuple[int, int]]) -> pyo.ConcreteModel:
    stations, fleet = problem.surplus + problem.deficit, range(trucks)
    minutes = {edge: float(problem.minutes[edge]) for edge in edges if min(edge) >= 0}
    into, out_of = defaultdict(list), defaultdict(list)
    for edge in edges:
        out_of[edge[0]].append(edge)
        into[edge[1]].append(edge)
    most = min(problem.most_visits, 1 + int(problem.limit / max(min(minutes.values()), 1e-9)))

    model = pyo.ConcreteModel()
    drives = model.drives = pyo.Var(fleet, edges, domain=pyo.Binary)  # r, (24)
    to_come = model.to_come = pyo.Var(fleet, edges, bounds=(0, most))  # f, (25)
    visits = model.visits = pyo.Var(fleet, stations, domain=pyo.Binary)  # z, (26)
    model.goal = pyo.Objective(expr=sum(visits.values()), sense=pyo.maximize)  # (15)
    model.rules = pyo.ConstraintList()
    add = model.rules.add
    for truck in fleet:
        # (16), but a truck may stay at home; (17) follows from (18).
        add(sum(drives[truck, edge] for edge in out_of[_START]) <= 1)
        add(sum(time * drives[truck, e] for e, time in minutes.items()) <= problem.limit)  # (19)
        for station in stations:
            visit = visits[truck, station]
            add(sum(drives[truck, edge] for edge in into[station]) == visit)  # (21)
            add(sum(drives[truck, edge] for edge in out_of[station]) == visit)  # (18)
            arriving = sum(to_come[truck, edge] for edge in into[station])
            add(arriving == sum(to_come[truck, edge] for edge in out_of[station]) + visit)  # (23)
        for edge in edges:
            add(to_come[truck, edge] <= most * drives[truck, edge])  # (22)
    for station in stations:
        add(sum(visits[truck, station] for truck in fleet) <= 1)  # (20)
    return model


def _set_routes(model: pyo.ConcreteModel, routes: list[Route]) -> None:
    for variable in model.component_data_objects(pyo.Var):
        variable.value = 0
    for truck, route in enumerate(routes):
        for done, edge in enumerate(pairwise([_START, *route, _END] if route else [])):
            model.drives[truck, edge].value = 1
            model.to_come[truck, edge].value = len(route) - done
        for station in route:
            model.visits[truck, station].value = 1


def _route(model: pyo.ConcreteModel, truck: int, edges: list[tuple[int, int]]) -> Route:
    following = dict(edge for edge in edges if model.drives[truck, edge].value > 0.5)
    route, station = [], following.get(_START, _END)
    while station != _END:
        route.append(station)
        station = following[station]
    return route
