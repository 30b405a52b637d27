"""What the commands that find orbits share: their output flags, and the way results go out."""

import functools
import importlib
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import click

from orbitcalc.api.arguments import settings_of
from orbitcalc.batch.chunks import chunks
from orbitcalc.cli.output import open_output, output_option, tell
from orbitcalc.formats.orbits.write import WRITERS, Encoded, Writer
from orbitcalc.records.errors import printable
from orbitcalc.records.observations import Observations
from orbitcalc.records.result import Result
from orbitcalc.solvers.interface import Settings

Task = Callable[[Observations, Settings], list[Result]]
MOST_TOLD = 10  # notes and failures on standard error; the records themselves hold them all


class Output(NamedTuple):
    """What the user asked to be shown."""

    format: str
    output: str | None
    epoch: str | None
    trace: bool | None
    residuals: bool | None
    plot: str | None

    def settings(self, objects: int, sigma: float | None = None) -> Settings:
        trace, residuals = (objects == 1 if x is None else x for x in (self.trace, self.residuals))
        return settings_of(self.epoch, sigma, trace, residuals)


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the output flags, and hand them to the command as `shown: Output`."""

    @click.option(
        "--format",
        type=click.Choice(["table", *WRITERS]),
        default="table",
        help="json is one record a line.  [default: table]",
    )
    @output_option
    @click.option("--epoch", metavar="WHEN", help="Of the elements: a date or Julian date, in TDB.")
    @click.option("--trace/--no-trace", default=None, help="Each step.  [default: for one object]")
    @click.option("--residuals/--no-residuals", default=None, help="[default: for one object]")
    @click.option("--plot", metavar="FILE", help="Draw one object's result: PNG, SVG or PDF.")
    @functools.wraps(command)
    def gathered(*arguments: Any, **options: Any) -> Any:
        shown = Output(*(options.pop(name) for name in Output._fields))
        return command(*arguments, shown=shown, **options)

    return gathered


def run_task(
    task: Task,
    observations: Observations,
    shown: Output,
    sigma: float | None,
    files: Sequence[str],
    chunk_rows: int,
    notes: Sequence[str] = (),
    cloud: bool = False,
) -> None:
    """Solve every object, a chunk at a time, and write the results as they come."""
    objects = len(set(observations.name.tolist()))
    settings = shown.settings(objects, sigma)
    results = (task(chunk, settings) for chunk in chunks(observations, chunk_rows))
    notes = [*observations.notes, *notes]
    write_results(results, objects, shown, files, notes, observations, cloud)


def write_results(
    parts: Iterable[list[Result]],
    objects: int,
    shown: Output,
    files: Sequence[str],
    notes: Sequence[str],
    observations: Observations | None = None,
    cloud: bool = False,
) -> None:
    """Exits with status 1 if any object has no orbit."""
    if shown.plot:
        from orbitcalc.cli.plotting import plotted

        parts = plotted(parts, objects, observations, shown.plot, files)
    on_one_page = shown.format == "table" and objects == 1
    tell(() if on_one_page else notes)
    if shown.format == "table":
        writer, head, foot = _tables(shown, objects, notes if on_one_page else (), cloud)
    else:
        writer, head, foot = WRITERS[shown.format], b"", b""
    failures, remarks = [], []
    with open_output(shown.output, files) as stream, writer.open(stream) as add:
        stream.write(head)
        for results in parts:
            encoded, said = writer.encode(results)
            add(encoded)
            remarks += said
            failures += [f"{x.object}: {x.message}" for x in results if not x.solutions]
        stream.write(foot)
    tell(_first_few(remarks))
    for failure in _first_few(failures):
        click.echo(f"orbitcalc: {printable(failure)}", err=True)
    sys.exit(1 if failures else 0)


def _first_few(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_TOLD
    return lines if more <= 0 else [*lines[:MOST_TOLD], f"… and {more:,} more"]


def _tables(
    shown: Output, objects: int, notes: Sequence[str], cloud: bool
) -> tuple[Writer, bytes, bytes]:
    """The writer, and what stands before and after the results."""
    from orbitcalc.report import style

    layout = importlib.import_module(f"orbitcalc.report.{'cloud' if cloud else 'orbits'}")
    on, whole = style.screen(shown.output), bool(shown.trace or shown.residuals)
    if objects > 1 and not whole:
        rows = functools.partial(_encoded, layout.summary_rows)
        return Writer(rows), layout.SUMMARY_HEADER.encode(), layout.SUMMARY_FOOTER.encode()
    pages = functools.partial(layout.pages, on=on, whole=whole, many=objects > 1)
    head = style.render([style.text(" ".join(notes), "dim"), ""], on) if notes else ""
    return Writer(functools.partial(_encoded, pages)), head.encode(), b""


def _encoded(show: Callable[[Sequence[Result]], str], results: Sequence[Result]) -> Encoded:
    return show(results).encode(), []
