"""CPU seconds of the reactive baselines on `metro_600`: `python benchmarks/reactive_speed.py`.

The goals are under 10 s for the survival tables and about 10 s at most for a day.
"""

import time

from bss_gym import evaluate, load_task, make_policy

TASK = "metro_600"


def main() -> None:
    view = load_task(TASK).view()
    view.forecast(1)  # Shared by all, so charged to none.
    for name in ("survival", "scheduled", "threshold", "calculator"):
        evaluate("gt1_30", name, episodes=1, split="validation")  # Compiles.
        policy = make_policy(name, TASK)
        began = time.process_time()
        policy.reset(view, 0)
        prepared = time.process_time()
        evaluate(TASK, policy, episodes=1, split="validation")
        day = time.process_time() - prepared
        print(f"{name}: tables {prepared - began:.1f} s, a day {day:.1f} s")


if __name__ == "__main__":
    main()
