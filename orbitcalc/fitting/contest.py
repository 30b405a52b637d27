"""The search for one object's orbit: every start is refined, widened and judged on all the data."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbitcalc.fitting.arc import Arc, excess
from orbitcalc.fitting.correction import Fit, Step, correct, retied, tether_at
from orbitcalc.fitting.nongrav import with_best_forces
from orbitcalc.fitting.outliers import sift
from orbitcalc.fitting.quality import Quality, costs, dropped, looseness_of, quality_of
from orbitcalc.fitting.starts import Start, best_stretch, other_stretches
from orbitcalc.fitting.widening import sigmas_apart, widen

FEW_DROPPED = 0.15
POOR_CHI2 = 4.0
NO_FIT_ARCSEC = 1800.0
# Relative errors: below the first, no other orbit can fit; below the second, Gauss's method has
# shown all that can; below the third, the data fix the orbit without a tether.
BEYOND_DOUBT, FIRM, DETERMINED = 1e-3, 0.02, 0.1
HOPELESS_SEED = 100.0  # times the typical χ² of another start on the same rows


class Entry(NamedTuple):
    fit: Fit
    quality: Quality


class Contest:
    """What has been tried for one object, and what came of it."""

    def __init__(self, arc: Arc, comet: bool, nongrav: bool) -> None:
        self.arc, self.comet, self.nongrav = arc, comet, nongrav
        self.first_stretch = best_stretch(arc.tdb)
        self.seeds: list[Fit] = []  # each start, fitted to its own stretch
        self.entries: list[Entry] = []  # the fits to everything, best first
        self.over = False

    @cached_property
    def stretches(self) -> list[slice]:
        return [self.first_stretch, *other_stretches(self.arc.tdb, self.first_stretch)]

    def stretch_to_try(self, number: int) -> slice | None:
        """That stretch, if there is one and the best orbit so far leaves any doubt about it."""
        if self.over or (number and number >= len(self.stretches)):
            return None
        rows = self.stretches[number] if number else self.first_stretch
        if self.entries:
            fit, quality = self.entries[0]
            firm = quality.nights > 2 and quality.looseness < FIRM and quality.inflation < POOR_CHI2
            if (firm or number) and self._explains(quality):
                return None
            if firm and quality.nights > 5 and dropped(self.arc, fit, rows) < FEW_DROPPED:
                return None
        return rows

    @staticmethod
    def _explains(quality: Quality) -> bool:
        return quality.dropped < FEW_DROPPED and quality.inflation < POOR_CHI2

    def enter(self, starts: Iterable[Start]) -> None:
        for method, guess, rows in starts:
            if self.over:
                return
            trial = self.arc.compare(guess, rows)
            steps = (Step(method, guess, rows, trial.arcsec),)
            seed = correct(self.arc, trial, tether_at(self.arc, guess), steps)
            worthwhile = self._is_worth_widening(seed)
            self.seeds.append(seed)
            for fit in widen(self.arc, seed) if worthwhile else ():
                self._finish(fit, seed)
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

    def _finish(self, fit: Fit, seed: Fit) -> None:
        determined = looseness_of(self.arc, fit) < DETERMINED
        if self.nongrav or determined:
            fit = with_best_forces(self.arc, fit, seed, self.comet, self.nongrav)
        if determined:
            fit = fit._replace(tether=retied(self.arc, fit.guess, fit.tether))
        fit = sift(self.arc, fit)
        if not np.sqrt(np.mean(fit.trial.arcsec[fit.used] ** 2)) < NO_FIT_ARCSEC:
            return
        self.entries.append(Entry(fit, quality_of(self.arc, fit)))
        if len(self.entries) > 1:
            cost = costs(self.arc, [entry.fit for entry in self.entries])[1]
            self.entries = [self.entries[n] for n in cost.argsort(kind="stable")]

    def _is_decided(self) -> bool:
        if not self.entries:
            return False
        best = self.entries[0].quality
        return best.nights > 4 and best.looseness < BEYOND_DOUBT and self._explains(best)
