import signal
import subprocess
import sys
import threading
import time
from itertools import product
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.solvers.highs import Highs

from bss_gym import InputError
from bss_gym.baselines.solver import Solver


def knapsack(items, seed=0):
    weights, values = np.random.default_rng(seed).integers(1, 99, (2, 3, items)).tolist()
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(items), domain=pyo.Binary)
    model.fits = pyo.ConstraintList()
    for row in weights:
        model.fits.add(pyo.sum_product(row, model.take, index=range(items)) + 5 <= 20 * items)
    worth = pyo.sum_product(values[0], model.take, index=range(items))
    model.worth = pyo.Objective(expr=worth + 7, sense=pyo.maximize)
    return model, np.array(weights), np.array(values[0])


@pytest.fixture
def another_solver():
    """HiGHS under another name, which takes the path that Gurobi takes."""
    SolverFactory._cls["another"] = Highs
    yield "another"
    del SolverFactory._cls["another"]


@pytest.mark.parametrize("seed", range(3))
def test_optimum_matches_brute_force(seed, another_solver):
    """Sense, constants and loaded values are right, by either path and with any thread count."""
    for solver in (Solver(gap=0, threads=2), Solver(gap=0), Solver(another_solver, gap=0)):
        model, weights, values = knapsack(8, seed)
        choices = np.array(list(product((0, 1), repeat=8)))
        best = 7 + (choices @ values)[(choices @ weights.T <= 155).all(axis=1)].max()
        solution = solver.solve(model)
        assert solution.status == "optimal"
        assert [solution.objective, solution.bound, model.worth()] == pytest.approx([best] * 3)
        assert 0 <= solution.solver_seconds <= solution.seconds


def test_time_out_without_a_solution_leaves_the_variables_alone(another_solver):
    """The caller learns of it without an exception, and can fall back."""
    for name in ("highs", another_solver):
        model, *_ = knapsack(60)
        solution = Solver(name, time_limit=0).solve(model)
        assert (solution.status, solution.found, solution.objective) == ("no_solution", False, None)
        assert model.take[0].value is None


def test_warm_start_reaches_highs():
    """With no time at all, the only solution that HiGHS can return is the one it was given."""
    model, _, values = knapsack(60)
    model.take.set_values({item: int(item < 2) for item in range(60)})
    solution = Solver(time_limit=0).solve(model, warm_start=True)
    assert (solution.status, solution.objective) == ("feasible", 7 + values[:2].sum())


@pytest.mark.parametrize("items_fixed", [1, 4])
def test_fixed_variables_are_constants(items_fixed):
    """Also when they make the model infeasible, and when no other variable is left."""
    model, _, values = knapsack(4)
    for item in range(items_fixed):
        model.take[item].fix(0)
    assert Solver().solve(model).objective <= 7 + values[items_fixed:].sum()
    model.first = pyo.Constraint(expr=model.take[0] >= 1)
    assert Solver().solve(model).status == "infeasible"


@pytest.mark.parametrize("name", ["gurobi", "cplex", "cbc"])
def test_an_installed_solver_agrees_with_highs(name):
    """The free editions of `pip install gurobipy cplex` are enough to run this."""
    try:
        solver = Solver(name, gap=0)
    except InputError as missing:
        pytest.skip(str(missing))
    model, *_ = knapsack(20)
    solution = solver.solve(model)
    found = [solution.objective, solution.bound, model.worth()]
    assert found == pytest.approx([Solver(gap=0).solve(model).objective] * 3)
    model.too_many = pyo.Constraint(expr=model.take[0] + model.take[1] >= 3)
    assert solver.solve(model).status == "infeasible"


def test_another_solvers_refusal_becomes_a_message(another_solver, monkeypatch):
    def refuse(*_, **__):
        raise RuntimeError("Model too large for size-limited license")

    monkeypatch.setattr(Highs, "solve", refuse)
    with pytest.raises(InputError, match="'another' failed: Model too large"):
        Solver(another_solver).solve(knapsack(4)[0])


def test_a_nonlinear_model_is_refused():
    """Its nonlinear part must not be dropped in silence."""
    model, *_ = knapsack(4)
    model.both = pyo.Constraint(expr=model.take[0] * model.take[1] <= 0)
    with pytest.raises(ValueError, match="linear"):
        Solver().solve(model)


@pytest.mark.parametrize(
    "option",
    [{"name": "hihgs"}, {"time_limit": -1}, {"time_limit": "1m"}, {"gap": np.nan}, {"threads": 0}],
)
def test_bad_options_are_named(option):
    """A mistake shows at construction, before any model is built."""
    with pytest.raises(InputError, match=f"solver.{next(iter(option))}"):
        Solver(**option)


def market_split(sense):
    """A model of Cornuéjols and Dawande (1999): easy to satisfy, and far too hard to prove."""
    rows = np.random.default_rng(0).integers(0, 100, (6, 50)).tolist()
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(50), domain=pyo.Binary)
    model.short = pyo.Var(range(6), domain=pyo.NonNegativeReals)
    model.split = pyo.ConstraintList()
    for row, short in zip(rows, model.short.values(), strict=True):
        model.split.add(pyo.sum_product(row, model.take, index=range(50)) + short == sum(row) // 2)
    model.goal = pyo.Objective(expr=1000 + sense * sum(model.short.values()), sense=sense)
    return model


@pytest.mark.parametrize("name", ["highs", "cbc"])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_bound_of_a_timed_out_solve_is_the_relaxations(name, sense):
    try:
        solver = Solver(name, time_limit=0.3)
    except InputError as missing:
        pytest.skip(str(missing))
    model = market_split(sense)
    for variable in model.take.values():
        variable.value = 0
    solution = solver.solve(model, warm_start=True)
    assert solution.status == "feasible" and solution.bound == pytest.approx(1000)
    assert solution.objective == pytest.approx(model.goal()) and model.goal.sense == sense
    assert sense * (solution.objective - solution.bound) > 0


def test_ctrl_c_stops_highs_and_leaves_it_usable():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    main = threading.main_thread().ident
    threading.Timer(0.3, signal.pthread_kill, (main, signal.SIGINT)).start()
    began = time.perf_counter()
    with pytest.raises(KeyboardInterrupt):
        Solver(time_limit=60).solve(market_split(pyo.minimize))
    for thread in threading.enumerate():
        if "HiGHS" in thread.name:
            thread.join()
    assert time.perf_counter() - began < 20
    assert Solver().solve(knapsack(4)[0]).status == "optimal"


def test_python_can_exit_while_highs_has_not_heard_ctrl_c():
    program = """
import _thread, signal, threading
import highspy
from test_solver import Solver, market_split

set_option = highspy.Highs.setOptionValue
highspy.Highs.setOptionValue = lambda *given: given[1:] == ("time_limit", 0) or set_option(*given)
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    threading.Timer(0.3, _thread.interrupt_main).start()
    Solver(time_limit=600).solve(market_split(1))
except KeyboardInterrupt:
    raise SystemExit(130)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parent, timeout=60)
    assert done.returncode == 130
