"""The compiled part of the sector-to-triangle ratio: X(x), and the one equation for η."""

from libc.math cimport NAN, fabs

import numpy as np


cdef double _excess(double m, double ell, double guess) noexcept nogil:
    """Newton's method on y(1 + yX)² = m, kept inside the bracket 0 < y < l + 1."""
    cdef double low = 0, high = ell + 1, y = m / ((1 + guess) * (1 + guess))
    cdef double x, big_x, slope, eta, miss, step
    cdef int _
    if not (m >= 0 and high > 0):
        return NAN
    for _ in range(200):
        if not low <= y < high:
            y = (low + high) / 2
        x = y - ell
        big_x = fabritius(x, 9) if fabs(x) < 0.04 else gauss_x(1 - x)
        # 2x(1 − x)X′ = 4 − (3 − 6x)X, which cancels at 0.
        if fabs(x) < 1e-5:
            slope = 8.0 / 5 + 128.0 / 35 * x
        else:
            slope = (4 - (3 - 6 * x) * big_x) / (2 * x * (1 - x))
        slope = big_x + y * slope  # of η
        eta = 1 + y * big_x
        miss = y * eta * eta - m
        step = miss / (eta * (eta + 2 * y * slope))
        if fabs(step) <= 1e-8 * min(y, 1 - x):
            return y * big_x - slope * step
        if miss > 0:
            high = y
        else:
            low = y
        y -= step
    return NAN


def solve_one_equation(m, ell, guess):
    """η − 1, from a guess of it; the three arrays have one shape."""
    result = np.array(guess, float, order="C")
    cdef const double[::1] ms = np.ravel(m), ells = np.ravel(ell)
    cdef double[::1] out = result.reshape(-1)
    cdef Py_ssize_t n
    if not ms.shape[0] == ells.shape[0] == out.shape[0]:
        raise ValueError("m, l and the guess must have one shape")
    with nogil:
        for n in range(out.shape[0]):
            out[n] = _excess(ms[n], ells[n], out[n])
    return result


def x_fabritius(x, int terms=40):
    """X by Fabritius's series, which converges for x ≤ 1/2."""
    result = np.array(x, float, order="C")
    cdef double[::1] values = result.reshape(-1)
    cdef Py_ssize_t n
    with nogil:
        for n in range(values.shape[0]):
            values[n] = fabritius(values[n], terms)
    return result
