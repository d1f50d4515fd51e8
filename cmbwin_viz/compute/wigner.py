"""Wigner d-functions by the recurrence in l: the package's one compiled loop."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from . import progress
from .checks import FloatArray, IntArray

# Starting values underflow at high m. Such a value is carried multiplied by 2**(_SHIFT * debt),
# and a unit of debt is paid off whenever it grows past 2**-_SMALL. While in debt it stays below
# 1e-27, so the stored number can be used as it is: it is as good as zero.
_SHIFT = 300
_SMALL = 170
_PAY_EVERY = 8  # a step grows a value by less than 2**10
_BLOCK_VALUES = 2**17  # one block of results should stay in the processor's cache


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
def _advance(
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


def wigner_blocks(
    m: ArrayLike, mp: ArrayLike, theta: ArrayLike, lmax: int, *, report: bool = True
) -> Iterator[tuple[slice, FloatArray]]:
    """Yield d^l_{m mp}(theta) for l = 0..lmax, a block of l at a time.

    `m` (non-negative, ascending) and `theta` (radians, 0 to pi) broadcast to one axis of lanes;
    `mp` (any sign) gives the rows. Each item is the block's slice of l and d[l, row, lane], whose
    memory the next item reuses. Lanes whose m exceeds all of the block's l are zero and left off.
    Values are good to about 1e-16 l² absolutely; those below 1e-27 are not resolved.
    """
    orders, angles = np.broadcast_arrays(np.atleast_1d(m), np.atleast_1d(theta))
    orders, rows = orders.astype(float), np.array(mp, dtype=np.int64, ndmin=1)
    with np.errstate(divide="ignore"):
        trig = np.array([np.cos(angles), np.log(np.sin(angles / 2)), np.log(np.cos(angles / 2))])
    state = np.zeros((3, len(rows), len(orders)))
    size = min(lmax + 1, max(8, _BLOCK_VALUES // state[0].size))
    memory = np.empty(size * state[0].size)
    for first in range(0, lmax + 1, size):
        if report:
            progress.report(first / (lmax + 1))
        stop = min(first + size, lmax + 1)
        shape = (stop - first, len(rows), int(orders.searchsorted(stop)))
        block = memory[: math.prod(shape)].reshape(shape)
        _advance(first, orders, rows, trig, state, block)
        yield slice(first, stop), block


def wigner_d(ell: int, m: ArrayLike, mp: ArrayLike, theta: ArrayLike) -> FloatArray:
    """Return d^l_{m mp}(theta) at one l as d[row, lane], with arguments as for `wigner_blocks`."""
    result = np.zeros((np.size(mp), np.broadcast(m, theta).size))
    *_, (_, block) = wigner_blocks(m, mp, theta, ell)
    result[:, : block.shape[2]] = block[-1]
    return result
