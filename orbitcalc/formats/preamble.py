"""The top of a table: titles, a header or none, and the layout that its first rows show."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orbitcalc.formats.fields import BLANKS, COMMENTS, digits, separators, split_line
from orbitcalc.formats.headings import Heading, headings, is_complete, joined_words
from orbitcalc.formats.layout import Layout, fit, guess
from orbitcalc.formats.reading import Reading
from orbitcalc.formats.source import MAX_LINE

SEARCHED = 1000  # lines in which the table must start
SAMPLES = 12  # rows that show the layout
MAX_FIELDS = 1000
Line = tuple[int, str]
EXAMPLE = "name them with --columns, as in --columns object,time,ra,dec,-,site"


class Plan(NamedTuple):
    layout: Layout
    separator: str
    first_line: int = 0  # of the rows
    lines_per_row: int = 1


def make_plan(reading: Reading) -> Plan:
    numbered = enumerate(reading.source.head.split("\n", SEARCHED)[:SEARCHED], 1)
    lines = [(number, text[:MAX_LINE]) for number, text in numbered if text.strip()]
    rows = [line for line in lines[:] if _is_row(line[1])]
    if reading.options.columns:
        return _described(reading.options.columns, rows, reading)
    header = _find_header(lines, rows, reading)
    if header and (plan := _headed(header, lines, rows, reading)):
        return plan
    if not rows:
        raise reading.error("no observations: this is not text in a known format")
    plan = _guessed(rows, reading)
    if plan is None:
        model = _typical(rows, BLANKS)[0]
        hint = "; a / in it starts the next line of a row" * (
            len({x.count(",") for _, x in rows}) > 1
        )
        raise reading.error(f"cannot tell what the columns are; {EXAMPLE}{hint}", model[0])
    return plan


def _is_row(text: str) -> bool:
    return not text.lstrip().startswith(COMMENTS) and digits(text) >= 5


def header_readings(text: str, reading: Reading) -> Iterator[tuple[list[Heading], str]]:
    """Each way to read the line as a complete header, with its separator."""
    text = text.lstrip().lstrip("#%/") if text.lstrip().startswith(COMMENTS) else text
    if not re.search(r"(?i)time|date|jd|julian|epoch|year|yr|yyyy|\b(t|utc?|tt|tdb)(\b|_)", text):
        return
    bare = re.sub(r"[(\[][^()\[\]]*[)\]]", lambda x: re.sub(r"[\s,;]", "_", x[0]), text)
    options = [(split_line(bare, mark), mark) for mark in ";|\t,&" if mark in bare]
    if not options or "\t" in bare:
        words = split_line(re.sub(r"\s(?=[(\[])", "_", bare), BLANKS)[:MAX_FIELDS]
        options += [(words, BLANKS), (list(joined_words(words)), BLANKS)]
    for labels, separator in options:
        if is_complete(found := headings(labels[:MAX_FIELDS]), reading.needs):
            yield found, separator


def _find_header(lines: Sequence[Line], rows: Sequence[Line], reading: Reading) -> Line | None:
    """The last header before the first row that follows a header."""
    header, row_numbers = None, {number for number, _ in rows}
    for number, text in lines:
        if text.lstrip().startswith(COMMENTS) and sum(n < number for n, _ in rows[:3]) > 2:
            continue
        if 2 * digits(text) < len(text) and any(header_readings(text, reading)):
            header = number, text
        elif header and number in row_numbers:
            break
    return header


def _typical(rows: Sequence[Line], separator: str) -> list[Line]:
    """The first rows, those with the commonest number of fields in front."""
    sizes = {line: len(split_line(line[1], separator)) for line in rows[:SAMPLES]}
    votes = Counter(sizes.values())
    usable = [line for line in sizes if sizes[line] <= MAX_FIELDS]
    return sorted(usable, key=lambda line: (-votes[sizes[line]], -digits(line[1]))) or [
        (rows[0][0], "")
    ]


def _headed(
    header: Line, lines: Sequence[Line], rows: Sequence[Line], reading: Reading
) -> Plan | None:
    below = [row for row in rows if row[0] > header[0]]
    if not below:
        below = [x for x in lines if x[0] > header[0] and not x[1].lstrip().startswith(COMMENTS)]
    if not below:
        if rows:
            return None
        raise reading.error("no observations under the header")
    following = next(line for line in lines if line[0] > header[0])
    options = [
        (_with_units(found, following[1], mark), mark)
        for found, mark in header_readings(header[1], reading)
    ]
    plan = _fitted(options, below)
    if plan is None and header[1].lstrip().startswith(COMMENTS):
        return None
    if plan is None:
        raise reading.error(
            f"the row does not fit the header on line {header[0]}; {EXAMPLE}", below[0][0]
        )
    _skip_titles([row for row in rows if row[0] < header[0]], below, plan, reading)
    if unread := [one.label for one in plan.layout.headings if one.label and not one.role]:
        reading.note(f"Columns not read: {', '.join(unread)}.")
    return plan._replace(first_line=header[0] + 1)


def _with_units(found: list[Heading], following: str, separator: str) -> list[Heading]:
    """A row of units under the header belongs to it."""
    units = split_line(following.lstrip("#"), separator)
    if _is_row(following) or len(units) != len(found):
        return found
    fuller = headings(f"{one.label} ({unit})" for one, unit in zip(found, units, strict=True))
    return [new._replace(label=old.label) for old, new in zip(found, fuller, strict=False)]


def _fitted(options: Sequence[tuple[list[Heading], str]], rows: Sequence[Line]) -> Plan | None:
    """The first of the readings of a header under which the rows make sense."""
    fallback = None
    for separator in dict.fromkeys(
        [
            *(mark for _, mark in options if mark != BLANKS),
            *separators([x for _, x in rows[:SAMPLES]]),
        ]
    ):
        for _, text in _typical(rows, separator):
            fields = split_line(text, separator)
            while fields and not fields[-1].strip():
                fields.pop()
            for found, mark in sorted(options, key=lambda x: len(x[0]) != len(fields)):
                if layout := fit(found, fields, separator == BLANKS):
                    return Plan(layout, separator)
                plain = Layout(found, [1] * len(found))
                if mark in (separator, "") and plain.takes(len(fields), False):
                    fallback = fallback or Plan(plain, separator)  # its faults will be named
    return fallback


def _skip_titles(above: Sequence[Line], rows: Sequence[Line], plan: Plan, reading: Reading) -> None:
    for number, text in above:
        if plan.layout.suits(split_line(text, plan.separator)):
            reading.bad(number, "this row stands above the header")


def _first_row(rows: Sequence[Line], separator: str) -> int:
    """A title has far fewer digits than a row; a damaged row must not pass for one."""
    usual = digits(_typical(rows, separator)[0][1])
    return next(
        n
        for n, x in rows
        if digits(x) >= 0.6 * usual
        and (3 * digits(x) > len(x.replace(" ", "")) or digits(x) >= 0.9 * usual)
    )


def _described(columns: str, rows: Sequence[Line], reading: Reading) -> Plan:
    labels = re.split(r"\s*[,/]\s*|\s+", columns.strip())
    found = headings(labels)
    if unknown := [one.label for one in found if not one.role and one.label not in ("-", "_", "")]:
        raise reading.error(
            f"--columns: unknown name '{unknown[0]}'; - stands for a column to skip"
        )
    if not is_complete(found, reading.needs):
        raise reading.error(f"--columns must name {', '.join(('time', *reading.needs))}")
    rows = [row for row in rows if not any(header_readings(row[1], reading))]
    if not rows:
        raise reading.error("no observations")
    group, separator = columns.count("/") + 1, separators([x for _, x in rows[:SAMPLES]])[0]
    first = _first_row(rows, separator) if group == 1 else rows[0][0]
    rows = [row for row in rows if row[0] >= first]
    whole = [
        (rows[n][0], separator.join(x for _, x in rows[n : n + group]))
        for n in range(0, len(rows), group)
    ]
    if not (plan := _fitted([(found, "")], whole)):
        raise reading.error(f"the row does not fit --columns {columns}", first)
    return plan._replace(first_line=first, lines_per_row=group)


def _guessed(rows: Sequence[Line], reading: Reading) -> Plan | None:
    kinds = (True,) if "ra" in reading.needs else (False,) if reading.needs else (True, False)
    for separator in separators([text for _, text in rows[:SAMPLES]]):
        for _, text in _typical(rows, separator):
            fields = split_line(text, separator)
            found = [one for kind in kinds if (one := guess(fields, kind, reading))]
            found = [one for one in found if is_complete(one.headings, reading.needs)]
            if found:
                layout = min(found, key=lambda one: sum(not x.role for x in one.headings))
                reading.note(_guess_note(layout))
                return Plan(layout, separator, _first_row(rows, separator))
    return None


def _guess_note(layout: Layout) -> str:
    shown = {"label": "object", "stn": "site", "": "-"}
    names = " ".join(shown.get(one.role, one.role) for one in layout.headings)
    unread = " (- is not read)" if "-" in names else ""
    return f"No header: the columns are taken as {names}{unread}; --columns changes that."
