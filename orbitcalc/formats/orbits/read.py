"""Orbits from files of any known format, told apart by their content, or from results."""

import os
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from orbitcalc.formats.orbits import documents, lines, oef, sheets
from orbitcalc.formats.orbits.record import Parsed, Record, parse, to_orbits
from orbitcalc.formats.orbits.values import label
from orbitcalc.formats.source import Source, load
from orbitcalc.records.body import Body
from orbitcalc.records.errors import InputError
from orbitcalc.records.orbit import Orbit
from orbitcalc.records.result import Result

FilePath = str | os.PathLike[str]
CHUNK = 4096  # records whose states are worked out together


class Entry(NamedTuple):
    """An object with all its orbits, best first; or with none, and a message."""

    name: str
    method: str
    orbits: tuple[Orbit, ...]
    model: str  # the force model, if the file names it
    message: str


def read_orbits(paths: Iterable[FilePath]) -> tuple[list[Body], list[str]]:
    """The bodies in the files, and notes on all that could not be used."""
    notes: list[str] = []
    entries = (entry for path in paths for entry in read_entries(path, notes))
    return _bodies(entries, notes), notes


def bodies_of(results: Iterable[Result]) -> tuple[list[Body], list[str]]:
    notes: list[str] = []
    return _bodies(entries_of(results), notes), notes


def read_entries(path: FilePath, notes: list[str]) -> Iterator[Entry]:
    source = load(path)
    found = False
    for entry in _entries(_records(source, notes), source.name):
        found = True
        yield entry
    if not found:
        raise InputError("there are no orbits in it", source.name)


def entries_of(results: Iterable[Result]) -> Iterator[Entry]:
    return _entries((documents.own_record(result.to_dict()) for result in results), "")


def _bodies(entries: Iterable[Entry], notes: list[str]) -> list[Body]:
    bodies = []
    for name, method, orbits, _, message in entries:
        if orbits:
            cloud = method == "range"
            bodies.append(Body(name, orbits if cloud else orbits[:1], cloud))
        else:
            notes.append(f"{name} has no orbit" + (f": {message}" if message else ""))
    return bodies


def _records(source: Source, notes: list[str]) -> Iterator[Record]:
    if source.data.startswith(sheets.PARQUET_MARK):
        return sheets.read_parquet(source)
    for reader in (documents, sheets, oef, lines):
        if reader.recognises(source.head):
            records: Iterator[Record] = reader.read(source, notes)
            return records
    if not source.head.strip():
        raise InputError("it is empty", source.name)
    raise InputError(
        "no orbit was recognised: the formats are orbitcalc's JSON, CSV and Parquet, MPCORB and "
        "CometEls lines (each field in its own columns), mpc_orb JSON, JPL's SBDB JSON and "
        "ELEMENTS.COMET, and OEF. Observations need a solver first, as in "
        "`orbitcalc fit FILE --format json`",
        source.name,
    )


def _entries(records: Iterator[Record], source: str) -> Iterator[Entry]:
    unnamed = Path(source).stem
    while chunk := list(islice(records, CHUNK)):
        parsed = [one for record in chunk for one in _parsed(record, source)]
        names = [record.name or unnamed for record in chunk for _ in record.solutions]
        orbits = iter(to_orbits(parsed, names))
        for name, solutions, line, method, message in chunk:
            own = tuple(filter(None, islice(orbits, len(solutions))))
            if len(own) < len(solutions):
                cause = "the body is at the Sun, falls straight into it, or outruns light"
                raise InputError(f"this is no orbit in au and au/day: {cause}", source, line)
            model = label(solutions[0].get("model")) if solutions else ""
            yield Entry(name or unnamed, method, own, model, message)


def _parsed(record: Record, source: str) -> list[Parsed]:
    try:
        return [parse(solution) for solution in record.solutions]
    except InputError as error:
        cause = f"{record.name[:80]}: {error.cause}" if record.name else error.cause
        raise InputError(cause, source, record.line) from None
