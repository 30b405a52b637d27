"""An observer's situation at given times: place, velocity and horizon."""

import math
from typing import NamedTuple, Self

import erfa
import numpy as np

from orbitcalc.kernel.arrays import Floats, Ints, cross, dot, norm, unit
from orbitcalc.kernel.constants import AU_KM, EARTH_RADIUS_KM, LIGHT
from orbitcalc.kernel.frames import direction, east_north, ra_dec
from orbitcalc.sky.planets import earth_state, heliocentric
from orbitcalc.sky.rotation import earth_rotation
from orbitcalc.sky.sites import to_geodetic

EARTH_SPIN = math.tau * 1.00273781191135448  # radians a day (IAU 2000)
GROUND_KM = 50  # an observer this near sea level turns with Earth and has a horizon


class Viewpoints(NamedTuple):
    position: Floats  # (n, 3), heliocentric
    velocity: Floats  # NaN for a spacecraft, whose records give only its position
    horizon: Floats  # (n, 3, 3): north, east and up; NaN off the ground
    to_moon: Floats

    @classmethod
    def at(cls, tdb: Floats, position: Floats) -> Self:
        earth, rotation = earth_state(tdb), earth_rotation(tdb)
        geocentric = position - earth[:, :3]
        longitude, latitude, height_m = to_geodetic(erfa.rxp(rotation, geocentric) * AU_KM)
        axes = east_north(longitude, latitude)
        horizon = np.stack([axes[:, 1], axes[:, 0], direction(longitude, latitude)], 1) @ rotation
        horizon[np.abs(height_m) > 1000 * GROUND_KM] = np.nan
        velocity = earth[:, 3:] + EARTH_SPIN * cross(rotation[:, 2], geocentric)
        velocity[norm(geocentric) * AU_KM > EARTH_RADIUS_KM + GROUND_KM] = np.nan
        return cls(position, velocity, horizon, heliocentric("Moon", tdb) - position)

    def take(self, rows: Ints) -> Self:
        return type(self)(*(column[rows] for column in self))

    def azimuth_altitude(self, lines: Floats) -> tuple[Floats, Floats]:
        """With aberration, and without refraction; azimuth runs from north through east."""
        return ra_dec(dot(self.horizon, (unit(lines) + self.velocity / LIGHT)[:, None]))
