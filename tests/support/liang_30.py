"""The authors' 30-station instance as a scenario."""

import json

import numpy as np

from bss_gym import Fleet, Network, RecordedDemand, Scenario


def liang_30(real_data):
    folder = real_data / "liang-30"
    network = json.loads((folder / "network.json").read_text())
    trips = np.loadtxt(folder / "trips.csv.gz", delimiter=",", skiprows=1, dtype=int)
    days = [trips[trips[:, 0] == day, 1:] for day in range(400)]
    return Scenario(
        network=Network(docks=network["docks"], distance_km=network["distance_km"]),
        fleet=Fleet([40, 40], [0, 15], [20, 20], 30, 1, 0, 5),
        demand=RecordedDemand(train=days[:300], validation=days[:300], test=days[300:]),
        inventory=network["inventory"],
        start_minute=360,
        end_minute=780,
    )
