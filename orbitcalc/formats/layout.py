"""Which fields of a row belong to which column, where a time or an angle spans several."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orbitcalc.formats import angles, dates
from orbitcalc.formats.cells import parse_number
from orbitcalc.formats.headings import TIMES, Heading
from orbitcalc.formats.reading import Reading
from orbitcalc.formats.vectors import fits_earth
from orbitcalc.records.errors import InputError

NAMES = ("name", "label", "provID")
NAME_WIDTHS = (1, 2, 3, 4, 5)
TIME_WIDTHS = (7, 6, 5, 4, 3, 2, 1)
ANGLE_WIDTHS = ((3, 3), (1, 1), (2, 2), (3, 1), (1, 3))  # of RA and Dec
OPTIONAL = ("", "mag", "band", "sigma", "rmsRA", "rmsDec", "rmsCorr", "notes", "remarks", "astCat")
FREE_TEXT = ("", "notes", "remarks")
CLOCK = r"\d\d?[:h ] ?\d\d?([:m ] ?\d\d?)?([.,]\d*)?s?( ?[ap]m)?( ?(z|utc?))?"
DECIMAL = r"[-+−–]?\d*[.,]\d+([eEdD][+-]?\d+)?"


class Layout(NamedTuple):
    headings: Sequence[Heading]
    widths: Sequence[int]  # in fields

    def starts(self) -> list[int]:
        return [0, *itertools.accumulate(self.widths)]

    def cells(self, fields: Sequence[str]) -> list[str]:
        return [" ".join(fields[a:b]).strip() for a, b in itertools.pairwise(self.starts())]

    def least_fields(self) -> int:
        """A row may stop before its last columns, if they are optional."""
        needed = [n for n, one in enumerate(self.headings, 1) if one.role not in OPTIONAL]
        return self.starts()[needed[-1]]

    def takes(self, count: int, free_end: bool) -> bool:
        """Whether a row may have this many fields. With `free_end` a last remark takes any."""
        free = free_end and self.headings[-1].role in FREE_TEXT
        return self.least_fields() <= count and (free or count <= sum(self.widths))

    def suits(self, fields: Sequence[str]) -> bool:
        """Whether the times and angles of the row look like such."""
        roles = [one.role for one in self.headings]
        dated = "date" in roles or "day" in roles
        for role, cell in zip(roles, self.cells(fields), strict=True):
            clock = role == "time" and dated and re.fullmatch(CLOCK, cell.lower())
            if role in TIMES and not clock and not is_time(cell):
                return False
            if role in ("ra", "dec") and not _is_angle(role, cell):
                return False
        return True


def is_time(text: str) -> bool:
    """True also where a flag is needed to say which time."""
    try:
        dates.parse_time(text)
    except dates.UnsettledError:
        return bool(re.fullmatch(r"\d{2,7}[.,]\d+|\d\d?[-/. ].*\d{4}.*", text))
    except InputError:
        return False
    return True


def _is_angle(role: str, text: str) -> bool:
    try:
        (angles.parse_ra if role == "ra" else angles.parse_dec)(text, "deg")
    except InputError:
        return False
    return True


def _layouts(headings: Sequence[Heading]) -> Iterator[Layout]:
    """Every way to spread the columns, the likeliest first."""
    roles = [one.role for one in headings]
    name = next((role for role in roles if role in NAMES), "no name")
    timed = [role for role in ("date", "time") if role in roles]
    for names, pair in itertools.product(NAME_WIDTHS if name in NAMES else (1,), ANGLE_WIDTHS):
        for times in itertools.product(TIME_WIDTHS, repeat=len(timed)):
            width = {
                name: names,
                "ra": pair[0],
                "dec": pair[1],
                **dict(zip(timed, times, strict=True)),
            }
            yield Layout(headings, [width.pop(role, 1) for role in roles])


def fit(headings: Sequence[Heading], fields: Sequence[str], free_end: bool) -> Layout | None:
    """The layout under which the row has these columns."""
    plain = Layout(headings, [1] * len(headings))
    if len(fields) == len(headings) and plain.suits(fields):
        return plain
    exact = (one for one in _layouts(headings) if sum(one.widths) == len(fields))
    loose = (one for one in _layouts(headings) if one.takes(len(fields), free_end))
    return next((one for one in itertools.chain(exact, loose) if one.suits(fields)), None)


def refit(layout: Layout, fields: list[str], at_blanks: bool) -> list[str] | None:
    """A row with a longer or shorter name or end, brought to the layout's number of fields."""
    options = [fields]
    name = next((n for n, one in enumerate(layout.headings) if one.role in NAMES), None)
    if at_blanks and name is not None:
        start, gap = layout.starts()[name], [""] * (layout.widths[name] - 1)
        options = [
            [*fields[:start], " ".join(fields[start : start + n]), *gap, *fields[start + n :]]
            for n in NAME_WIDTHS
            if start + n <= len(fields)
        ]
    options = [row for row in options if layout.takes(len(row), at_blanks)]
    if len(options) > 1:
        options = [next(filter(layout.suits, options), options[0])]
    if not options:
        return None
    row, total = options[0], sum(layout.widths)
    return (
        [*row[: total - 1], " ".join(row[total - 1 :])]
        if len(row) > total
        else row + [""] * (total - len(row))
    )


def guess(fields: Sequence[str], with_angles: bool, reading: Reading) -> Layout | None:
    """The layout of a row with no header: [name] time RA Dec, then a site or x y z.

    Of the layouts that suit, the first of those that leave the fewest fields unexplained.
    """
    found = []
    for names, times in itertools.product((0, *NAME_WIDTHS), TIME_WIDTHS):
        time = " ".join(fields[names : names + times])
        if names + times > len(fields) or not is_time(time) or _has_time(fields[:names]):
            continue
        for width in (3, 1, 2) if with_angles else (0,):
            columns = {"label": names, "time": times, "ra": width, "dec": width}
            start = Layout(
                [Heading(x, x) for x in columns if columns[x]], [*filter(None, columns.values())]
            )
            end = sum(start.widths)
            bare = (
                width in (1, 2)
                and "".join(fields[names + times : end]).lstrip("+").replace("-", "").isdigit()
            )
            if end <= len(fields) and not bare and start.suits(fields):
                rest = _rest(fields[end:], time, reading)
                headings = [*start.headings, *(Heading(x, x) for x in rest)]
                found.append(Layout(headings, [*start.widths, *[1] * len(rest)]))
    return min(found, key=lambda one: sum(not x.role for x in one.headings), default=None)


def _has_time(fields: Sequence[str]) -> bool:
    return any(not field.isdigit() and is_time(field) for field in fields)


def _rest(fields: Sequence[str], time: str, reading: Reading) -> list[str]:
    """The roles of the fields that follow the angles."""
    roles = [""] * len(fields)
    codes = [n for n, x in enumerate(fields) if re.fullmatch(r"[0-9A-Z][0-9A-Z]\d", x.strip())]
    if len(codes) == 1 or (codes and codes[-1] == len(fields) - 1):
        roles[codes[-1]] = "stn"
    decimal = [bool(re.fullmatch(DECIMAL, field.strip())) for field in fields]
    others = [n for n, role in enumerate(roles) if not role and fields[n].strip()]
    if (
        len(others) == 3
        and (sum(decimal) >= 2 or "x" in reading.needs)
        and others[2] - others[0] == 2
    ):
        starts = [others[0]]
    else:
        starts = [
            n for n in range(len(fields) - 2) if _near_earth(fields[n : n + 3], time, reading)
        ]
    if starts:
        roles[starts[0] : starts[0] + 3] = "xyz"
    return roles


def _near_earth(fields: Sequence[str], time: str, reading: Reading) -> bool:
    options = reading.options
    try:
        days = dates.parse_time(time, options.date_order or "", options.jd_offset)
        return fits_earth(np.array([parse_number(field) for field in fields]), days, reading)
    except InputError:
        return False
