"""Which observations a solver is given: one apparition, and a few well-spread sets within it."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise, product
from typing import Any

Picks = Sequence[Sequence[int]]

SAME_TIME_DAYS = 1e-7
NIGHT_GAP_DAYS = 0.4
APPARITION_GAP_DAYS = 180
APPARITION_DAYS = 330

# Where a triplet's members lie along the arc. The shorter ones are for fast or perturbed
# bodies, and the shifted ones get round a bad measurement.
_SPREADS = [
    *[
        (0, 0.5, 1),
        (0, 0.2, 1),
        (0, 0.35, 1),
        (0, 0.65, 1),
        (0, 0.8, 1),
    ],
    *[(0.1, 0.45, 0.9), (0.03, 0.55, 0.97)],
    *[(0, 0.3, 0.6), (0.4, 0.7, 1), (0.25, 0.5, 0.75), (0.42, 0.5, 0.58)],
]


class NoOrbit(Exception):
    """This object cannot be solved, and the message says why; the others go on."""


def nights(times: Sequence[float]) -> int:
    return 1 + sum(b - a > NIGHT_GAP_DAYS for a, b in pairwise(times))


def apparition(times: Sequence[float]) -> range:
    """The best-observed stretch between two conjunctions with the Sun, found from the gaps."""
    if len(times) > 3:
        best = max(_stretches(times), key=lambda s: (nights(times[s.start : s.stop]), s.start))
        if len(best) >= 3:
            return best
    return range(len(times))


def apparitions_holding(times: Sequence[float], first: int, last: int) -> range:
    touched = [s for s in _stretches(times) if s.start <= last and s.stop > first]
    return range(min(s.start for s in touched), max(s.stop for s in touched))


def _stretches(times: Sequence[float]) -> list[range]:
    found, waiting = [], [range(len(times))]
    while waiting:
        part = waiting.pop()
        cut = max(part[1:], key=lambda n: times[n] - times[n - 1], default=part.start)
        gap, span = times[cut] - times[max(cut - 1, part.start)], times[part[-1]] - times[part[0]]
        if gap > APPARITION_GAP_DAYS or span > APPARITION_DAYS:
            if gap < 2:  # never out of sight, so any cut will do
                cut = part[len(part) // 2]
            waiting += [range(part.start, cut), range(cut, part.stop)]
        else:
            found.append(part)
    return found


def distinct(times: Sequence[float], least: int) -> list[int]:
    """The first observation at each different time."""
    kept = [0] + [n for n in range(1, len(times)) if times[n] - times[n - 1] > SAME_TIME_DAYS]
    if len(kept) >= least:
        return kept
    need = f"this method needs {('two', 'three')[least - 2]} observations at different times"
    if len(times) < least:
        raise NoOrbit(f"{need}, and there {'is' if len(times) == 1 else 'are'} only {len(times)}")
    raise NoOrbit(f"{need}, and some of these {len(times)} have the same time")


def triplets(times: Sequence[float], options: Mapping[str, Any]) -> Picks:
    """Every triplet of a few observations; of many, some spread by time and some by count."""
    if len(times) == 3 and min(times[1] - times[0], times[2] - times[1]) > SAME_TIME_DAYS:
        return [(0, 1, 2)]  # the usual case in a survey, and worth its speed
    usable = distinct(times, 3)
    if len(usable) <= 5:
        return list(combinations(usable, 3))
    last, when = len(usable) - 1, [times[n] for n in usable]
    # A triplet on one great circle fixes nothing, so where there are few, try every middle.
    ends = product(usable[:2], usable[-2:]) if len(usable) <= 12 else ()
    found = {(a, b, c): None for a, c in ends for b in usable if a < b < c}
    for spread in _SPREADS:
        by_time = [_nearest(when, when[0] + part * (when[-1] - when[0])) for part in spread]
        for a, b, c in (by_time, [round(part * last) for part in spread]):
            if a < b < c:
                found[usable[a], usable[b], usable[c]] = None
    return list(found)


def _nearest(times: Sequence[float], wanted: float) -> int:
    after = min(max(bisect_left(times, wanted), 1), len(times) - 1)
    return after - (wanted - times[after - 1] < times[after] - wanted)


def first_and_last(times: Sequence[float], options: Mapping[str, Any]) -> Picks:
    return [(0, distinct(times, 2)[-1])]


def everything(times: Sequence[float], options: Mapping[str, Any]) -> Picks:
    distinct(times, 3)
    return [range(len(times))]
