"""`orbitcalc ephem`."""

import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import BinaryIO

import click

from orbitcalc.api.ephem import Times, kind_of, plan
from orbitcalc.batch.ephemeris import compute
from orbitcalc.cli.output import open_output, output_option, tell
from orbitcalc.cli.reading import reading_options
from orbitcalc.formats.options import ReadOptions
from orbitcalc.formats.orbits.rows import ROW_FORMATS
from orbitcalc.records.ephemeris import Ephemeris
from orbitcalc.records.errors import InputError
from orbitcalc.report.ephemeris import caption, tables
from orbitcalc.report.style import screen
from orbitcalc.sky.motion import MODELS


@click.command("ephem")
@click.argument("orbits", nargs=-1, required=True)
@click.option("--from", "start", metavar="TIME", help="The first time, UTC.  [default: now]")
@click.option("--to", "stop", metavar="TIME", help="The last.  [default: ten days later]")
@click.option("--step", metavar="SPAN", help="Such as 10s, 30m, 1h, 2d or 1y.  [default: 1d]")
@click.option(
    "--at",
    metavar="FILE",
    help="The times and sites of a table, or of observations, with their residuals; or one time.",
)
@click.option("--vectors", is_flag=True, help="Give heliocentric ecliptic states.")
@click.option("--approaches", is_flag=True, help="List close approaches to planets and the Moon.")
@click.option(
    "--model", type=click.Choice(MODELS), default=MODELS[0], show_default=True, help="The forces."
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", *ROW_FORMATS]),
    default="table",
    show_default=True,
    help="json is one record a line.",
)
@output_option
@reading_options
def command(
    orbits: tuple[str, ...],
    vectors: bool,
    approaches: bool,
    model: str,
    form: str,
    output: str | None,
    reading: ReadOptions,
    **times: str | None,
) -> None:
    """Predict where objects will be, and how bright.

    ORBITS are files of orbitcalc's JSON or CSV, MPCORB or CometEls lines, or the JSON of the MPC
    or JPL; - is standard input. --site takes an MPC code, or LON,LAT,HEIGHT in degrees east,
    degrees north and metres; without it the observer is at Earth's centre. The flags for reading
    observations apply to the file of --at, and --time-scale also to --from and --to.

    \b
    Example:
      orbitcalc gauss obs.txt --format json | orbitcalc ephem - --site 568
    """
    if times["at"] == "-" and "-" in orbits:
        raise InputError("standard input cannot hold both the orbits and the times of --at")
    kind = kind_of(vectors, approaches)
    found = plan(orbits, Times(**times), reading, model, kind)
    tell(found.notes)
    parts = _told(map(compute, found.pieces))
    if (first := next(parts, None)) is None:
        sys.exit(1)
    with open_output(output, filter(None, [*orbits, times["at"], reading.obscodes])) as stream:
        if form == "table":
            stream.write(caption(kind, model).encode())
            _write_tables(chain([first], parts), screen(output).width, stream)
        else:
            rows = ROW_FORMATS[form](first.kinds())
            with rows.open(stream) as write:
                for part in chain([first], parts):
                    write(rows.encode(part.columns))
    sys.exit(1 if any(" has no orbit" in note for note in found.notes) else 0)


def _told(parts: Iterable[Ephemeris]) -> Iterator[Ephemeris]:
    """Tell each note once, as its part goes by."""
    told: set[str] = set()
    for part in parts:
        tell(note for note in part.notes if note not in told)
        told.update(part.notes)
        yield part


def _write_tables(parts: Iterable[Ephemeris], width: int, stream: BinaryIO) -> None:
    written = sum(stream.write(tables(part, width).encode()) for part in parts)
    if not written:
        stream.write(b"\nThere are none in this range.\n")
