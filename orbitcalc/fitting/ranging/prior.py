"""What is believed before the observations: of orbits, and of wrong measurements."""

import math

import numpy as np

from orbitcalc.kernel.arrays import Floats, norm
from orbitcalc.sky.planets import PLANETS, earth_state
from orbitcalc.solvers.plausibility import log_prior as log_census

NEAREST_AU, FARTHEST_AU = 1e-5, 200.0
HILL_AU = 0.01  # within this, a slow body belongs to Earth
WRONG_SHARE = 0.01  # of all measurements
WRONG_ARCSEC = (2.0, 36000.0)  # by how much, evenly in the logarithm


def log_prior(states: Floats, distance: Floats, tdb: float) -> Floats:
    """The density in position and velocity. Earth's own satellites are left out."""
    about_earth = states - earth_state(tdb)
    r, speed = norm(about_earth[:, :3]), norm(about_earth[:, 3:])
    satellite = (r < HILL_AU) & (r * speed**2 < 2 * PLANETS["Earth"].gm)
    return np.where(satellite, -np.inf, log_census(states, distance))


def log_wrong(miss_arcsec: Floats) -> Floats:
    """The density, per square arcsecond, of measurements that are wrong by this much."""
    least, most = WRONG_ARCSEC
    height = WRONG_SHARE / (math.tau * math.log(most / least))
    return np.log(height / (miss_arcsec**2 + least**2))
