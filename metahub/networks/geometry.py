"""From coordinates to distances, and back."""

import numpy as np

from metahub.base.arrays import Floats

EARTH_RADIUS_KM = 6371.0088
#: Stands for an infinite distance or time. It is finite, so that a flow of 0 over it costs 0.
NO_LINK = 2.0**60


def distances_between(places: Floats, geographic: bool = False) -> Floats:
    """Euclidean distances, or great-circle kilometres between (longitude, latitude) pairs."""
    if geographic:
        longitude, latitude = np.radians(places).T
        ring = np.cos(latitude)
        places = np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    axes = np.ascontiguousarray(places.T)
    result = np.empty((len(places), len(places)))
    for row, place in zip(result, places, strict=True):  # by rows, to hold one matrix only
        np.sqrt(((axes - place[:, None]) ** 2).sum(axis=0), out=row)
        if geographic:
            row[:] = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(row / 2, 1))
    return result


def sketch(distances: Floats, landmarks: int = 60) -> Floats:
    """Places in a plane whose distances resemble the given ones (landmark scaling)."""
    chosen = np.unique(np.linspace(0, len(distances) - 1, landmarks).astype(int))
    ways = (distances[chosen] + distances[:, chosen].T) / 2
    if ways.max() >= NO_LINK / 2:
        from scipy.sparse.csgraph import dijkstra

        ways = dijkstra(np.where(distances < NO_LINK, distances, 0), False, chosen)
        ways = np.minimum(ways, 1.5 * ways.max(where=ways < np.inf, initial=0))
    squares = ways**2
    among = squares[:, chosen]
    centred = among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    places = np.zeros((len(distances), 2))
    for axis, (value, vector) in enumerate(zip(values[::-1][:2], vectors.T[::-1], strict=False)):
        if value > 1e-9 * values[-1]:
            places[:, axis] = vector @ (among.mean(axis=1)[:, None] - squares) / (2 * value**0.5)
    return places
