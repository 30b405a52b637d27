"""From observations to the Result records of `fit`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from orbitcalc.fitting.arc import Arc
from orbitcalc.fitting.contest import FIRM, Contest
from orbitcalc.fitting.correction import Fit
from orbitcalc.fitting.doubts import doubts, why_none
from orbitcalc.fitting.impacts import announcement, impacts_of
from orbitcalc.fitting.outliers import surprise
from orbitcalc.fitting.search import Request, search
from orbitcalc.fitting.spread import with_true_spread
from orbitcalc.fitting.trace import trace_of
from orbitcalc.fitting.verdict import Finalist, finalists
from orbitcalc.formats.orbits.record import extra_keys
from orbitcalc.kernel.arrays import Ints
from orbitcalc.kernel.constants import J2000_JD
from orbitcalc.records.observations import Observations
from orbitcalc.records.orbit import Brightness, Orbit
from orbitcalc.records.result import Result, Row, Solution
from orbitcalc.records.rows import plain
from orbitcalc.sky.magnitudes import DEFAULT_COMET_K
from orbitcalc.sky.motion import covariances, moved
from orbitcalc.solvers.assessment import implied_h, residual_rows
from orbitcalc.solvers.describe import as_julian_date_holds, describe
from orbitcalc.solvers.interface import Settings


class Found(NamedTuple):
    """One object, and the orbits to list for it."""

    rows: Ints
    contest: Contest
    listed: list[Finalist]
    warnings: list[str]


@np.errstate(all="ignore")  # wild trials are normal, and end as NaN
def best_orbits(observations: Observations, settings: Settings, request: Request) -> list[Result]:
    """One Result for each object, in order of first appearance."""
    seen, bounds = observations.by_object()
    contests = search(seen, bounds, settings.sigma_arcsec, request)
    found = [
        _judged(np.arange(*ends), contest)
        for ends, contest in zip(pairwise(bounds.tolist()), contests, strict=True)
    ]
    solved = [one for one in found if one.listed]
    solutions = iter(_solutions(seen, solved, settings, request.model) if solved else ())
    return [
        Result(
            seen.name[one.rows[0]],
            "fit",
            len(one.rows),
            tuple(islice(solutions, len(one.listed))),
            tuple(one.warnings),
            None if one.listed else why_none(one.contest),
        )
        for one in found
    ]


def _judged(rows: Ints, contest: Contest) -> Found:
    listed = finalists(contest)
    warnings = list(doubts(contest.arc, listed)) if listed else []
    return Found(rows, contest, listed, warnings)


def _solutions(
    seen: Observations, found: Sequence[Found], settings: Settings, model: str
) -> list[Solution]:
    """Every listed orbit of every object, laid end to end. Adds to the objects' warnings."""
    each = [(one, finalist) for one in found for finalist in one.listed]
    orbits = [_with_brightness(seen, *pair) for pair in each]
    impacts = impacts_of(orbits) if model == "nbody" else {}
    for n, impact in impacts.items():
        if each[n][1] is each[n][0].listed[0]:
            each[n][0].warnings.insert(0, announcement(impact))
    if settings.epoch is not None:
        orbits = _at_epoch(orbits, [one for one, _ in each], settings.epoch, model)

    fits = [(one.contest.arc, finalist.fit) for one, finalist in each]
    more: dict[str, Any] = {"used": [int(fit.used.sum()) for _, fit in fits]}
    more["rms_arcsec"] = [float(np.sqrt(np.mean(x.trial.arcsec[x.used] ** 2))) for _, x in fits]
    more["extra"] = [
        _figures(one.contest.arc, finalist) | extra_keys(orbit)
        for (one, finalist), orbit in zip(each, orbits, strict=True)
    ]
    for n, impact in impacts.items():
        more["extra"][n]["impact"] = impact
    if settings.trace:
        more["trace"] = [trace_of(x.contest.arc, y.fit, x.contest.seeds) for x, y in each]
    if settings.residuals:
        more["residuals"] = [_residuals(seen.take(x.rows), x.contest.arc, y.fit) for x, y in each]
    epochs, states = np.array([x.epoch for x in orbits]), np.array([x.state for x in orbits])
    comet, H = np.array([x.contest.arc.comet for x, _ in each]), [x.brightness.H for x in orbits]
    linear = describe(epochs, states, model, comet, covariances(orbits, 6), np.array(H), **more)
    return [_spread(*pair, model) for pair in zip(linear, (y for _, y in each), strict=True)]


def _spread(solution: Solution, finalist: Finalist, model: str) -> Solution:
    if finalist.quality.looseness < FIRM and not finalist.others:
        return solution
    others = (
        moved(finalist.others, solution.epoch_jd_tdb - J2000_JD, model) if finalist.others else []
    )
    states = np.reshape([one.state for one in others if np.isfinite(one.state).all()], (-1, 6))
    return with_true_spread(solution, states)


def _with_brightness(seen: Observations, one: Found, finalist: Finalist) -> Orbit:
    used, comet = finalist.fit.used, one.contest.arc.comet
    H = implied_h(seen, one.rows[used], finalist.fit.trial.lines[used], np.full(used.sum(), comet))
    if not len(H := H[np.isfinite(H)]):
        return finalist.orbit
    brightness = Brightness(float(H.mean()), K=DEFAULT_COMET_K if comet else np.nan)
    return replace(finalist.orbit, brightness=brightness)


def _at_epoch(orbits: list[Orbit], owners: list[Found], epoch: float, model: str) -> list[Orbit]:
    there = moved(orbits, as_julian_date_holds(np.array(epoch)), model)
    cut_off = "An orbit that ends, as by an impact, short of --epoch is given at its own epoch."
    for n, owner in enumerate(owners):
        if not np.isfinite(there[n].state).all():
            there[n] = orbits[n]
            owner.warnings.extend({cut_off} - {*owner.warnings})
    return there


def _figures(arc: Arc, finalist: Finalist) -> Row:
    used = arc.tdb[finalist.fit.used]
    reduced_chi2, days = plain(np.array([finalist.quality.reduced_chi2, used[-1] - used[0]]))
    return {"reduced_chi2": reduced_chi2, "arc_days": days}


def _residuals(seen: Observations, arc: Arc, fit: Fit) -> list[Row]:
    chi2 = surprise(arc, fit.trial, fit.used, fit.root, np.zeros(len(fit.root)))[0]
    chi2[np.isnan(fit.trial.arcsec[:, 0])] = np.nan
    reason = np.full(len(seen), None)
    for n in np.flatnonzero(~fit.used):
        reason[n] = f"outlier, {chi2[n] ** 0.5:.1f}σ" if chi2[n] >= 0 else "beyond the path's end"
    sigma = arc.errors.sigma_arcsec
    more = {"sigma_ra_arcsec": sigma[:, 0], "sigma_dec_arcsec": sigma[:, 1], "reason": reason}
    return residual_rows(seen, fit.trial.arcsec, fit.trial.lines, used=fit.used, **more)
