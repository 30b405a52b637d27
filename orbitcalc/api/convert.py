"""`orbitcalc.convert`."""

import warnings
from typing import Any

from orbitcalc.api.read import read
from orbitcalc.formats import to_ades, to_mpc80, to_table
from orbitcalc.formats.outgoing import Notes
from orbitcalc.records.errors import InputError
from orbitcalc.records.observations import Observations

WRITERS = {
    "mpc80": to_mpc80.mpc80,
    "ades-psv": to_ades.psv,
    "ades-xml": to_ades.xml,
    "csv": to_table.csv,
    "json": to_table.json,
}


def convert(source: Any, format: str, **options: Any) -> str:
    """The observations as the text of a file: mpc80, ades-psv, ades-xml, csv or json.

    `source` is what `read` gives, or anything that it takes, with its options. What the format
    cannot hold is told in a warning.
    """
    if format not in WRITERS:
        raise InputError(f"format must be one of: {', '.join(WRITERS)}")
    losses: Notes = {}
    if not isinstance(source, Observations):
        source = read(source, **options)
    elif options:
        raise InputError(f"{', '.join(options)}: these observations are already read")
    text = b"".join(WRITERS[format](source, losses)).decode()
    if losses:
        warnings.warn(" ".join(losses), stacklevel=2)
    return text
