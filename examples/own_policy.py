"""A policy of your own, evaluated from Python.

To put it in the published tables instead, from this folder:

    bss-gym benchmark experiment=join policies=own_policy.HalfFull
"""

import numpy as np

from bss_gym import ScenarioView, State, evaluate


class HalfFull:
    """Bring this station to half full, then drive to a near one that is far from it."""

    def reset(self, scenario: ScenarioView, seed: int) -> None:
        self.scenario = scenario

    def act(self, state: State) -> tuple[int, int]:
        scenario, truck = self.scenario, state.truck
        here, load = state.truck_station[truck], state.truck_load[truck]
        capacity = scenario.fleet.capacity[truck]
        surplus = state.inventory - scenario.network.docks // 2
        quantity = np.clip(surplus[here], -load, capacity - load)
        load += quantity
        movable = np.abs(np.clip(surplus, -load, capacity - load))
        movable[state.truck_station] = 0
        return scenario.action(np.argmax(movable / (scenario.travel_minutes[here] + 10)), quantity)


if __name__ == "__main__":
    for name, policy in {"none": "none", "half full": HalfFull(), "greedy": "greedy"}.items():
        result = evaluate("san_francisco", policy, split="validation")
        print(f"{name}: {result.failures:.1f} failures a day")
