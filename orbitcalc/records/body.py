"""An object as an orbit file gives it."""

from dataclasses import dataclass

from orbitcalc.records.orbit import Orbit


@dataclass(frozen=True, slots=True, eq=False)
class Body:
    """One best orbit; or, if `cloud`, many equally likely ones."""

    name: str
    orbits: tuple[Orbit, ...]
    cloud: bool = False
    warnings: str = ""  # that came with it
    full_name: str = ""  # as a catalogue prints it
