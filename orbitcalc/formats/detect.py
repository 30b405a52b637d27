"""Tells the format from the content, and hands the file to its reader."""

import re
from collections.abc import Iterable, Iterator

from orbitcalc.formats import ades_kinds, table
from orbitcalc.formats.block import Block
from orbitcalc.formats.mpc_lines import is_mpc80
from orbitcalc.formats.reading import Reading
from orbitcalc.formats.sheet import Sheet, to_block
from orbitcalc.formats.source import Source

TITLES = {
    "table": "a table",
    "mpc80": "MPC 80-column records",
    "ades-psv": "ADES PSV",
    "ades-xml": "ADES XML",
    "json": "JSON",
    "ecsv": "ECSV",
    "fits": "FITS",
    "votable": "a VOTable",
    "parquet": "Parquet",
}


def detect(source: Source) -> str:
    if source.data.startswith(b"SIMPLE  ="):
        return "fits"
    if source.data.startswith(b"PAR1"):
        return "parquet"
    head = source.head.lstrip()
    if head.startswith("# %ECSV"):
        return "ecsv"
    if head.startswith("<") and "VOTABLE" in head[:2000]:
        return "votable"
    if "<" in head[:2000] and re.search(r"<\?xml|<(\w+:)?(ades|obsBlock|optical)\b", head[:2000]):
        return "ades-xml"
    if head.startswith("{") or head[:100].replace("\n", "").replace(" ", "").startswith("[{"):
        return "json"
    if "obsTime" in head and re.search(r"\| *obsTime *(\||\n)|\bobsTime *\|", head):
        return "ades-psv"
    return "mpc80" if is_mpc80(source.head) else "table"


def blocks(name: str, reading: Reading) -> Iterator[Block]:
    """Each reader is imported only when its format is met."""
    if name == "mpc80":
        from orbitcalc.formats import mpc80

        return mpc80.blocks(reading)
    if name == "table":
        return sheet_blocks(table.sheets(reading), reading)
    if name.startswith("ades"):
        from orbitcalc.formats import ades

        read = ades.psv_sheets if name == "ades-psv" else ades.xml_sheets
        return sheet_blocks(read(reading), reading)
    from orbitcalc.formats import typed_tables

    if name == "json":
        return sheet_blocks(typed_tables.json_sheets(reading), reading)
    reading.by_row = True
    if name == "parquet":
        return sheet_blocks(typed_tables.parquet_sheets(reading), reading)
    return sheet_blocks(typed_tables.astropy_sheets(name, reading), reading)


def sheet_blocks(sheets: Iterable[Sheet], reading: Reading) -> Iterator[Block]:
    for sheet in sheets:
        if len((optical := ades_kinds.optical_rows(sheet, reading)).lines):
            yield to_block(optical, reading)
