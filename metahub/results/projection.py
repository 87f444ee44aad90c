"""From the globe to a plane. pages/assets/layout.js has the same formulas."""

from dataclasses import dataclass

import numpy as np

from metahub.base.arrays import Floats

#: Nodes within so many degrees of their centre get a map of the region, and else one of the world.
_REGION = 45


def directions(places: Floats) -> Floats:
    """Unit vectors for (longitude, latitude) pairs in the last axis."""
    east, north = np.moveaxis(np.radians(places), -1, 0)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def degrees_of(vectors: Floats) -> Floats:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], -1))


@dataclass(frozen=True)
class Projection:
    """Of equal area: Lambert's azimuthal, or for the `world` Equal Earth (Šavrič et al. 2018)."""

    longitude: float
    latitude: float
    world: bool

    @classmethod
    def fitting(cls, places: Floats) -> "Projection":
        """Centred on the places; the edge of a world map runs through their widest gap."""
        around = np.sort(places[:, 0] % 360)
        gaps = np.diff(around, append=around[0] + 360)
        longitude = around[gaps.argmax()] + gaps.max() / 2 + 180
        centre = np.array([longitude, (places[:, 1].min() + places[:, 1].max()) / 2])
        if gaps.max() < 180 and (places[:, 1] * centre[1] > 0).all():  # round a pole
            centre = degrees_of(directions(places).mean(axis=0))
        if (directions(places) @ directions(centre)).min() > np.cos(np.radians(_REGION)):
            return cls(float(centre[0]), float(centre[1]), world=False)
        return cls(0.0 if gaps.max() < 20 else float(longitude), 0.0, world=True)

    def centred(self, places: Floats) -> Floats:
        """With longitudes from its middle, within ±180."""
        return np.stack([(places[..., 0] - self.longitude + 180) % 360 - 180, places[..., 1]], -1)

    def flat(self, centred: Floats) -> Floats:
        """In radii of the earth."""
        if self.world:
            east, north = np.moveaxis(np.radians(centred), -1, 0)
            angle = np.arcsin(3**0.5 / 2 * np.sin(north))
            height = np.polynomial.Polynomial(
                [0, 1.340264, 0, -0.081106, 0, 0, 0, 8.93e-4, 0, 3.796e-3]
            )
            across = 2 / 3**0.5 * east * np.cos(angle) / height.deriv()(angle)
            return np.stack([across, height(angle)], -1)
        x, y, z = np.moveaxis(directions(centred), -1, 0)
        cos, sin = np.cos(np.radians(self.latitude)), np.sin(np.radians(self.latitude))
        scale = np.sqrt(2 / np.maximum(1 + cos * x + sin * z, 1e-12))
        return np.stack([scale * y, scale * (cos * z - sin * x)], -1)

    def __call__(self, places: Floats) -> Floats:
        return self.flat(self.centred(places))

    def line(self, places: Floats) -> Floats:
        """As a call, with a row of NaN wherever it goes from one edge of the world to the other."""
        centred = self.centred(places)
        jumps = np.flatnonzero((np.abs(np.diff(centred[:, 0])) > 180) & self.world)
        return np.insert(self.flat(centred), jumps + 1, np.nan, axis=0)


def great_circle(start: Floats, end: Floats) -> Floats:
    """Places along the shortest way, about a degree apart."""
    first, last = directions(np.array([start, end]))
    angle = np.arccos(np.clip(first @ last, -1, 1))
    if np.sin(angle) < 1e-6:  # the same place, or opposite ones
        return np.linspace(start, end, 2 if angle < 1 else 180)
    steps = np.linspace(0, angle, 2 + int(np.degrees(angle)))[:, None]
    return degrees_of(np.sin(angle - steps) * first + np.sin(steps) * last)
