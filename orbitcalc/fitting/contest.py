"""The search for one object's orbit: every start is refined, widened and judged on all the data."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbitcalc.fitting.arc import Arc, excess
from orbitcalc.fitting.correction import KNEE, Fit, Step, correct, retied, tether_at
from orbitcalc.fitting.nongrav import with_best_forces
from orbitcalc.fitting.outliers import sift
from orbitcalc.fitting.quality import Quality, costs, looseness_of, quality_of
from orbitcalc.fitting.starts import Start, best_stretch, other_stretches
from orbitcalc.fitting.stepping import inverse_axis
from orbitcalc.fitting.widening import sigmas_apart, widen
from orbitcalc.solvers.choice import nights

HOPELESS_SEED = 100.0  # times the typical χ² of another start on the same rows
NO_FIT_ARCSEC = 1800.0

# By the looseness of an orbit. Below the first, no other can fit; below the second, Gauss's method
# has shown all that can; below the third, the data fix it; below the last, they outweigh a tether.
BEYOND_DOUBT, FIRM, DETERMINED, INFORMED = 1e-3, 0.02, 0.1, 0.25


class Entry(NamedTuple):
    fit: Fit
    quality: Quality


class Contest:
    """What has been tried for one object, and what came of it."""

    def __init__(self, arc: Arc, nongrav: bool) -> None:
        self.arc, self.nongrav = arc, nongrav
        self.first_stretch = best_stretch(arc.tdb)
        self.seeds: list[Fit] = []  # each start, fitted to its own stretch
        self.entries: list[Entry] = []  # the fits to everything, best first
        self.over = False

    @cached_property
    def stretches(self) -> list[slice]:
        return [self.first_stretch, *other_stretches(self.arc.tdb, self.first_stretch)]

    def stretch_to_try(self, number: int) -> slice | None:
        """That stretch, if there is one and the best orbit so far leaves room for another."""
        if self.over or (number and number >= len(self.stretches)):
            return None
        if self.entries and (best := self.entries[0].quality).explains_all:
            firm = best.nights > 2 and best.looseness < FIRM
            if firm or (number and self.first_stretch == self.arc.everything):
                return None
        return self.stretches[number] if number else self.first_stretch

    def enter(self, starts: Iterable[Start]) -> None:
        for method, guess, rows in starts:
            if self.over:
                return
            trial = self.arc.compare(guess, rows)
            steps = (Step(method, guess, rows, trial.arcsec),)
            seed = correct(self.arc, trial, tether_at(self.arc, guess), steps)
            if self._is_worth_widening(seed):
                self._develop(seed)
            self.seeds.append(seed)
            self.over = self.arc.work_left <= 0 or self._is_decided()

    def _is_worth_widening(self, seed: Fit) -> bool:
        """Unless it repeats an earlier start, or cannot meet even its own stretch as one did."""
        place = seed.trial.rows, seed.guess.epoch
        return not any(
            sigmas_apart(seed, earlier) < 0.5
            or excess(seed.trial.chi2) > HOPELESS_SEED * excess(earlier.trial.chi2)
            for earlier in self.seeds
            if (earlier.trial.rows, earlier.guess.epoch) == place
        )

    def _develop(self, seed: Fit) -> None:
        for fit in widen(self.arc, seed):
            looseness = looseness_of(self.arc, fit)
            if looseness < FIRM:
                fit = fit._replace(tether=retied(self.arc, fit.guess, fit.tether))
            elif looseness < (INFORMED if nights(self.arc.tdb.tolist()) > 3 else DETERMINED):
                fit = _released(self.arc, fit)
            if self.nongrav or looseness < DETERMINED:
                fit = with_best_forces(self.arc, fit, seed, self.nongrav)
            self._rank(sift(self.arc, fit))
        if not (self.entries and self.entries[0].quality.explains_all):
            self._enter_alone(seed)

    def _enter_alone(self, seed: Fit) -> None:
        """A good orbit for one stretch is an answer too, if most of the rest is of another body."""
        rows, met = seed.trial.rows, seed.trial.chi2 < KNEE
        if (
            rows == self.arc.everything
            or self.nongrav
            or nights(self.arc.tdb[rows][met].tolist()) < 4
        ):
            return
        used = np.zeros(len(self.arc.tdb), bool)
        used[rows] = met
        trial = self.arc.compare(seed.guess, self.arc.everything)
        self._rank(correct(self.arc, trial, seed.tether, seed.steps, used))

    def _rank(self, fit: Fit) -> None:
        if not np.sqrt(np.mean(fit.trial.arcsec[fit.used] ** 2)) < NO_FIT_ARCSEC:
            return
        self.entries.append(Entry(fit, quality_of(self.arc, fit)))
        if len(self.entries) > 1:
            cost = costs(self.arc, [entry.fit for entry in self.entries])
            self.entries = [self.entries[n] for n in cost.argsort(kind="stable")]

    def _is_decided(self) -> bool:
        """A tight orbit through many nights is right, whatever it has to drop between them."""
        if not self.entries:
            return False
        fit, best = self.entries[0]
        if best.explains_all:
            return best.nights > 4 and best.looseness < BEYOND_DOUBT
        spans_all = bool(fit.used[0] and fit.used[-1])
        return best.nights > 6 and best.looseness < FIRM and best.is_close and spans_all


def _released(arc: Arc, fit: Fit) -> Fit:
    """Move the tether to the least-squares orbit, unless that would let a bound body escape."""
    free = fit
    for _ in range(3):
        free = correct(arc, free.trial, retied(arc, free.guess, free.tether), free.steps)
    escapes = inverse_axis(free.guess.x[:6]) < 0 < inverse_axis(fit.guess.x[:6])
    return fit if escapes else free._replace(tether=retied(arc, free.guess, free.tether))
