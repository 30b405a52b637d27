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
    parse_number,
    plain_numbers,
)
from orbitcalc.formats.fields import SAMPLES, digits
from orbitcalc.formats.headings import CALENDAR, PLACE, SCALES, TIMES, Heading
from orbitcalc.formats.layout import is_time
from orbitcalc.formats.places import ROVING, place_note, roving_fields
from orbitcalc.formats.reading import Reading
from orbitcalc.formats.screening import ZONE_ADVICE
from orbitcalc.formats.titles import HELIOCENTRIC
from orbitcalc.kernel.arrays import Floats, Ints
from orbitcalc.kernel.constants import ARCSEC
from orbitcalc.records.errors import InputError

NUMERIC = ("rmsRA", "rmsDec", "rmsCorr", "rmsTime", "mag")
TEXTS = [name for name in (*FIELDS, "context") if name not in (*NUMERIC, "ra", "dec", "obsTime")]
MIDNIGHT = r"[ T](0?0:00(:00(\.0*)?)?|12:00(:00)? AM) *$"  # as a spreadsheet pads a date
NO_DAY = r"^ *(1899-12-3[01]|1900-01-0[01]|12/3[01]/1899|1/[01]/1900)[ T]"  # and a time of day
MAX_TIME_GAP_HOURS = 0.4  # more than half an exposure, and less than any zone
MAX_PLACES_TOLD = 3
ROUNDED = r"(?i)\s*\d[.,](\d{0,6}e\+0?6|\d{0,3}e\+0?4)\s*"  # a JD or an MJD with no fraction
ARCSEC_IN = {"arcmin": 60.0, "arcsec": 1.0, "mas": 1e-3, "deg": 3600.0, "rad": 1 / ARCSEC}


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
    if "lon" in sheet.cells and "lat" in sheet.cells:
        sheet = _with_places(sheet, reading, faults)
    sheet = _with_bands(sheet)
    _add_numbers(block, sheet, reading, faults)
    _add_texts(block, sheet, reading)
    return finish(block, scale, faults, reading)


def _time_columns(sheet: Sheet) -> list[tuple[Sequence[str], list[Heading]]]:
    """The times that the table gives, each with its headings, the most precise first."""
    found = {role: sheet.cells[role] for role in TIMES if role in sheet.cells}
    if set(CALENDAR[:3]) <= sheet.cells.keys():
        found.setdefault("date", sheet.joined(*CALENDAR[:3]))
    if "date" in found and (clock := _time_of_day(sheet)):
        days = found["date"]
        days = [re.sub(MIDNIGHT, "", day) for day in days] if ":" in days[0] else days
        found["date"] = list(map(" ".join, zip(days, clock, strict=True)))
        found.pop("time", None)
    for role in found.keys() & {"date", "time"} if "am_pm" in sheet.cells else ():
        found[role] = list(map(" ".join, zip(found[role], sheet.cells["am_pm"], strict=True)))
    parts = {"date": ("date", "time", *CALENDAR)}
    return [
        (found[role], [sheet.headings[x] for x in parts.get(role, [role]) if x in sheet.headings])
        for role in sorted(found, key=lambda role: -_precision(role, found[role][0]))
    ]


def _check_agreement(cell: str, headings: Sequence[Heading], days: float, reading: Reading) -> None:
    """A second time that is hours off shows that one of the two is local, or only a date."""
    doubted = any(x.zone_hours or x.unknown or "zone" in x.tags for x in headings)
    timed = re.search(r":|\d{5}[.,]\d{3}", re.sub(MIDNIGHT, "", cell))
    if doubted or reading.options.columns or not timed:
        return
    order = reading.options.date_order or reading.date_order
    try:
        if re.match(r" *\d\d?:", cell):
            gap = (dates.parse_time(f"2000-01-01 {cell}") - days + 0.5) % 1 - 0.5
        else:
            gap = dates.parse_time(cell, order, headings[0].jd_offset) - days
    except InputError:
        return
    if (hours := 24 * abs(gap)) > MAX_TIME_GAP_HOURS:
        cause = f"'{headings[0].label}' is {hours:.1f} h from the table's other time: "
        raise reading.error(cause + "skip the wrong one with - in --columns")


def _time_of_day(sheet: Sheet) -> Sequence[str]:
    """The columns that complete a date, if there are any."""
    if "time" in sheet.cells:
        if re.match(NO_DAY, sheet.cells["time"][0]):
            return [re.sub(NO_DAY, "", cell) for cell in sheet.cells["time"]]
        first = sheet.cells["time"][:SAMPLES]
        whole = any(is_time(x) and not re.fullmatch(r"\d{6}(\.\d*)?", x.strip()) for x in first)
        timed = ":" in re.sub(MIDNIGHT, "", sheet.column("date")[0])
        return [] if whole or timed else sheet.cells["time"]
    if "hour" not in sheet.cells:
        return []
    hours = sheet.joined(*CALENDAR[3:])
    return hours if "minute" in sheet.cells else [f"{cell.strip()}h" for cell in hours]


def _precision(role: str, cell: str) -> int:
    """In digits. A time with seconds comes first, since a Julian date as a number holds 40 µs."""
    return digits(cell) + 2 * (role == "mjd") + 9 * (cell.count(":") == 2 and cell.endswith("Z"))


def _add_times(block: Block, sheet: Sheet, reading: Reading, faults: Faults) -> str:
    """Returns the time scale that the heading names, if any."""
    (cells, headings), *others = _time_columns(sheet)
    heading, zone_hours = headings[0], _zone_hours(headings, reading)
    offsets = (reading.options.jd_offset, heading.jd_offset, dates.OFFSETS.get(heading.role))
    offset = next((x for x in offsets if x is not None), None)
    plain = plain_numbers(cells)
    days = dates.iso_days(cells) if plain is None else dates.day_numbers(plain, offset)
    if days is None or np.isnan(days).any():
        in_parts = "date" not in sheet.cells and headings[-1].role in CALENDAR
        order = "ymd" if in_parts else _date_order(cells, reading)
        days = parse_each(lambda cell: dates.parse_time(cell, order, offset), cells, faults)
        block["leap"] = np.array([dates.in_leap_second(cell) for cell in cells])
    if np.all(days % 1 == 0.5) and not re.search("[:.,]", cells[0]) and digits(cells[0]) <= 8:
        reading.note("The dates have no time of day, and are taken at 0h.")
    _blame_lost_hours(sheet, heading, cells, faults)
    _explain_day_numbers(cells, days, offset, reading, faults)
    if zone_hours:
        days = days - zone_hours / 24 * np.array([not dates.has_zone(cell) for cell in cells])
    for other, labels in others:
        _check_agreement(other[0], labels, days[0], reading)
    block["days"] = days
    return min((tag for one in headings for tag in one.tags & SCALES - {"zone"}), default="")


def _blame_lost_hours(sheet: Sheet, heading: Heading, cells: Sequence[str], faults: Faults) -> None:
    if heading.role != "time" and heading.role not in dates.OFFSETS:
        untimed = np.array([not cell.strip() for cell in _time_of_day(sheet)], bool)
        blame(faults, untimed & ~untimed.all(), "no time of day, though other rows have one")
    if re.fullmatch(ROUNDED, cells[0]):  # a spreadsheet shows a whole column alike
        cause = "a spreadsheet has rounded this time: show all its decimals, and save again"
        blame(faults, np.array([bool(re.fullmatch(ROUNDED, cell)) for cell in cells]), cause)


def _zone_hours(headings: Sequence[Heading], reading: Reading) -> float:
    """How far the clock is ahead of UTC. Stops at a heading that leaves this in doubt."""
    for one in headings:
        if "helio" in one.tags:
            raise reading.error(HELIOCENTRIC)
        if "edge" in one.tags:
            reading.note(
                f"'{one.label}' is usually the start or end of the exposure. It is taken as it "
                "stands, though an orbit needs the middle."
            )
    zones = {x.zone_hours or 0.0 for x in headings if "utc" in x.tags}
    if len(zones) > 1:
        raise reading.error("the date and the time are in different zones: see --columns")
    if hours := max(zones, default=0.0):
        reading.note(f"The clock is taken as UTC{hours:+g} h, as the heading says.")
    for one in () if hours or reading.options.time_scale else headings:
        if "zone" in one.tags or one.unknown:
            what = (
                "is"
                if "zone" in one.tags
                else f"has the unknown word '{one.unknown[0]}', and may be"
            )
            cause = f"'{one.label}' {what} a local time: {ZONE_ADVICE}"
            raise reading.error(cause + "; if it is UTC, say --time-scale utc")
    return hours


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
    for role in ("ra", "dec"):
        _heed_angle_heading(sheet.headings.get(role, Heading(role)), sheet.cells[role][0], reading)
    for row, sign in enumerate(sheet.cells.get("dec_sign", ())):
        if any(map(str.isdigit, sign)):
            faults.setdefault(row, f"the sign of Dec is '{sign.strip()}', and not +, -, N or S")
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
    if (
        "deg" in sheet.tags("ra")
        and not reading.options.ra_unit
        and re.match(r"[012]?\d[: ]", ra[0])
    ):
        reading.note("RA is taken as degrees, as its heading says: if hours, give --ra-unit hours.")


def _note_unknown(heading: Heading, reading: Reading) -> None:
    if words := " ".join(heading.unknown):
        reading.note(f"In '{heading.label}', '{words}' is not understood, and ignored.")


def _heed_angle_heading(heading: Heading, first: str, reading: Reading) -> None:
    label, equinox = heading.label, reading.options.equinox
    if "apparent" in heading.tags and not equinox:
        cause = f"'{label}' is apparent or of date, and orbits need astrometric positions (J2000); "
        raise reading.error(cause + "--equinox date takes it, with errors of up to 40″")
    if not equinox and any(re.fullmatch(r"[bj]?\d{4}", word) for word in heading.unknown):
        raise reading.error(f"'{label}' may name an equinox: give that with --equinox")
    if "south" in heading.tags:
        raise reading.error(f"'{label}' may count southwards: give each Dec its sign, or an S")
    if "mmss" in label.lower() and re.fullmatch(r"[-+]?[\d.]+", first.strip()):
        raise reading.error(f"'{label}' is packed into one number: write it as 13:28:11.5")
    if not equinox:
        _note_unknown(heading, reading)
    if "pointing" in heading.tags and heading.role == "ra":
        reading.note(f"'{label}' is usually where the telescope pointed, not a measured position.")


def _with_places(sheet: Sheet, reading: Reading, faults: Faults) -> Sheet:
    """Longitude, latitude and height as the fields of a roving observer."""
    for one in (sheet.headings[role] for role in PLACE if role in sheet.headings):
        if one.unknown:
            cause = f"'{one.label}' is not understood: a site is in degrees east and north, and "
            raise reading.error(cause + "metres; skip it with --columns, and give --site")
    rows = list(zip(*map(sheet.column, PLACE), strict=True))
    metres = 1000 if "km" in sheet.tags("height") else 1
    fields: dict[tuple[str, ...], dict[str, str]] = {}
    for row, (lon, lat, height) in enumerate(rows):
        if (lon + lat).strip() and rows[row] not in fields:
            try:
                height_m = metres * float(np.nan_to_num(parse_number(height)))
                place = angles.parse_longitude(lon), angles.parse_dec(lat), height_m
            except InputError as error:
                faults.setdefault(row, error.cause.replace("declination", "latitude"))
                continue
            if len(fields) < MAX_PLACES_TOLD:
                reading.note(place_note(*place))
            fields[rows[row]] = {"stn": ROVING, **roving_fields(*place)}
    names = next(iter(fields.values()), {})
    cells = {name: [fields.get(row, {}).get(name, "") for row in rows] for name in names}
    return sheet._replace(cells=sheet.cells | cells)


def _vectors(sheet: Sheet, reading: Reading, faults: Faults) -> Floats:
    if absent := [axis for axis in "xyz" if axis not in sheet.cells]:
        reading.note(f"There is no column {absent[0]}, so the rest of x y z is not read.")
        return np.full((len(sheet.lines), 3), np.nan)
    reading.xyz_tags = sheet.tags("x") or reading.xyz_tags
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
    if heading.role == "rmsRA" and heading.unknown == ("s",):
        cause = f"'{heading.label}' may be in seconds of time: give RA's error in arcseconds"
        raise reading.error(cause + ", times cos Dec, or skip it with --columns")
    _note_unknown(heading, reading)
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
