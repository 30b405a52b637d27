"""How often the classical methods find a simulated orbit, and rank it first."""

import sys
from pathlib import Path

import numpy as np

import orbitcalc

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from simulated import KINDS, draw, observe, worst_miss

EACH = 400


def found(label, method, bodies, **options):
    results = orbitcalc.solve(method, observe(bodies), **options)
    gaps = [
        [body.gap(x) for x in r.solutions] or [1] for body, r in zip(bodies, results, strict=True)
    ]
    listed, first = (sum(pick(x) < 1e-4 for x in gaps) for pick in (min, lambda x: x[0]))
    several = np.mean([len(x) > 1 for x in gaps])
    print(f"| `{label}` | {listed} of {len(bodies)} | {several:.0%} | {first / len(bodies):.0%} |")


def ranked(method, bodies):
    results = orbitcalc.solve(method, observe(bodies, 0.3), residuals=True)
    poor = [x for x in results if not x.solutions or worst_miss(x.solutions[0]) > 4]
    silent = sum(x.status == "ok" and not x.warnings for x in poor)
    print(f"| `{method}` | {len(bodies) - len(poor)} of {len(bodies)} | {silent} |")


if __name__ == "__main__":
    print("| Method | True orbit listed | Several listed | True orbit first |\n|---|---|---|---|")
    bodies = [body for seed, kind in enumerate(KINDS) for body in draw(kind, EACH, seed=seed)]
    for method in ("gauss", "vaisala", "laplace", "herget"):
        found(method, method, bodies)
    parabolas = draw("parabola", 3 * EACH)
    found("parabolic-euler", "parabolic-euler", parabolas)
    found("vaisala --orbit parabolic", "vaisala", parabolas, orbit="parabolic")
    print("\n| Method | First orbit within 4″ of all | Misses with no warning |\n|---|---|---|")
    bodies = [body for seed, kind in enumerate(KINDS) for body in draw(kind, EACH, 8, seed)]
    for method in ("gauss", "herget"):
        ranked(method, bodies)
