"""Between an `Orbit` and the keys that a solution has in the JSON."""

import math

import numpy as np

from orbitcalc.kernel.frames import covariance_to_ecliptic
from orbitcalc.records.orbit import Brightness, Orbit
from orbitcalc.records.result import Row

TERMS = ("A1", "A2", "A3")


def extra_keys(orbit: Orbit) -> Row:
    """The keys that only some solutions have: `nongrav`, a comet's `K`, and an unusual `G`."""
    keys: Row = {}
    if not math.isnan(orbit.brightness.K):
        keys["K"] = float(orbit.brightness.K)
    elif orbit.brightness.G != Brightness().G:
        keys["G"] = float(orbit.brightness.G)
    if orbit.nongrav is not None:
        nongrav: Row = dict(zip(TERMS, map(float, orbit.nongrav[:3]), strict=True))
        nongrav |= {"sigma": None, "law": orbit.nongrav.law._asdict(), "covariance": None}
        if orbit.covariance is not None and len(orbit.covariance) == 9:
            sigmas = np.sqrt(orbit.covariance.diagonal()[6:]).tolist()
            nongrav["sigma"] = {term: x or None for term, x in zip(TERMS, sigmas, strict=True)}
            nongrav["covariance"] = covariance_to_ecliptic(orbit.covariance).tolist()
        keys["nongrav"] = nongrav
    return keys
