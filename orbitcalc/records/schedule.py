"""When and from where an ephemeris is wanted."""

from typing import Any, NamedTuple, Self

from orbitcalc.kernel.arrays import Floats, Ints, Texts


class Schedule(NamedTuple):
    utc: Floats  # days from J2000
    tdb: Floats
    site: Texts
    observer: Floats  # (n, 3): heliocentric
    ra: Floats  # where the body was seen, or NaN
    dec: Floats

    def take(self, rows: Ints) -> Self:
        columns: list[Any] = [column[rows] for column in self]
        return type(self)(*columns)
