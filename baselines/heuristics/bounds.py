"""What a truck can handle where it stands."""

from bss_gym import ScenarioView, State
from bss_gym.sim.dynamics import handling_bounds


def possible_quantities(view: ScenarioView, state: State) -> tuple[int, int]:
    """The handling bounds of the deciding truck, from what a policy sees."""
    here, load = state.truck_station[state.truck], state.truck_load[state.truck]
    capacity = view.fleet.capacity[state.truck]
    return handling_bounds(load, capacity, state.inventory[here], view.network.docks[here])
