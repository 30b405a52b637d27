"""The peers' half of peers.py, run by their own Python: WORK GIVEN.npz FOUND.npz."""

import sys
import time

import numpy as np


def quickest(work, runs=7):
    """The least time of several runs, and the result."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def lambert_adam_core(r1, r2, days, mu):
    from adam_core.dynamics.lambert import solve_lambert

    seconds, (v1, _) = quickest(lambda: solve_lambert(r1, r2, days, mu))
    return {"rate": len(days) / seconds, "v1": v1}


def lambert_lamberthub(r1, r2, days, mu, count=20_000):
    from lamberthub import izzo2015

    def work():
        return [izzo2015(float(mu), r1[n], r2[n], days[n])[0] for n in range(count)]

    seconds, v1 = quickest(work, 2)  # the first run compiles
    return {"rate": count / seconds, "v1": v1}


def propagate(states, days, mu):
    from adam_core._rust import propagate_2body_numpy

    mus = np.full(len(days), mu)
    seconds, ends = quickest(lambda: propagate_2body_numpy(states, days, mus))
    return {"rate": len(days) / seconds, "ends": ends}


def gauss(mjd, angles, observer, mu):
    from adam_core.orbit_determination.gauss import gaussIOD

    def work():
        return [gaussIOD(*x, mu=mu) for x in zip(angles, mjd, observer, strict=True)]

    seconds, found = quickest(work, 3)
    positions = np.full((len(mjd), 3, 3), np.nan)
    for row, orbits in zip(positions, found, strict=True):
        if len(orbits):
            row[: len(orbits)] = orbits.coordinates.r[:3]
    return {"rate": len(mjd) / seconds, "positions": positions}


def fit(rows, mjd, angles, observer, epochs, states, mu):
    from adam_assist import ASSISTPropagator
    from adam_core.coordinates import (
        CartesianCoordinates,
        CoordinateCovariances,
        Origin,
        SphericalCoordinates,
    )
    from adam_core.observers import Observers
    from adam_core.orbit_determination.differential_correction import fit_least_squares
    from adam_core.orbit_determination.evaluate import OrbitDeterminationObservations
    from adam_core.orbits import Orbits
    from adam_core.time import Timestamp

    def heliocentric(vectors, days):
        return CartesianCoordinates.from_kwargs(
            **dict(zip(["x", "y", "z", "vx", "vy", "vz"], vectors.T, strict=True)),
            time=Timestamp.from_mjd(days, scale="tdb"),
            origin=Origin.from_kwargs(code=["SUN"] * len(days)),
            frame="ecliptic",
        )

    def problem(span, epoch, state):
        part, count = slice(*span), span[1] - span[0]
        where = heliocentric(np.hstack([observer[part], np.zeros((count, 3))]), mjd[part])
        sigmas = np.tile([np.nan, 0.2 / 3600, 0.2 / 3600, np.nan, np.nan, np.nan], (count, 1))
        seen = OrbitDeterminationObservations.from_kwargs(
            id=[str(n) for n in range(count)],
            coordinates=SphericalCoordinates.from_kwargs(
                lon=angles[part, 0],
                lat=angles[part, 1],
                time=where.time,
                covariance=CoordinateCovariances.from_sigmas(sigmas),
                origin=Origin.from_kwargs(code=["568"] * count),
                frame="equatorial",
            ),
            observers=Observers.from_kwargs(code=["568"] * count, coordinates=where),
        )
        start = Orbits.from_kwargs(orbit_id=["0"], coordinates=heliocentric(state[None], [epoch]))
        return start, seen

    problems, propagator = list(map(problem, rows, epochs, states)), ASSISTPropagator()
    seconds, found = quickest(lambda: [fit_least_squares(*x, propagator)[0] for x in problems], 1)
    inclinations = [x.coordinates.to_keplerian().i[0].as_py() for x in found]
    return {"rate": len(problems) / seconds, "i": inclinations}


if __name__ == "__main__":
    work, given, found = sys.argv[1:]
    np.savez(found, **globals()[work.replace("-", "_")](**np.load(given)))
