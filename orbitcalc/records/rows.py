"""From columns of arrays to rows of plain values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orbitcalc.records.result import Row


def plain(column: NDArray[Any]) -> list[Any]:
    """The array as (nested) lists, with None for each number that is not finite."""
    if column.dtype.kind == "f" and not (finite := np.isfinite(column)).all():
        column = column.astype(object)
        column[~finite] = None
    values: list[Any] = column.tolist()
    return values


def rows(columns: Mapping[str, NDArray[Any]]) -> list[Row]:
    keys = list(columns)
    values = zip(*map(plain, columns.values()), strict=True)
    return [dict(zip(keys, row, strict=True)) for row in values]
