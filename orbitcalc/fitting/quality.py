"""How good a finished fit is, and which of several is to be believed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbitcalc.fitting.arc import Arc, excess
from orbitcalc.fitting.correction import KNEE, Fit, Loss
from orbitcalc.kernel.arrays import Floats, norm
from orbitcalc.solvers.assessment import looseness
from orbitcalc.solvers.choice import nights
from orbitcalc.solvers.plausibility import log_prior

HOPELESS = 1e4  # in χ²: a miss by more than this is no worse


class Quality(NamedTuple):
    dropped: float  # the share of the observations, with a crowded night counted as four
    reduced_chi2: float  # NaN where there are no more measurements than unknowns
    nights: int
    looseness: float  # the relative 1σ of the distance or of the velocity, whichever is larger

    @property
    def inflation(self) -> float:
        """Of the covariance, where the residuals exceed the errors that were assumed."""
        return self.reduced_chi2 if self.reduced_chi2 > 1 else 1.0


def quality_of(arc: Arc, fit: Fit) -> Quality:
    used = fit.used
    freedom = 2 * int(used.sum()) - int(fit.tether.free.sum())
    reduced = float(fit.trial.chi2[used].sum()) / freedom if freedom > 0 else np.nan
    loose = looseness_of(arc, fit) * (reduced**0.5 if reduced > 1 else 1)
    return Quality(
        dropped(arc, fit, arc.everything), reduced, nights(arc.tdb[used].tolist()), loose
    )


def dropped(arc: Arc, fit: Fit, rows: slice) -> float:
    return float(arc.weight[rows] @ ~fit.used[rows] / arc.weight[rows].sum())


def looseness_of(arc: Arc, fit: Fit) -> float:
    covariance = (fit.root @ fit.root.T)[None]
    return float(np.max(looseness(fit.guess.x[None, :6], covariance, _line(arc, fit)[None])))


def _line(arc: Arc, fit: Fit) -> Floats:
    line: Floats = fit.guess.x[:3] - arc.observer[arc.nearest(fit.guess.epoch), :3]
    return line


def costs(arc: Arc, fits: Sequence[Fit]) -> tuple[Floats, Floats]:
    """For each fit its misfit to all the data, and that plus its implausibility, both as χ².

    The second is −2 log of the posterior probability, in Laplace's approximation.
    """
    scale = min(excess(fit.trial.chi2) for fit in fits)
    loss = Loss(np.ones(len(arc.tdb), bool), KNEE * scale)
    capped = (f.trial._replace(chi2=np.minimum(f.trial.chi2, HOPELESS * scale)) for f in fits)
    misfit = np.array([loss.total(arc, trial) / scale for trial in capped])
    states = np.array([fit.guess.x[:6] for fit in fits])
    prior = log_prior(states, norm(np.array([_line(arc, fit) for fit in fits])))
    volume = np.array([np.log(np.abs(fit.root.diagonal()[:6])).sum() for fit in fits])
    return misfit, misfit - 2 * np.nan_to_num(prior + volume, nan=-1e3, neginf=-1e3)
