"""The recurrence in l for Wigner d-functions: the package's one compiled loop."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from .checks import FloatArray, IntArray

# Starting values underflow at high m. Such a value is carried multiplied by 2**(_SHIFT * debt),
# and a unit of debt is paid off whenever it grows past 2**-_SMALL. While in debt it stays below
# 1e-27, so the stored number can be used as it is: it is as good as zero.
_SHIFT = 300
_SMALL = 170
_PAY_EVERY = 8  # a step grows a value by less than 2**10


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return numba.njit(**options)(function)


@_compiled
def _first_value(m: int, mp: int, log_sin: float, log_cos: float) -> tuple[float, float]:
    """Return d_{m mp} at its lowest l, and its debt, from the logs of sin and cos of theta/2."""
    a, b = abs(m - mp), abs(m + mp)
    log = 0.5 * (math.lgamma(a + b + 1) - math.lgamma(a + 1) - math.lgamma(b + 1))
    log += (a * log_sin if a else 0.0) + (b * log_cos if b else 0.0)
    if log == -np.inf:
        return 0.0, 0.0
    debt = max(0.0, np.floor((-log / math.log(2.0) - _SMALL) / _SHIFT))
    sign = -1.0 if m > mp and a % 2 else 1.0
    return sign * math.exp(log + debt * _SHIFT * math.log(2.0)), debt


@_compiled
def advance(
    first: int, m: FloatArray, mp: IntArray, trig: FloatArray, state: FloatArray, out: FloatArray
) -> None:
    """Fill out[i, row, lane] with d at l = first + i. `state` holds two earlier l and the debts."""
    lanes = out.shape[2]
    cos, log_sin, log_cos = trig[0], trig[1], trig[2]
    inverse, root = np.zeros(lanes), np.zeros(lanes)
    running = 0
    for i in range(out.shape[0]):
        ell = first + i
        while running < lanes and m[running] < ell:
            running += 1
        starting = running
        while starting < lanes and m[starting] == ell:
            starting += 1
        for j in range(running):
            inverse[j] = 1.0 / math.sqrt(ell * ell - m[j] * m[j])
            root[j] = math.sqrt((ell - 1.0) * (ell - 1.0) - m[j] * m[j])
        below = max(ell - 1.0, 1.0)  # at l = 1 the terms divided by it vanish
        for row in range(len(mp)):
            # The older of the two stored values is overwritten by the new one.
            new, last, debt = state[ell % 2, row], state[1 - ell % 2, row], state[2, row]
            result, n = out[i, row], mp[row]
            done = 0
            if abs(n) < ell:
                done = running
                scale = ell / math.sqrt(ell * ell - n * n)
                a = scale * (2 * ell - 1)
                b = a * n / (ell * below)
                c = scale * math.sqrt((ell - 1) * (ell - 1) - n * n) / below
                for j in range(running):
                    value = ((a * cos[j] - b * m[j]) * last[j] - c * root[j] * new[j]) * inverse[j]
                    new[j] = value
                    result[j] = value
                if ell % _PAY_EVERY == 0:
                    for j in range(running):
                        due = (debt[j] > 0) & (abs(new[j]) > 2.0**-_SMALL)
                        factor = 2.0**-_SHIFT if due else 1.0
                        new[j] *= factor
                        last[j] *= factor
                        debt[j] -= 1.0 if due else 0.0
            if abs(n) <= ell:
                for j in range(done, starting):
                    new[j], debt[j] = _first_value(int(m[j]), n, log_sin[j], log_cos[j])
                    result[j] = new[j]
                done = starting
            result[done:] = 0.0
