"""Where an observer on the turning Earth is in the solar system."""

import erfa
import numpy as np

from orbitcalc.kernel.arrays import Floats
from orbitcalc.kernel.constants import AU_KM
from orbitcalc.sky.planets import earth
from orbitcalc.sky.rotation import earth_rotation


def observer_positions(earth_fixed_km: Floats, tdb: Floats) -> Floats:
    """Heliocentric positions (n, 3) of the places (n, 3), each at its own time."""
    times, which = np.unique(tdb, return_inverse=True)  # the objects of one exposure share a time
    geocentric_km: Floats = erfa.trxp(earth_rotation(times)[which], earth_fixed_km)
    return earth(times)[which] + geocentric_km / AU_KM
