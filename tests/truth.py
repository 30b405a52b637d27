"""Two-body motion in 50 digits, by the classical anomalies: nothing is shared with the package."""

import mpmath as mp
import numpy as np

mp.mp.dps = 50
K = mp.mpf("0.01720209895")


def _root(f, high):
    low, high = mp.mpf(0), mp.mpf(high)
    for _ in range(175):
        middle = (low + high) / 2
        low, high = (middle, high) if f(middle) < 0 else (low, middle)
    return low


def true_anomaly(q, e, days):
    if e == 1:  # Barker
        return 2 * mp.atan(2 * mp.sinh(mp.asinh(3 * K * days / q**1.5 / mp.sqrt(8)) / 3))
    mean = K * days * abs((1 - e) / q) ** 1.5
    if e < 1:
        mean -= 2 * mp.pi * mp.nint(mean / (2 * mp.pi))
        half = mp.tan(_root(lambda x: x - e * mp.sin(x) - abs(mean), mp.pi) / 2)
    else:
        half = mp.tanh(_root(lambda x: e * mp.sinh(x) - x - abs(mean), 50) / 2)
    return 2 * mp.sign(mean) * mp.atan(mp.sqrt((1 + e) / abs(1 - e)) * half)


def state(q, e, inclination, node, peri, days):
    """The state `days` after perihelion; angles in radians."""
    q, e, i, node, peri, days = (mp.mpf(float(x)) for x in (q, e, inclination, node, peri, days))
    v, p = true_anomaly(q, e, days), q * (1 + e)

    def along(u):
        x, y = mp.cos(u), mp.sin(u) * mp.cos(i)
        turned = [x * mp.cos(node) - y * mp.sin(node), x * mp.sin(node) + y * mp.cos(node)]
        return mp.matrix([*turned, mp.sin(u) * mp.sin(i)])

    position = along(peri + v) * p / (1 + e * mp.cos(v))
    velocity = (along(peri + v + mp.pi / 2) + along(peri + mp.pi / 2) * e) * K / mp.sqrt(p)
    return np.array([float(x) for x in (*position, *velocity)])


def gap(a, b):
    """The larger of the relative differences in position and in velocity."""
    a, b = (np.reshape(x, (*np.shape(x)[:-1], 2, 3)) for x in (a, b))
    return (np.linalg.norm(a - b, axis=-1) / np.linalg.norm(b, axis=-1)).max(axis=-1)
