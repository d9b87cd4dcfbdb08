"""Figures 14 to 17: the gain of each variant over no rebalancing, on one of our tasks."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from baselines.mellou.policy import DynamicRebalancing
from baselines.mellou.problem import Floats
from baselines.mellou.start import UserTripsStart
from baselines.solver import Solver
from bss_gym import Scenario, evaluate
from bss_gym.benchmark.tables import Table
from bss_gym.files import atomic_write

_NOON = 720
_VARIANTS: dict[str, dict[str, Any]] = {
    "S": {"method": "dr"},
    "G/L": {"method": "leaders"},
    "G/PI": {},
    "G/PI, two periods": {"periods": 2},
    "G/PI, no neutral actions": {"neutral": False},
}
# Figure, variant, what it is compared with, and the paper's change in gain, in per cent.
_COMPARISONS = [
    (14, "G/L", "S", 6.78),
    (14, "G/PI", "S", 11.36),
    (15, "G/PI, two periods", "G/PI", 1.78),
    (16, "G/PI, no neutral actions", "G/PI", -55.3),
    (17, "static and G/PI", "static", 42.88),
]


def compare_variants(scenario: Scenario, days: int, solver: Solver, out: Path) -> Table:
    """Figures 14 to 16 run until noon and Figure 17 all day, with the paper's settings."""
    morning = scenario
    if scenario.start_minute < _NOON < scenario.end_minute:
        morning = replace(scenario, end_minute=_NOON)
    fallbacks = 0

    def failures(window: Scenario, policy: Any, start: UserTripsStart | None = None) -> Floats:
        nonlocal fallbacks
        episodes = evaluate(window, policy, start=start, episodes=days).episodes
        fallbacks += int(episodes["fallbacks"].sum())
        return (episodes["lost_rentals"] + episodes["lost_returns"]).to_numpy().astype(float)

    untended = failures(morning, "none")
    gains = {
        name: untended - failures(morning, DynamicRebalancing(solver=solver, **options))
        for name, options in _VARIANTS.items()
    }
    untended, ideal = failures(scenario, "none"), UserTripsStart()
    gains["static"] = untended - failures(scenario, "none", ideal)
    gains["static and G/PI"] = untended - failures(scenario, DynamicRebalancing(), ideal)
    _draw(gains, out / "gains.png")
    return Table(
        "Figures 14 to 17: rebalancing gain",
        ["figure", "variant", "against", "gain", "gain of the other", "change", "change, paper"],
        [
            [
                figure,
                name,
                other,
                round(float(gains[name].mean()), 1),
                round(float(gains[other].mean()), 1),
                _change(gains[name], gains[other]),
                f"{printed:+.1f}%",
            ]
            for figure, name, other, printed in _COMPARISONS
        ],
        f"Gain is the failures avoided a day, over {days} test days; ± is the 95% interval of the "
        f"paired difference. Solver fallbacks: {fallbacks}.",
    )


def _change(gain: Floats, other: Floats) -> str:
    if other.mean() <= 0:
        return "n/a"
    change = 100 * (gain - other) / other.mean()
    margin = stats.sem(change) * stats.t.ppf(0.975, len(change) - 1)
    return f"{change.mean():+.1f}% ± {margin:.1f}"


def _draw(gains: dict[str, Floats], path: Path) -> None:
    figure = Figure(figsize=(10, 6), layout="constrained")
    for number, axes in enumerate(figure.subplots(2, 2).flat, start=14):
        pairs = [(other, name) for n, name, other, _ in _COMPARISONS if n == number]
        names = list(dict.fromkeys(name for pair in pairs for name in pair))
        width = 0.8 / len(names)
        for index, name in enumerate(names):
            offset = (index - (len(names) - 1) / 2) * width
            axes.bar(np.arange(len(gains[name])) + offset, gains[name], width, label=name)
        axes.set(title=f"After Figure {number}", xlabel="test day", ylabel="failures avoided")
        axes.margins(y=0.2)
        axes.legend(ncols=len(names), loc="upper center", frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    atomic_write(path, picture.getvalue())
