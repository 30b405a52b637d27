"""What `ephem` gives. Like a result it is at the edge: its names and units are the JSON's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from orbitcalc.records.result import Row
from orbitcalc.records.rows import rows

# By the end of a column's name; the first that fits counts.
_UNITS = {
    "_arcsec_hour": "arcsec/h",
    "_km_s": "km/s",
    "_arcsec": "arcsec",
    "_deg": "deg",
    "_mag": "mag",
    "_km": "km",
    **dict.fromkeys(["_au", "_x", "_y", "_z"], "AU"),
    **dict.fromkeys(["_vx", "_vy", "_vz"], "AU/d"),
}


@dataclass(frozen=True, repr=False, eq=False)
class Ephemeris:
    """A table: `ephemeris["ra_deg"]` is a column, and a loop gives the rows as dictionaries."""

    columns: Mapping[str, NDArray[Any]]  # NaN where there is no value
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.columns["object"])

    def __getitem__(self, key: str) -> NDArray[Any]:
        return self.columns[key]

    def __iter__(self) -> Iterator[Row]:
        return iter(rows(self.columns))

    def __repr__(self) -> str:
        objects = len(set(self["object"].tolist()))
        head = f"<Ephemeris: {len(self)} row(s) of {objects} object(s): {', '.join(self.columns)}>"
        return "\n  ".join([head, *self.notes])

    def kinds(self) -> dict[str, type]:
        """The type of each column's values."""
        types: dict[str, type] = {"O": str, "b": bool, "f": float}
        return {key: types[column.dtype.kind] for key, column in self.columns.items()}

    def to_table(self) -> Any:
        """As an astropy Table, with units."""
        from astropy.table import Table

        columns = {k: v.astype(str) if v.dtype == object else v for k, v in self.columns.items()}
        units = {
            key: next((unit for end, unit in _UNITS.items() if f"_{key}".endswith(end)), None)
            for key in columns
        }
        return Table(columns, units=units, meta={"notes": list(self.notes)})
