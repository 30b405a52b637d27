"""Reading orbitcalc's flat table of orbits from CSV or Parquet."""

import csv
import io
from collections.abc import Iterable, Iterator

from orbitcalc.formats.cells import from_csv_text
from orbitcalc.formats.orbits.documents import own_record
from orbitcalc.formats.orbits.record import Record
from orbitcalc.formats.orbits.rows import pyarrow
from orbitcalc.formats.orbits.table import unflatten
from orbitcalc.formats.orbits.values import located, optional
from orbitcalc.formats.source import Source
from orbitcalc.records.errors import InputError
from orbitcalc.records.result import Row

PARQUET_MARK = b"PAR1"
_EPOCH = "epoch_jd_tdb"


def recognises(head: str) -> bool:
    return _EPOCH in _header(head)[1]


def read(source: Source, notes: list[str]) -> Iterator[Record]:
    return _records(_csv_rows(source), source.name)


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
    return next(((n, line) for n, line in lines if line.lstrip()[:1] not in ("", "#")), (0, ""))


def _csv_rows(source: Source) -> Iterator[tuple[int, Row]]:
    skipped, header = _header(source.head)
    text = io.StringIO(source.text.split("\n", skipped)[-1])
    delimiter = max(",;\t", key=header.count)
    rows = csv.reader(text, delimiter=delimiter, strict=True)
    try:
        names = [name.strip() for name in next(rows)]
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise csv.Error(f"there are two columns named {twice[0]}")
        for row in rows:
            if not "".join(row).strip() or row == names:  # joined files repeat the header
                continue
            if len(row) != len(names):
                raise csv.Error(f"the row has {len(row)} cells, and the header {len(names)}")
            cells = {name: from_csv_text(x) for name, x in zip(names, row, strict=True) if x}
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
