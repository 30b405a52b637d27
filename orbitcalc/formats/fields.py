"""Lines of text into fields."""

import csv
import re
from collections.abc import Sequence

COMMENTS = ("#", "%", "//")
BLANKS = " "  # as a separator: any run of white space


def split_line(line: str, separator: str) -> list[str]:
    """Fields may stand in double quotes. Between blanks, " # " starts a comment."""
    if separator == BLANKS:
        if "#" in line:
            line = re.split(r"\s#(?!\w*\")", line, maxsplit=1)[0]
        if '"' not in line:
            return line.split()
        pairs = re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)
        return [quoted or bare for quoted, bare in pairs]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def split_columns(text: str, separator: str, width: int) -> list[list[str]] | None:
    """The columns, if every line has `width` plain fields. Much faster than line by line."""
    if '"' in text or any(mark in text for mark in COMMENTS):
        return None
    marked = text.replace("\n", f"{separator}\0{separator}")
    flat = marked.split(None if separator == BLANKS else separator)
    breaks = text.count("\n")
    if len(flat) != (breaks + 1) * (width + 1) - 1 or flat[width :: width + 1] != ["\0"] * breaks:
        return None
    return [flat[column :: width + 1] for column in range(width)]


def separators(rows: Sequence[str]) -> list[str]:
    """Those that the rows may have, the likeliest first."""
    found = [mark for mark in ";|\t,&" if 2 * sum(mark in row for row in rows) >= len(rows)]
    if "," in found and all(map(_has_decimal_commas, rows[-2:])):
        found.remove(",")
    return [*found, BLANKS]


def _has_decimal_commas(row: str) -> bool:
    words = re.split(r"[\s;|]+", row.strip())
    lone = all(re.fullmatch(r"[^,]*|[^,.]*\d\D?,\d[^,.]*", word) for word in words)
    return lone and len(words) > 2 and not re.search(r"(?<![\d.])\d+\.\d+(?![\d.])", row)


def digits(text: str) -> int:
    return sum(map(text.count, "0123456789"))
