"""Tables in text, with any common separator."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from orbitcalc.formats.fields import BLANKS, COMMENTS, digits, split_columns, split_line
from orbitcalc.formats.layout import refit
from orbitcalc.formats.preamble import Line, Plan, header_readings, make_plan
from orbitcalc.formats.reading import Reading, counted
from orbitcalc.formats.sheet import Sheet
from orbitcalc.kernel.arrays import Ints


def sheets(reading: Reading) -> Iterator[Sheet]:
    next(reading.source.blocks())  # the limits hold for the preamble too
    plan = make_plan(reading)
    width, begun = sum(plan.layout.widths), list[Line]()
    for first, text in _body(reading, plan.first_line):
        columns = split_columns(text, plan.separator, width) if plan.lines_per_row == 1 else None
        if columns and _all_rows(columns, plan):
            yield _sheet(columns, first + np.arange(len(columns[0])), plan)
            continue
        lines = [*begun, *_rows(first, text, plan, reading)]
        whole = len(lines) - len(lines) % plan.lines_per_row
        begun = lines[whole:]
        rows = _split(_grouped(lines[:whole], plan), plan, reading)
        if rows:
            yield _sheet(list(zip(*rows.values(), strict=True)), np.array(list(rows)), plan)
        reading.settle()
    if begun:
        reading.bad(begun[0][0], f"the last row has fewer than {plan.lines_per_row} lines")


def _body(reading: Reading, first_line: int) -> Iterator[tuple[int, str]]:
    for first, text in reading.source.blocks():
        if first < first_line:
            *above, text = (text + "\n").split("\n", first_line - first)
            first += len(above)
        if text := text.rstrip("\n").partition("\n$$EOE")[0]:
            yield first, text


def _all_rows(columns: Sequence[Sequence[str]], plan: Plan) -> bool:
    """False if a line may be empty, a rule or another header: then it has no digit in its time."""
    roles = [one.role for one in plan.layout.headings]
    place = next(n for n, role in enumerate(roles) if role in ("time", "date", "jd", "mjd", "year"))
    cells = columns[plan.layout.starts()[place]]
    return min(cells).lstrip()[:1].isdigit() and max(cells).lstrip()[:1].isdigit()


def _rows(first: int, text: str, plan: Plan, reading: Reading) -> Iterator[Line]:
    """The lines that are not empty, comments or mere words."""
    for number, line in enumerate(text.split("\n"), first):
        if not (start := line.lstrip()) or start.startswith(COMMENTS):
            continue
        if (start[-1].isdigit() and start[0].isdigit()) or digits(line) >= 14:
            yield number, line
        elif others := [found for found, _ in header_readings(line, reading)]:
            meanings = [[one[1:] for one in found] for found in (plan.layout.headings, *others)]
            if meanings[0] not in meanings[1:]:
                raise reading.error("a second header names other columns: split the file", number)
        elif digits(line):
            yield number, line
        elif any(map(str.isalpha, line)):
            reading.unused("text line")


def _grouped(lines: list[Line], plan: Plan) -> list[Line]:
    if (group := plan.lines_per_row) == 1:
        return lines
    parts = [lines[start : start + group] for start in range(0, len(lines), group)]
    return [(part[0][0], plan.separator.join(text for _, text in part)) for part in parts]


def _split(lines: list[Line], plan: Plan, reading: Reading) -> dict[int, list[str]]:
    """The fields of each line, all brought to the layout's number."""
    width, at_blanks = sum(plan.layout.widths), plan.separator == BLANKS
    split = {number: split_line(text, plan.separator) for number, text in lines}
    # A longer name and a shorter end can cancel, so where lengths vary every row is looked at.
    uneven = (
        at_blanks and plan.layout.least_fields() < width and len(set(map(len, split.values()))) > 1
    )
    rows = {}
    for number, fields in split.items():
        while len(fields) > width and not fields[-1].strip():
            fields.pop()
        if (
            row := refit(plan.layout, fields, at_blanks)
            if uneven or len(fields) != width
            else fields
        ):
            rows[number] = row
        else:
            reading.bad(number, f"{counted(len(fields), 'field')}, where a row has {width}")
    return rows


def _sheet(fields: Sequence[Sequence[str]], lines: Ints, plan: Plan) -> Sheet:
    columns = [
        fields[a] if b == a + 1 else list(map(" ".join, zip(*fields[a:b], strict=True)))
        for a, b in itertools.pairwise(plan.layout.starts())
    ]
    return Sheet.of(plan.layout.headings, columns, lines)
