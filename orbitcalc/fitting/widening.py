"""From an orbit that fits a stretch of the observations to those that fit them all."""

from collections.abc import Iterator

import numpy as np

from orbitcalc.fitting.arc import Arc, Trial, excess
from orbitcalc.fitting.correction import KNEE, Fit, Loss, Step, correct, retied
from orbitcalc.fitting.stepping import advance, inverse_axis, inverse_axis_slopes
from orbitcalc.kernel.arrays import Bools, Floats
from orbitcalc.kernel.constants import K

REACH = 0.02  # radians: a prediction this good is safely linear
LOST = 0.2  # beyond this, even the number of revolutions may be in doubt
SCAN_SIGMAS, SCAN_SPACING, MOST_SAMPLES = 4.0, 0.15, 400
MOST_SCANS, MOST_LINKS, MOST_BRANCHES = 3, 12, 4
AS_GOOD = 20.0  # in χ²: a branch so close to the best is followed too


def widen(arc: Arc, fit: Fit) -> Iterator[Fit]:
    """Every way to extend the fit to all the rows, the best first."""
    waiting = [(fit, MOST_SCANS)]
    while waiting:
        fit, scans = waiting.pop()
        if fit.trial.rows == arc.everything:
            yield fit
        else:
            waiting += reversed(_extended(arc, fit, scans if arc.work_left > 0 else 0))


def _extended(arc: Arc, fit: Fit, scans: int) -> list[tuple[Fit, int]]:
    """The fit with as many more rows as its covariance can predict, and at least one.

    `scans` counts down the failures to link, after which all the rest is taken at once.
    """
    old, whole = fit.trial.rows, arc.compare(fit.guess, arc.everything)
    doubt = _doubt(arc, fit, whole)
    nearest = min((n for n in (old.start - 1, old.stop) if 0 <= n < len(doubt)), key=doubt.item)
    limit = max(REACH, 1.5 * doubt[nearest]) if scans else np.inf
    taken = np.flatnonzero(doubt <= limit)
    trial = whole.part(slice(int(taken[0]), int(taken[-1]) + 1))
    new = (taken < old.start) | (taken >= old.stop)

    gentle = _refit(arc, fit, trial, "widen")
    if not scans or (doubt[nearest] < LOST and _holds(gentle, fit, new)):
        return [(gentle, scans)]
    tries = [gentle, _refit(arc, fit, trial, "widen", new)]
    if doubt[nearest] > REACH:
        for x in _links(arc, fit, whole, nearest, doubt[nearest]):
            if arc.work_left > 0:
                linked = arc.compare(fit.guess._replace(x=x), trial.rows)
                tries.append(_refit(arc, fit, linked, "link", new))
    return [(one, scans - (not _holds(one, fit, new))) for one in _branches(arc, tries)]


def _doubt(arc: Arc, fit: Fit, whole: Trial) -> Floats:
    """In radians on the sky or along the orbit, the worst 1σ on the way out to each row."""
    state, old = fit.guess.x[:6], fit.trial.rows
    on_sky = np.sqrt(((whole.partials @ fit.root) ** 2).sum(axis=(1, 2)))
    spread = np.linalg.norm(inverse_axis_slopes(state) @ fit.root[:6])
    motion = 1.5 * K * max(inverse_axis(state), 0) ** 0.5 * spread
    doubt: Floats = np.maximum(on_sky, motion * np.abs(arc.tdb - fit.guess.epoch))
    doubt = np.fmin(doubt * excess(fit.trial.chi2) ** 0.5, 1e3)
    doubt[old] = 0
    for outward in (doubt[old.start :], doubt[old.start :: -1]):
        np.maximum.accumulate(outward, out=outward)
    return doubt


def _refit(arc: Arc, fit: Fit, trial: Trial, kind: str, insist: Bools | None = None) -> Fit:
    steps = (*fit.steps, Step(kind, trial.guess, trial.rows, trial.arcsec))
    found = correct(arc, trial, retied(arc, trial.guess, fit.tether), steps, insist=insist)
    return found if insist is None else correct(arc, found.trial, found.tether, found.steps)


def _holds(wider: Fit, fit: Fit, new: Bools) -> bool:
    """Whether the old rows and the new are met, up to those at both ends."""
    chi2, ends = wider.trial.chi2, 3
    parts = chi2[new], chi2[~new], chi2[:ends], chi2[-ends:]
    return max(map(excess, parts)) < KNEE * excess(fit.trial.chi2)


def _links(arc: Arc, fit: Fit, whole: Trial, row: int, doubt: float) -> Floats:
    """The orbits along the line of variations that pass nearest to a far-off observation."""
    slopes = whole.partials[row] @ fit.root
    if not np.isfinite(slopes).all():
        slopes = inverse_axis_slopes(fit.guess.x[:6])[None] @ fit.root[:6]
    line = fit.root @ np.linalg.svd(slopes)[2][0] * excess(fit.trial.chi2) ** 0.5
    count = int(np.clip(2 * SCAN_SIGMAS * doubt / SCAN_SPACING, 33, MOST_SAMPLES))
    sigmas = np.linspace(-SCAN_SIGMAS, SCAN_SIGMAS, count)
    span = slice(min(row, fit.trial.rows.start), max(row + 1, fit.trial.rows.stop))
    samples = advance(arc, fit.guess, span, sigmas[:, None] * line)
    miss = arc.misses(fit.guess.starts(samples), row)
    padded = np.pad(miss, 1, constant_values=2)
    dips = np.flatnonzero((miss < padded[:-2]) & (miss <= padded[2:]) & (miss < 3 * SCAN_SPACING))
    order = np.argsort(sigmas[dips] ** 2 + (miss[dips] / SCAN_SPACING) ** 2)
    return samples[dips[order[:MOST_LINKS]]]


def _branches(arc: Arc, tries: list[Fit]) -> list[Fit]:
    scale = min(excess(one.trial.chi2) for one in tries)
    loss = Loss(tries[0].used, KNEE * scale)
    costs = [loss.total(arc, one.trial) / scale for one in tries]
    kept: list[Fit] = []
    for n in np.argsort(costs, kind="stable").tolist():
        if costs[n] < min(costs) + AS_GOOD and all(sigmas_apart(x, tries[n]) > 3 for x in kept):
            kept.append(tries[n])
    return kept[:MOST_BRANCHES]


def sigmas_apart(fit: Fit, other: Fit) -> float:
    """How far the other's unknowns are from this fit's, by its covariance, at one epoch."""
    return float(np.linalg.norm(np.linalg.solve(fit.root, other.guess.x - fit.guess.x)))
