"""How well two-body orbits meet the observations, and how well those fix them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbitcalc.kernel.arrays import Bools, Floats, Ints, angle_between, dot, norm, runs, unit
from orbitcalc.kernel.conics import transition
from orbitcalc.kernel.constants import ARCSEC, GM_SUN, J2000_JD, K
from orbitcalc.kernel.euler import parabolic_tau
from orbitcalc.kernel.frames import direction, east_north, sky_offset
from orbitcalc.kernel.two_body import angle_partials, emission, sight_lines
from orbitcalc.records.observations import Observations
from orbitcalc.records.result import Row
from orbitcalc.records.rows import rows
from orbitcalc.sky.magnitudes import absolute_magnitudes, is_measured
from orbitcalc.solvers.choice import NIGHT_GAP_DAYS

DEFAULT_SIGMA_ARCSEC = 1.0
MET_ARCSEC = 0.005  # an orbit that misses by less passes through the observation


class Sky(NamedTuple):
    """Observations, with what every comparison needs of them."""

    observations: Observations
    direction: Floats  # (n, 3)
    axes: Floats  # (n, 2, 3): east and north
    sigma_arcsec: Floats  # (n, 2)

    @classmethod
    def of(cls, observations: Observations, sigma_arcsec: float | None) -> "Sky":
        ra, dec, stated = observations.ra, observations.dec, observations.sigma_arcsec
        sigma = np.where(stated > 0, stated, DEFAULT_SIGMA_ARCSEC)
        if sigma_arcsec is not None:
            sigma[:] = sigma_arcsec
        return cls(observations, direction(ra, dec), east_north(ra, dec), sigma)


class Residuals(NamedTuple):
    """Each orbit against a run of observations, laid end to end."""

    orbit: Ints
    row: Ints
    arcsec: Floats  # (…, 2): observed minus computed, east and north
    line: Floats  # (…, 3): from the observer to the body

    def take(self, orbits: Ints) -> "Residuals":
        count = np.bincount(self.orbit)
        orbit, entry = runs((np.cumsum(count) - count)[orbits], count[orbits])
        return Residuals(orbit, self.row[entry], self.arcsec[entry], self.line[entry])

    @property
    def met(self) -> Bools:
        return np.asarray(np.hypot(*self.arcsec.T) <= MET_ARCSEC)

    def dusks(self, tdb: Floats) -> Bools:
        """Which entries begin a night of their orbit."""
        later = np.diff(tdb[self.row], prepend=0) > NIGHT_GAP_DAYS
        return np.asarray(later | (np.diff(self.orbit, prepend=-1) != 0))

    def least(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, np.flatnonzero(np.diff(self.orbit, prepend=-1)))

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.orbit, values).astype(float)

    def mean(self, values: Floats) -> Floats:
        """For each orbit, over the values that are numbers."""
        known = np.isfinite(values)
        return self.total(np.where(known, values, 0)) / self.total(known.astype(float))


def compare(sky: Sky, epoch: Floats, states: Floats, first: Ints, count: Ints) -> Residuals:
    orbit, row = runs(first, count)
    seen = sky.observations
    line = sight_lines(states[orbit], seen.tdb[row] - epoch[orbit], seen.observer[row])
    arcsec = -sky_offset(sky.direction[row], sky.axes[row], line) / ARCSEC
    return Residuals(orbit, row, arcsec, line)


def residual_rows(
    seen: Observations, arcsec: Floats, line: Floats, **more: NDArray[Any]
) -> list[Row]:
    """The JSON's `residuals`; `more` holds `used`, and any further columns."""
    columns: dict[str, NDArray[Any]] = {"jd_utc": seen.utc + J2000_JD}
    columns["site"] = np.array([site or None for site in seen.site.tolist()], object)
    columns |= {"ra_arcsec": arcsec[:, 0], "dec_arcsec": arcsec[:, 1]}
    return rows(columns | {"delta_au": norm(line), "r_au": norm(line + seen.observer)} | more)


def implied_h(seen: Observations, row: Ints, line: Floats, comet: Bools) -> Floats:
    """The absolute magnitude that each of these rows implies; NaN where it has no magnitude."""
    found, has = np.full(len(row), np.nan), is_measured(seen.mag[row])
    row, line = row[has], line[has]
    body = line + seen.observer[row]
    geometry = norm(body), norm(line), angle_between(body, line)
    found[has] = absolute_magnitudes(seen.mag[row], seen.band[row], *geometry, comet[has])
    return found


def covariance(
    sky: Sky, epoch: Floats, states: Floats, chosen: Ints, axes: Floats, parabolic: bool
) -> Floats:
    """The covariance (m, 6, 6) of states that the observations `chosen` (m, k) determine.

    `axes` (m, k, 2, 3) are the components of them that were used.
    An observation that the orbit passes through exactly hands it its whole error, however many
    others there are. So this follows the errors through a fit that gives those a huge weight.
    """
    if chosen.shape[1] < 3:
        return np.full((len(states), 6, 6), np.nan)
    seen = sky.observations
    days, observer = seen.tdb[chosen] - epoch[:, None], seen.observer[chosen]
    there, delay = emission(states[:, None], days, observer)
    line, moved = there[..., :3] - observer, transition(states[:, None], days - delay)[..., :3, :]
    met = norm(unit(line) - sky.direction[chosen]) < MET_ARCSEC * ARCSEC
    weight = np.where(met, 1e4, 1.0) / ARCSEC
    partials = angle_partials(line, there[..., 3:], axes, moved)
    design = (weight[..., None, None] * partials).reshape(len(states), -1, 6)
    errors = (weight[..., None] * sky.sigma_arcsec[chosen] * ARCSEC).reshape(len(states), -1)
    if parabolic:  # zero energy, as one more measurement, which has no error
        pull = states[:, :3] / norm(states[:, :3])[:, None] ** 3
        energy = np.concatenate([pull, states[:, 3:] / GM_SUN], axis=1)
        design = np.concatenate([1e13 * energy[:, None], design], axis=1)
        errors = np.insert(errors, 0, 0.0, axis=1)
    design, noise = np.nan_to_num(design), np.eye(6)
    if design.shape[1] > 6:
        turn, design = np.linalg.qr(design)
        noise = turn.mT
    regular = np.linalg.slogdet(design).sign[:, None, None] != 0
    gain = np.linalg.inv(np.where(regular, design, np.eye(6))) @ (noise * errors[:, None])
    return np.where(regular, gain @ gain.mT, np.nan)


def looseness(states: Floats, covariance: Floats, line: Floats) -> tuple[Floats, Floats]:
    """The relative 1σ of the distance along `line`, and of the velocity."""
    toward = unit(line)
    along = dot(toward, dot(covariance[:, :3, :3], toward[:, None]))
    speed = np.trace(covariance[:, 3:6, 3:6], axis1=1, axis2=2)
    return np.sqrt(np.abs(along)) / norm(line), np.sqrt(speed) / norm(states[:, 3:])


def could_round_sun(sky: Sky, chosen: Ints) -> Bools:
    """Whether a body seen within 45° of the Sun had time to go the long way round it."""
    observer, u = sky.observations.observer[chosen], sky.direction[chosen]
    nearest = norm(observer - np.minimum(dot(observer, u), 0)[..., None] * u)  # to the Sun
    quickest = parabolic_tau(nearest[:, 0] + nearest[:, -1], np.zeros(()), long_way=True) / K
    days = np.ptp(sky.observations.tdb[chosen], axis=1)
    return np.asarray((days > quickest) & (nearest < np.sqrt(0.5) * norm(observer)).any(axis=1))
