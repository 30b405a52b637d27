"""From the fits of a contest to the orbits to list, with covariances that admit every doubt."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbitcalc.fitting.arc import Arc
from orbitcalc.fitting.contest import Contest
from orbitcalc.fitting.correction import Fit
from orbitcalc.fitting.nongrav import root_with_outgassing
from orbitcalc.fitting.quality import Quality, costs
from orbitcalc.kernel.arrays import norm
from orbitcalc.records.orbit import Nongrav, Orbit
from orbitcalc.sky.motion import moved

RECENT_DAYS = 200
IN_THE_RUNNING = 14.0  # in χ²: odds of a thousand to one
ALIKE = 1e-3  # states that differ by less than this part are one orbit
MOST_LISTED = 6
RIVAL_SIGMAS = 2.0  # how far out in the first orbit's covariance a likely rival may lie


class Finalist(NamedTuple):
    fit: Fit
    quality: Quality
    orbit: Orbit


def finalists(contest: Contest) -> list[Finalist]:
    """The best orbit and its rivals, at one epoch among the latest observations."""
    arc, entries = contest.arc, contest.entries
    if not entries:
        return []
    cost = costs(arc, [one.fit for one in entries]) if len(entries) > 1 else np.zeros(1)
    count = int((cost - cost[0] < IN_THE_RUNNING).sum())
    orbits = [_orbit(arc, *entry) for entry in entries[:count]]
    there = moved(orbits, _epoch(arc, entries[0].fit), arc.model)
    if not np.isfinite(there[0].state).all():  # it has only just left a planet
        there = moved(orbits, orbits[0].epoch, arc.model)
    kept = [0]
    for n in range(1, count):
        if len(kept) < MOST_LISTED and all(_differ(there[k], there[n]) for k in kept):
            kept.append(n)
    for n in kept[1:]:
        there[0] = _admitting(there[0], there[n], math.exp((cost[0] - cost[n]) / 2))
    return [Finalist(*entries[n], there[n]) for n in kept]


def _epoch(arc: Arc, fit: Fit) -> float:
    """The midnight before the middle of the last months' observations."""
    times = arc.tdb[fit.used]
    recent = times[times > times[-1] - RECENT_DAYS]
    return math.floor((recent[0] + recent[-1]) / 2 - 0.5) + 0.5


def _orbit(arc: Arc, fit: Fit, quality: Quality) -> Orbit:
    epoch, x, law = fit.guess
    root = fit.root * fit.tether.free[:, None]
    if arc.comet and arc.model == "nbody" and law is None:
        root = root_with_outgassing(arc, fit)
    nongrav = None if law is None else Nongrav(*(x * fit.tether.free)[6:].tolist(), law=law)
    return Orbit(epoch, x[:6], quality.inflation * root @ root.T, nongrav)


def _differ(orbit: Orbit, other: Orbit) -> bool:
    assert orbit.covariance is not None
    gap = other.state - orbit.state
    relative = norm(gap.reshape(2, 3)) / norm(orbit.state.reshape(2, 3))
    return bool(relative.max() > ALIKE and (gap**2 > 4 * orbit.covariance.diagonal()[:6]).any())


def _admitting(orbit: Orbit, rival: Orbit, odds: float) -> Orbit:
    """The orbit with its covariance stretched towards a rival, the more the likelier that is."""
    assert orbit.covariance is not None
    gap, covariance = rival.state - orbit.state, orbit.covariance.copy()
    covariance[:6, :6] += min(10 * odds, RIVAL_SIGMAS**-2) * np.outer(gap, gap)
    return replace(orbit, covariance=covariance)
