"""All that is needed to predict where a body will be, and how bright."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from orbitcalc.kernel.arrays import Floats


class NongravLaw(NamedTuple):
    """Marsden's g(r) = alpha (r/r0)^-m (1 + (r/r0)^n)^-k."""

    alpha: float
    r0_au: float
    m: float
    n: float
    k: float


WATER_ICE = NongravLaw(0.1112620426, 2.808, 2.15, 5.093, 4.6142)
INVERSE_SQUARE = NongravLaw(1.0, 1.0, 2.0, 0.0, 0.0)


class Nongrav(NamedTuple):
    """The acceleration g(r) (A1 radial + A2 transverse + A3 normal), in au/day²."""

    A1: float = 0.0
    A2: float = 0.0
    A3: float = 0.0
    law: NongravLaw = WATER_ICE


class Brightness(NamedTuple):
    """The H-G law; or, where K is a number, the comet law H + 5 log Δ + 2.5 K log r."""

    H: float = math.nan
    G: float = 0.15
    K: float = math.nan


@dataclass(frozen=True, slots=True, eq=False)
class Orbit:
    epoch: float  # TDB, days from J2000
    state: Floats  # (6,): heliocentric, ICRF, au and au/day
    covariance: Floats | None = None  # (6, 6) of the state, or (9, 9) with A1, A2, A3
    nongrav: Nongrav | None = None
    brightness: Brightness = Brightness()  # noqa: RUF009 (immutable)
    name: str = ""
