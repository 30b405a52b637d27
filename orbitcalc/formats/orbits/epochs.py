"""Stored orbits at other epochs, each by the force model that it was found with."""

from collections.abc import Sequence

import numpy as np

from orbitcalc.formats.orbits.record import OWN_UNITS
from orbitcalc.kernel.arrays import Floats
from orbitcalc.records.orbit import Orbit
from orbitcalc.sky.motion import Starts, follow
from orbitcalc.sky.planets import FIRST_DAY, LAST_DAY


def states_at(orbits: Sequence[Orbit], models: Sequence[str], epochs: Floats) -> Floats:
    """NaN for an orbit that does not get there. One that names no model feels the planets."""
    starts = Starts.of(orbits)
    moving = starts.epochs != epochs
    conic = np.array([model == "two-body" for model in models], bool)
    covered = np.array([model != OWN_UNITS for model in models], bool)
    covered &= np.minimum(starts.epochs, epochs) >= FIRST_DAY
    covered &= np.maximum(starts.epochs, epochs) <= LAST_DAY
    states = np.where(moving[:, None], np.nan, starts.states)
    for model, chosen in (("two-body", conic), ("nbody", ~conic & covered)):
        if len(rows := np.flatnonzero(moving & chosen)):
            some = [orbits[row] for row in rows.tolist()]
            states[rows] = follow(some, np.arange(len(rows)), epochs[rows], model).states
    return states
