"""How often the 95% intervals hold the true value, on simulated failures.

python benchmarks/interval_coverage.py [TRIALS]
"""

import sys
from collections.abc import Callable, Sequence

import numpy as np

from bss_gym.benchmark import statistics
from bss_gym.benchmark.statistics import Estimate, Pair
from bss_gym.benchmark.tables import Table, print_table

NONE_FAILURES = 100
SHARES_LEFT = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9)
SEED_SPREAD = 0.15
DESIGNS = ((30, 1), (5, 1), (30, 3), (30, 5))


def simulate(rng: np.random.Generator, share: float, days: int, seeds: int) -> Pair:
    """Poisson failures. Days vary with a skew, for both policies alike; so do training seeds."""
    volume = NONE_FAILURES * rng.gamma(4, 1 / 4, (1, days))
    skill = rng.normal(1, SEED_SPREAD, (seeds, 1)) if seeds > 1 else 1
    return rng.poisson(share * skill * volume), rng.poisson(volume)


def coverage(days: int, seeds: int, trials: int, names: Sequence[str] = ()) -> dict[str, float]:
    """The share of trials in which each statistic's interval holds its true value."""
    rng = np.random.default_rng(0)

    def one_task(share: float) -> Pair:
        return simulate(rng, share, days, seeds)

    def all_tasks() -> list[Pair]:
        return [one_task(share) for share in SHARES_LEFT]

    # With seeds, these two truths have no closed form: take them from a very large sample.
    many = 20_000 if seeds > 1 else 1
    skills = rng.normal(1, SEED_SPREAD * (seeds > 1), (many, 1))
    scores = np.sort(1 - skills * SHARES_LEFT, axis=None)
    middle = scores[len(scores) // 4 : -len(scores) // 4].mean()
    volume = NONE_FAILURES * rng.gamma(4, 1 / 4, (many, 400_000 // many))
    wins = (1 + np.sign(rng.poisson(volume) - rng.poisson(0.9 * skills * volume)).mean()) / 2

    cases: dict[str, tuple[Callable[[], Estimate], float]] = {
        "mean": (lambda: statistics.mean(one_task(0.3)[0]), 0.3 * NONE_FAILURES),
        "reduction": (lambda: statistics.reduction(*one_task(0.3)), 0.7),
        "IQM": (lambda: statistics.interquartile_mean(all_tasks()), middle),
        "win probability": (
            lambda: statistics.win_probability([one_task(0.9) for _ in range(4)]),
            wins,
        ),
    }
    shares = {}
    for name in names or cases:
        estimate, truth = cases[name]
        values, margins = np.array([estimate() for _ in range(trials)]).T
        shares[name] = float(np.mean(np.abs(values - truth) <= margins))
    return shares


def main(trials: int = 1_000) -> None:
    found = [coverage(days, seeds, trials) for days, seeds in DESIGNS]
    rows = [
        [days, seeds, *(f"{share:.1%}" for share in shares.values())]
        for (days, seeds), shares in zip(DESIGNS, found, strict=True)
    ]
    print_table(Table(f"Coverage in {trials} trials", ["days", "seeds", *found[0]], rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
