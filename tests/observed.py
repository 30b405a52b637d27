"""Made-up observations, and a way to read text as if it were a file."""

import tempfile
from pathlib import Path

from orbitcalc.api.read import read

RECORD = "     K24E01A  C2024 03 07.25000 13 28 11.55 -03 29 56.6          18.2 GV     568"
SATELLITE = (
    "01234         S2024 03 08.25123413 28 01.550-00 29 56.60         18.25V ~0abcC51\n"
    "01234         s2024 03 08.2512341 + 6000.1234 - 1600.4321 +  380.0000   ~0abcC51\n"
)
ROVING = (
    "0073P     af  V2024 03 09.25000 13 28 05.00 +03 29 00.0          10.0 T      247\n"
    "0073P     af  v2024 03 09.25000 1 243.100000 +35.400000  1000                247\n"
)


def read_text(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sample.txt")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)


def changed(record, column, text):
    """The record with this text from this column on, counted from 1."""
    return record[: column - 1] + text + record[column - 1 + len(text) :]


def said(observations):
    return " ".join(observations.notes)
