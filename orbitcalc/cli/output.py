"""Where results and notes go."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import click

from orbitcalc.records.errors import InputError, printable

output_option = click.option(
    "--output", "-o", metavar="FILE", help="Write here, not to standard output."
)


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"note: {printable(note)}", err=True)


@contextmanager
def open_output(path: str | None, inputs: Iterable[str]) -> Iterator[BinaryIO]:
    """Standard output, or a file that takes its name only once it is whole."""
    if path is None or path == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    target = Path(path)
    if target.exists() and any(os.path.exists(x) and target.samefile(x) for x in inputs):  # noqa: PTH110
        raise InputError("this is an input, and --output would overwrite it", path)
    partial = target.with_name(target.name + ".partial")
    try:
        with partial.open("wb") as stream:
            yield stream
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", path) from error
