"""Reading orbitcalc's flat table of orbits from CSV or Parquet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from orbitcalc.formats.cells import from_csv_text
from orbitcalc.formats.orbits.documents import own_record
from orbitcalc.formats.orbits.record import Record, ecliptic_states, has_own_units, parse
from orbitcalc.formats.orbits.rows import pyarrow
from orbitcalc.formats.orbits.table import KINDS, unflatten
from orbitcalc.formats.orbits.values import located, optional
from orbitcalc.formats.source import Source
from orbitcalc.kernel.arrays import norm
from orbitcalc.records.errors import InputError
from orbitcalc.records.result import Row

PARQUET_MARK = b"PAR1"
MOST_CHECKED = 100  # rows: a file that is edited by hand is short
_EPOCH = "epoch_jd_tdb"
_SPELLINGS = {key.lower(): key for key in KINDS}


def recognises(head: str) -> bool:
    return _EPOCH in _header(head)[1].lower()


def read(source: Source, notes: list[str]) -> Iterator[Record]:
    rows = _csv_rows(source, notes)
    first = list(islice(rows, MOST_CHECKED))
    if edited := [line for line, cells in first if _is_edited(cells)]:
        cause = "the elements disagree with x … vz, which count; empty those to use the elements"
        notes.append(f"{source.name}, line {edited[0]}: {cause}")
    return _records(chain(first, rows), source.name)


def _is_edited(cells: Row) -> bool:
    with suppress(InputError):  # a true fault is told when the row is read
        solution = unflatten(cells)
        if "state" in solution and not has_own_units(solution):
            state, other = ecliptic_states([parse(solution), parse(solution | {"state": None})])
            return bool(
                (norm((state - other).reshape(2, 3)) > 1e-4 * norm(state.reshape(2, 3))).any()
            )
    return False


def read_parquet(source: Source) -> Iterator[Record]:
    return _records(_parquet_rows(source), source.name)


def _records(rows: Iterable[tuple[int, Row]], source: str) -> Iterator[Record]:
    """A row whose `solution` is above 1 belongs with the rows of its object just before it."""
    last, solutions = None, []
    for line, cells in rows:
        with located(source, line):
            record = own_record({_EPOCH: None} | unflatten(cells))._replace(line=line)
            later = optional(cells.get("solution"), "solution") > 1
        if last and later and (last.name, last.method) == (record.name, record.method):
            solutions += record.solutions
            continue
        if last:
            yield last._replace(solutions=solutions)
        last, solutions = record, list(record.solutions)
    if last:
        yield last._replace(solutions=solutions)


def _header(head: str) -> tuple[int, str]:
    """The first line that is neither blank nor a comment, and how many come before it."""
    lines = enumerate(head.split("\n"))
    return next(((n, x) for n, x in lines if not re.match(r"\s*($|#|sep=)", x)), (0, ""))


def _csv_rows(source: Source, notes: list[str]) -> Iterator[tuple[int, Row]]:
    skipped, header = _header(source.head)
    text = io.StringIO(source.text.split("\n", skipped)[-1])
    delimiter = max(",;\t", key=header.count)
    rows = csv.reader(text, delimiter=delimiter, strict=True)
    try:
        labels = [label.strip() for label in next(rows)]
        names = [_SPELLINGS.get(label.lower(), label) for label in labels]
        if unread := [name for name in names if name and name not in KINDS]:
            notes.append(f"{source.name}: columns not read: {', '.join(unread[:20])}")
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise csv.Error(f"there are two columns named {twice[0]}")
        for row in rows:
            if not "".join(row).strip() or row == labels:  # joined files repeat the header
                continue
            if len(row) != len(names):
                raise csv.Error(f"the row has {len(row)} cells, and the header {len(names)}")
            cells = {name: from_csv_text(x) for name, x in zip(names, row, strict=True) if x}
            if delimiter != ",":  # the decimal mark may be a comma
                cells |= {k: x.replace(",", ".") for k, x in cells.items() if KINDS.get(k) is float}
            yield skipped + rows.line_num, cells
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", source.name, skipped + rows.line_num) from None


def _parquet_rows(source: Source) -> Iterator[tuple[int, Row]]:
    arrow = pyarrow()
    try:
        batches = arrow.parquet.ParquetFile(io.BytesIO(source.data)).iter_batches(4096)
        rows = (row for batch in batches for row in batch.to_pylist())
        for number, row in enumerate(rows, 1):
            yield number, {key: value for key, value in row.items() if value is not None}
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"the Parquet file is damaged: {error}", source.name) from None
