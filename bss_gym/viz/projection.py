"""From kilometres to pixels."""

import numpy as np


def fit_to_box(positions_km: np.ndarray, width: float, height: float, margin: float) -> np.ndarray:
    """Centre the stations in a box, north up, at one scale in both directions."""
    low, high = positions_km.min(axis=0), positions_km.max(axis=0)
    size = np.array([width, height])
    scale = ((size - 2 * margin) / np.maximum(high - low, 1e-6)).min()
    return (positions_km - (low + high) / 2) * (scale, -scale) + size / 2
