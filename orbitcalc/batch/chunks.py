"""Many objects, cut into chunks that depend only on the input."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from orbitcalc.records.observations import Observations


def chunks(observations: Observations, rows: int) -> Iterator[Observations]:
    """Whole objects in order of first appearance, about `rows` observations at a time."""
    observations, bounds = observations.by_object()
    cuts = np.unique(bounds[np.searchsorted(bounds, np.arange(0, bounds[-1], rows))]).tolist()
    for start, stop in pairwise([*cuts, len(observations)]):
        if stop > start:
            yield observations.take(slice(start, stop))
