"""From named columns of cells, whichever format they came in, to a block of observations."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from orbitcalc.formats import angles, dates
from orbitcalc.formats.ades_fields import FIELDS, catalog_name
from orbitcalc.formats.block import Block, finish
from orbitcalc.formats.cells import (
    Faults,
    blame,
    each_distinct,
    numbers,
    parse_each,
    plain_numbers,
)
from orbitcalc.formats.fields import SAMPLES, digits
from orbitcalc.formats.headings import SCALES, TIMES, Heading
from orbitcalc.formats.layout import is_time
from orbitcalc.formats.reading import Reading
from orbitcalc.kernel.arrays import Floats, Ints
from orbitcalc.kernel.constants import ARCSEC

CALENDAR = ("year", "month", "day", "hour", "minute", "second")
NUMERIC = ("rmsRA", "rmsDec", "rmsCorr", "rmsTime", "mag")
TEXTS = [name for name in (*FIELDS, "context") if name not in (*NUMERIC, "ra", "dec", "obsTime")]
ARCSEC_IN = {"arcsec": 1.0, "mas": 1e-3, "deg": 3600.0, "rad": 1 / ARCSEC}


class Sheet(NamedTuple):
    """Some rows of a table, by the role of each column."""

    cells: dict[str, Sequence[str]]
    headings: dict[str, Heading]
    lines: Ints

    @classmethod
    def of(
        cls, headings: Sequence[Heading], columns: Sequence[Sequence[str]], lines: Ints
    ) -> "Sheet":
        """Of two columns with one role, the first counts."""
        pairs = [pair for pair in zip(headings, columns, strict=True) if pair[0].role][::-1]
        return cls({h.role: cells for h, cells in pairs}, {h.role: h for h, _ in pairs}, lines)

    def column(self, role: str) -> Sequence[str]:
        return self.cells.get(role) or [""] * len(self.lines)

    def tags(self, role: str) -> frozenset[str]:
        return self.headings[role].tags if role in self.headings else frozenset()

    def keep(self, wanted: Sequence[bool]) -> "Sheet":
        cells = {role: list(itertools.compress(x, wanted)) for role, x in self.cells.items()}
        return Sheet(dict(cells), self.headings, self.lines[np.array(wanted, bool)])

    def joined(self, *roles: str) -> Sequence[str]:
        parts = [self.cells[role] for role in roles if role in self.cells]
        return parts[0] if len(parts) == 1 else list(map(" ".join, zip(*parts, strict=True)))


def to_block(sheet: Sheet, reading: Reading) -> Block:
    faults: Faults = {}
    block: Block = {"line": sheet.lines}
    scale = _add_times(block, sheet, reading, faults)
    if "ra" in sheet.cells and "dec" in sheet.cells:
        _add_angles(block, sheet, reading, faults)
    if not sheet.cells.keys().isdisjoint("xyz"):
        block["xyz"] = _vectors(sheet, reading, faults)
    sheet = _with_bands(sheet)
    _add_numbers(block, sheet, reading, faults)
    _add_texts(block, sheet, reading)
    return finish(block, scale, faults, reading)


def _time_column(sheet: Sheet) -> tuple[Sequence[str], Heading]:
    """The most precise of the times that the table gives."""
    found = {role: sheet.cells[role] for role in TIMES if role in sheet.cells}
    if set(CALENDAR[:3]) <= sheet.cells.keys():
        found.setdefault("date", sheet.joined(*CALENDAR[:3]))
    if "date" in found and (clock := _time_of_day(sheet)):
        found["date"] = list(map(" ".join, zip(found["date"], clock, strict=True)))
    role = max(found, key=lambda role: _precision(role, found[role][0]))
    heading = sheet.headings.get(role, Heading(role, role))
    if role == "date":
        heading = heading._replace(tags=sheet.tags("date") | sheet.tags("time"))
    return found[role], heading


def _time_of_day(sheet: Sheet) -> Sequence[str]:
    """The columns that complete a date, if there are any."""
    if "time" in sheet.cells:
        first = sheet.cells["time"][:SAMPLES]
        whole = any(is_time(x) and not re.fullmatch(r"\d{6}(\.\d*)?", x.strip()) for x in first)
        return [] if whole or ":" in sheet.column("date")[0] else sheet.cells["time"]
    if "hour" not in sheet.cells:
        return []
    hours = sheet.joined(*CALENDAR[3:])
    return hours if "minute" in sheet.cells else [f"{cell.strip()}h" for cell in hours]


def _precision(role: str, cell: str) -> int:
    """In digits. A time with seconds comes first, since a Julian date as a number holds 40 µs."""
    return digits(cell) + 2 * (role == "mjd") + 9 * (cell.count(":") == 2 and cell.endswith("Z"))


def _add_times(block: Block, sheet: Sheet, reading: Reading, faults: Faults) -> str:
    """Returns the time scale that the heading names, if any."""
    cells, heading = _time_column(sheet)
    stated = heading.tags & SCALES
    if "zone" in stated and not reading.options.time_scale:
        cause = f"'{heading.label}' is a local time: give UTC, or add the zone, as in 22:15-07:00"
        raise reading.error(cause + " and say --time-scale utc")
    offsets = (reading.options.jd_offset, heading.jd_offset, dates.OFFSETS.get(heading.role))
    offset = next((x for x in offsets if x is not None), None)
    plain = plain_numbers(cells)
    days = dates.iso_days(cells) if plain is None else dates.day_numbers(plain, offset)
    if days is None or np.isnan(days).any():
        order = _date_order(cells, reading)
        days = parse_each(lambda cell: dates.parse_time(cell, order, offset), cells, faults)
        block["leap"] = np.array([dates.in_leap_second(cell) for cell in cells])
    if np.all(days % 1 == 0.5) and not re.search("[:.,]", cells[0]) and digits(cells[0]) <= 8:
        reading.note("The dates have no time of day, and are taken at 0h.")
    _explain_day_numbers(cells, days, offset, reading, faults)
    block["days"] = days
    return min(stated - {"zone"}, default="")


def _explain_day_numbers(
    cells: Sequence[str], days: Floats, offset: float | None, reading: Reading, faults: Faults
) -> None:
    if offset not in (None, *dates.OFFSETS.values()):
        reading.note(f"Times are taken as JD − {offset:.10g}.")
    elif offset is None and re.fullmatch(r"\d{5}([.,]\d*)?", cells[0].strip()):
        reading.note("Times are taken as MJD; --jd-offset names another count of days.")
        cause = (
            "the time may be an MJD (--jd-offset 2400000.5) "
            "or a spreadsheet's date (--jd-offset 2415018.5)"
        )
        blame(faults, days < 0, cause)  # a spreadsheet's 45368 is in 2024, MJD 45368 in 1983


def _date_order(cells: Sequence[str], reading: Reading) -> str:
    if not reading.options.date_order and not reading.date_order:
        reading.date_order = dates.evident_order(cells)
        if reading.date_order:
            first = "day" if reading.date_order == "dmy" else "month"
            reading.note(f"Dates have the {first} first; --date-order changes that.")
    return reading.options.date_order or reading.date_order


def _add_angles(block: Block, sheet: Sheet, reading: Reading, faults: Faults) -> None:
    if "apparent" in sheet.tags("ra") and not reading.options.equinox:
        cause = "the positions are apparent ones, and orbits need astrometric ones (J2000); "
        raise reading.error(cause + "--equinox date takes them, with errors of up to 40″")
    ra_unit, dec_unit = (
        min(sheet.tags(x) & angles.DEGREES_IN.keys(), default="") for x in ("ra", "dec")
    )
    ra_unit = reading.options.ra_unit or ra_unit
    ra, dec = sheet.joined("ra", "ra_m", "ra_s"), sheet.joined("dec_sign", "dec", "dec_m", "dec_s")
    block["ra"] = np.radians(angles.ra_column(ra, ra_unit, faults)) % math.tau
    block["dec"] = np.radians(angles.dec_column(dec, dec_unit, faults))
    reading.b1950 |= "b1950" in sheet.tags("ra")
    if not ra_unit and re.fullmatch(r"\+?[\d.,]+", ra[0].strip()):
        reading.bare_ra = True


def _vectors(sheet: Sheet, reading: Reading, faults: Faults) -> Floats:
    if absent := [axis for axis in "xyz" if axis not in sheet.cells]:
        reading.note(f"There is no column {absent[0]}, so the rest of x y z is not read.")
        return np.full((len(sheet.lines), 3), np.nan)
    reading.xyz_tags = sheet.tags("x")
    xyz = np.stack([numbers(sheet.cells[axis], axis, faults) for axis in "xyz"], axis=-1)
    if (missing := np.isnan(xyz)).any():
        placed = np.array([bool(site.strip()) for site in sheet.column("stn")])
        excused = missing.all(axis=1) & (placed | bool(reading.options.site))
        blame(faults, missing.any(axis=1) & ~excused, "x y z is not three numbers")
    blame(faults, (np.abs(xyz) > 1e15).any(axis=1), "x y z is far too large")
    return xyz


def _add_numbers(block: Block, sheet: Sheet, reading: Reading, faults: Faults) -> None:
    for name in NUMERIC:
        role = "sigma" if name in ("rmsRA", "rmsDec") and name not in sheet.cells else name
        if role not in sheet.cells:
            continue
        heading = sheet.headings[role]
        values = numbers(sheet.cells[role], heading.label, faults)
        if name == "rmsCorr":
            blame(faults, np.abs(values) > 1, f"{heading.label} is outside -1 to 1")
        elif name != "mag":
            blame(faults, (values < 0) | (values > 1e9), f"{heading.label} is negative or huge")
            values = np.where((values > 0) & (values <= 1e9), values, np.nan)  # 0 means unknown
        if name in ("rmsRA", "rmsDec"):
            values = values * _arcsec_in(heading, values, reading)
        block[name] = values


def _arcsec_in(heading: Heading, sigmas: Floats, reading: Reading) -> float:
    if heading.tags:
        return ARCSEC_IN[min(heading.tags)]
    if heading.label in ("sigma", *FIELDS) or np.any(sigmas >= 1e-3) or np.isnan(sigmas).all():
        return 1.0
    reading.note(f"{heading.label} is taken as degrees: as arcseconds it is too small.")
    return ARCSEC_IN["deg"]


def _with_bands(sheet: Sheet) -> Sheet:
    """Magnitudes that are written with their band, as 18.5V."""
    mags = sheet.column("mag")
    if "band" in sheet.cells or not any(re.search(r"\d ?[A-Za-z]$", x) for x in mags[:SAMPLES]):
        return sheet
    bands = ["".join(re.findall(r"\d ?([A-Za-z])$", cell)) for cell in mags]
    bare = [cell.removesuffix(band) for cell, band in zip(mags, bands, strict=True)]
    return sheet._replace(cells=sheet.cells | {"mag": bare, "band": bands})


def _add_texts(block: Block, sheet: Sheet, reading: Reading) -> None:
    for role in sheet.cells.keys() & {*TEXTS, "name"}:
        block[role] = each_distinct(TIDY.get(role, str.strip), sheet.cells[role])
    if "label" in sheet.cells and "name" not in block:
        count = plain_numbers(sheet.cells["label"])
        if count is not None and len(count) > 1 and np.all(np.diff(count) == 1):
            reading.note("A column that counts the rows is not taken for the object's name.")
        else:
            block["name"] = each_distinct(str.strip, sheet.cells["label"])


TIDY: dict[str, Callable[[str], str]] = {
    "band": lambda cell: cell.strip().replace("UNK", ""),
    "astCat": catalog_name,
    "mode": lambda cell: cell.strip().upper().replace("UNK", ""),
}
