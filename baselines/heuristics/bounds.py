"""What a truck can handle where it stands."""

from bss_gym import ScenarioView, State


def possible_quantities(view: ScenarioView, state: State) -> tuple[int, int]:
    """The most that the deciding truck can drop off (as a negative number) and pick up."""
    here, load = state.truck_station[state.truck], state.truck_load[state.truck]
    bikes = state.inventory[here]
    least = -min(load, view.network.docks[here] - bikes)
    return least, min(bikes, view.fleet.capacity[state.truck] - load)
