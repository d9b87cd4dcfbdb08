"""`bss-gym reproduce paper=mellou`."""

from pathlib import Path

from baselines.mellou.comparisons import compare_variants
from baselines.mellou.grid_tables import grid_table
from baselines.solver import Solver
from bss_gym import load_task
from bss_gym.benchmark.tables import Table
from bss_gym.errors import InputError, check_choice
from bss_gym.scenario.checks import number, whole


def reproduce(
    parts: list[str],
    grids: int,
    beam_width: int,
    solver_alone_seconds: float,
    task: str,
    days: int,
    two_period_seconds: float,
    out: Path,
) -> list[Table]:
    """Tables 4 and 5, and the comparisons of Figures 14 to 17; `parts` says which."""
    if isinstance(parts, str) or not hasattr(parts, "__len__") or not parts:
        raise InputError(f"paper.parts must be a list such as [table4,figures], not {parts!r}")
    for part in parts:
        check_choice("paper.parts", part, ("table4", "table5", "figures"))
    grids = whole("paper.grids", grids, 1)
    beam_width = whole("paper.beam_width", beam_width, 1, 10_000)
    days = whole("paper.days", days, 2)
    alone = number("paper.solver_alone_seconds", solver_alone_seconds)
    two_periods = number("paper.two_period_seconds", two_period_seconds, above=True)
    scenario = load_task(task)

    tables = [
        grid_table(even_needs, grids, beam_width, Solver(time_limit=alone) if alone else None)
        for part, even_needs in (("table4", True), ("table5", False))
        if part in parts
    ]
    if "figures" in parts:
        tables.append(compare_variants(scenario, days, Solver(time_limit=two_periods), out))
    return tables
