"""Each approximation's error between telling pixels, across Gaussian beams of one σ_RMS."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import progress
from .cache import cached
from .checks import FloatArray, Harmonics, finite_array
from .chops import Chop, checked_chop
from .flat_sky import azimuth_scale, chop_swing, half_circle
from .gaussian import GaussianBeam
from .kernels import Kernel
from .matrix_errors import APPROXIMATIONS, FLAT, inverse_rms
from .methods import TERMS, TRUNCATIONS
from .pointing import Pointing, wrap_deg
from .rings import azimuth_phases, pixel_table
from .sky_signal import checked_spectrum, degree_power
from .sphere import highest_order, tilted_blocks, turned

_NEGLIGIBLE = 1e-12  # of a single beam's variance
_NEIGHBOURS = 25
_BLOCK_VALUES = 2**14
# Interpolating through 14 points errs by 1e-8 at most for a wave of this many radians a step.
_TAPS, _RADIANS_A_STEP = 14, 0.6
# Each point's weight as a polynomial in the distance from the middle: [power, point].
_LAGRANGE = np.linalg.inv(np.vander(np.arange(_TAPS) - (_TAPS - 1) / 2, increasing=True))


def error_map(
    beam: GaussianBeam,
    chop: Chop | None,
    pixels: Sequence[Pointing],
    cl: ArrayLike,
    ellipticities: ArrayLike,
    *,
    lmax: int | None = None,
) -> dict[str, FloatArray]:
    """Return each approximation's error [ellipticity, modulation] for beams of this one's σ_RMS.

    It is the measure of `accuracy` over some of the elements, and so a lower limit to it. They
    pair the pixel nearest a pole, and the one nearest the equator, with those near it and across
    its field. The arrays are read-only.
    """
    if not isinstance(beam, GaussianBeam):
        raise ValueError(f"beam must be a GaussianBeam to vary its ellipticity, not {beam!r:.60}")
    chop, table = checked_chop(chop), pixel_table(pixels)
    rms_fwhm = math.hypot(beam.fwhm_elevation_deg, beam.fwhm_azimuth_deg) / math.sqrt(2)
    circular = GaussianBeam.from_fwhm(fwhm_deg=float(f"{rms_fwhm:.6g}"))
    ellipticities = finite_array("ellipticities", ellipticities, 1)
    return dict(_error_map(circular, chop, table, checked_spectrum(beam, cl, lmax), ellipticities))


def _probes(table: FloatArray, chop: Chop) -> list[list[FloatArray]]:
    """Return for each extreme elevation a pixel, and groups of pixels on one ring to pair it with.

    The truncations err most on its own ring and the next. The projection errs most across its
    field, and at the far end of the sky if the chop lets the largest scales through.
    """
    probes, height = [], np.abs(table[:, 0])
    leaks = (np.abs(chop.weights.sum(axis=1)) > 0.1 * np.abs(chop.weights).sum(axis=1)).any()
    for start in dict.fromkeys([height.argmax(), height.argmin()]):
        on_ring = (table[:, ::2] == table[start, ::2]).all(axis=1)
        dec, azimuth, _ = table[on_ring][on_ring.sum() // 2]
        across = np.abs(wrap_deg(table[:, 1] - azimuth)) * math.cos(math.radians(dec))
        order = np.argsort(np.hypot(table[:, 0] - dec, across), kind="stable")
        nearest, rise = table[order], np.abs(table[order, 0] - dec)
        others = np.flatnonzero(~on_ring[order])
        above = others[across[order][others] <= rise[others]]
        rings = dict.fromkeys(
            tuple(nearest[i, ::2]) for i in (0, *others[:1], *above[np.argsort(-rise[above])[:1]])
        )
        groups = [nearest[(nearest[:, ::2] == ring).all(axis=1)][:_NEIGHBOURS] for ring in rings]
        if leaks:
            groups.append(nearest[(nearest[:, ::2] == nearest[-1, ::2]).all(axis=1)][-_NEIGHBOURS:])
        probes.append(groups)
    return probes


@cached
def _error_map(
    circular: GaussianBeam, chop: Chop, table: FloatArray, cl: FloatArray, ellipticities: FloatArray
) -> dict[str, FloatArray]:
    beams = [circular.with_ellipticity(value) for value in ellipticities.tolist()]
    spectra = [cl[: _last_ell(beam, cl) + 1] for beam in beams]
    mmax = max(4, *(beam.default_mmax for beam in beams))
    signals = np.zeros((max(map(len, spectra)), len(beams), mmax + 1))
    for index, (beam, spectrum) in enumerate(zip(beams, spectra, strict=True)):
        b = beam.harmonics(len(spectrum) - 1)
        signals[: len(b), index, : b.shape[1]] = b * np.sqrt(spectrum)[:, None]
    single_beam = degree_power(signals.reshape(-1, mmax + 1)).sum() / len(beams)

    errors = {method: np.zeros((len(beams), chop.modulation_count)) for method in APPROXIMATIONS}
    for rings in progress.steps(_probes(table, chop)):
        firsts = [Pointing(*ring[0]) for ring in rings]
        powers, kernels = _kernels(signals, firsts)
        variances = [
            power @ np.abs(chop.transform(pixel.dec_deg, power.shape[1])).T ** 2
            for power, pixel in zip(powers, firsts, strict=True)
        ]
        scales = [inverse_rms(variance, chop, single_beam) for variance in variances]
        for ring, pixel, kernel, scale in zip(rings, firsts, kernels, scales, strict=True):
            lags = np.radians(wrap_deg(ring[:, 1] - firsts[0].azimuth_deg))
            flat = _flat_kernel(beams, cl[: len(signals)], chop, firsts[0], pixel, lags)
            misses = [
                (TRUNCATIONS, Kernel(kernel[:-1] - kernel[-1])),
                ((FLAT,), Kernel(flat.values[None], flat.step).minus(Kernel(kernel[-1:]))),
            ]
            for methods, miss in misses:
                sizes = _largest(miss, chop, firsts[0], pixel, lags)
                sizes *= scales[0][:, :, None] * scale[:, None]
                for method, size in zip(methods, sizes, strict=True):
                    errors[method] = np.max([errors[method], size.max(1), size.max(2)], axis=0)
    return errors


def _largest(kernel: Kernel, chop: Chop, a: Pointing, b: Pointing, lags: FloatArray) -> FloatArray:
    """Return the largest |element| over the lags for K[method, beam, j], as [..., n, n']."""
    *shape, count = kernel.values.shape
    left, right = (chop.transform(p.dec_deg, count, kernel.step) for p in (a, b))
    phases = azimuth_phases(np.degrees(lags), count, kernel.step)
    there = (right.conj()[:, None] * phases).reshape(-1, count)
    rows, sizes = kernel.values.reshape(-1, count), []
    for here in left:
        progress.report(1.0)
        if np.iscomplexobj(rows):  # as real pairs, one product gives the real part
            elements = (rows * here).conj().view(float) @ there.view(float).T
        else:
            elements = rows @ (here * there).real.copy().T
        sizes.append(np.abs(elements).reshape(*shape, len(right), -1).max(axis=3))
    return np.stack(sizes, axis=2)


def _last_ell(beam: GaussianBeam, cl: FloatArray) -> int:
    """Return where a circular beam as narrow as the narrow axis has had all that matters."""
    ell = np.arange(len(cl))
    power = (2 * ell + 1) * cl * np.exp(-ell * (ell + 1) * min(beam.sigmas) ** 2)
    remainder = np.cumsum(power[::-1])[::-1]
    return max(0, int(np.count_nonzero(remainder > _NEGLIGIBLE * remainder[:3][-1])) - 1)


def _kernels(signals: Harmonics, pixels: Sequence[Pointing]) -> tuple[FloatArray, Harmonics]:
    """Tilt signals[l, beam, m] to each pixel, with the same d-functions for every beam.

    Return each pixel's exact kernel with itself, as [pixel, beam, m], and the first pixel's
    kernel with each, by the truncations and then exactly, as [pixel, method, beam, m].
    """
    ells, beams, orders = signals.shape
    m = np.arange(max(highest_order(p.colatitude, ells - 1, orders - 1) for p in pixels) + 1)
    # A Gaussian has real harmonics of even order, so each order is tilted once, with weight 1.
    parts, ones = list(range(0, orders, 2)), np.ones((ells, orders)) * (np.arange(orders) % 2 == 0)
    even = np.ascontiguousarray(signals[:, :, ::2])
    tilts = [
        tilted_blocks(turned(ones, math.radians(p.rotation_deg)), p.colatitude, m, parts)
        for p in pixels
    ]
    terms = TERMS["wig40"]
    rows = [(parts.index(a or 0), parts.index(b or 0)) for a, b in terms]
    pairs = [even[:, :, i] * even[:, :, j] for i, j in rows]
    powers = np.zeros((len(pixels), beams, len(m)))
    exact = np.zeros(powers.shape, complex if any(p.rotation_deg for p in pixels) else float)
    values = np.zeros((len(terms), *exact.shape), exact.dtype)
    for blocks in zip(*tilts, strict=True):
        (run, first), lanes = blocks[0], blocks[0][1].shape[2]
        for k, (_, d) in enumerate(blocks):
            for value, pair, (i, j) in zip(values, pairs, rows, strict=True):
                value[k, :, :lanes] += pair[run].T @ (first[:, i] * d[:, j].conj())
        size = max(1, 4 * _BLOCK_VALUES // (beams * lanes))  # few enough l to stay in cache
        for few in (slice(start, start + size) for start in range(0, len(first), size)):
            tilted = [even[run][few] @ d[few] for _, d in blocks]
            for k, there in enumerate(tilted):
                with_first = np.einsum("lbm,lbm->bm", tilted[0], there.conj())
                exact[k, :, :lanes] += with_first
                power = np.einsum("lbm,lbm->bm", there, there.conj()) if k else with_first
                powers[k, :, :lanes] += power.real
    kept = [[terms.index(term) for term in TERMS[method]] for method in TRUNCATIONS]
    kernels = np.stack([*(values[some].sum(axis=0) for some in kept), exact], axis=1)
    twice = np.where(m, 2, 1)  # negative m give the complex conjugates
    return powers * twice, kernels * twice


def _flat_kernel(
    beams: Sequence[GaussianBeam],
    cl: FloatArray,
    chop: Chop,
    a: Pointing,
    b: Pointing,
    lags: FloatArray,
) -> Kernel:
    """Return flat-midpoint's kernel K[beam, j] by eq. 19, good for these lags in radians.

    The chop and the lag enter as a smooth function of m = k_2 cos(dec). So each k hands its power
    to the nearest m of an even grid, by the weights that would interpolate that function.
    """
    from scipy.sparse import csc_array  # slow to import, and only needed here

    scale, x1 = azimuth_scale(a.dec_deg, b.dec_deg, FLAT), b.colatitude - a.colatitude
    swing = chop_swing(chop, a, b) + np.abs(lags).max()
    step = 1 / max(1, math.ceil(swing / _RADIANS_A_STEP))
    spread = np.zeros((math.ceil(len(cl) * scale / step) + 2 * _TAPS, len(beams)), complex)
    squares = np.square([beam.sigmas for beam in beams]).T
    reach, orders = math.hypot(x1, swing * scale), max(beam.default_mmax for beam in beams)
    size = max(1, _BLOCK_VALUES // 4 // len(half_circle(len(cl) * reach + 2 * orders)))
    for first in range(0, len(cl), size):
        progress.report(1.0)
        k = np.arange(first, min(first + size, len(cl)))[:, None] + 0.5
        phi = half_circle(k.max() * reach + 2 * orders)
        turns = phi - np.radians([[a.rotation_deg], [b.rotation_deg]])
        widths = np.column_stack([(f(turns) ** 2).sum(axis=0) for f in (np.cos, np.sin)]) @ squares
        half, mirrored = len(phi) // 2, not (a.rotation_deg or b.rotation_deg)
        weights = cl[first : first + size, None] * k / (2 * np.pi * len(phi))
        along = k * x1 * np.cos(phi[:half])
        power = np.exp(-(k[..., None] ** 2) / 2 * widths[: half if mirrored else None])
        if mirrored:  # directions that mirror about pi/2 share their m, and are added first
            power *= (2 * weights * np.cos(along))[..., None]
        else:
            wave = (weights * np.exp(1j * along))[..., None]
            power = power[:, :half] * wave + power[:, : half - 1 : -1] * wave.conj()
        fraction, knot = np.modf((k * np.sin(phi[:half]) * scale / step).ravel())
        shares = np.vander(fraction - 0.5, _TAPS, increasing=True) @ _LAGRANGE
        places = knot.astype(int)[:, None] + np.arange(_TAPS)
        parts = shares.ravel(), places.ravel(), np.arange(0, shares.size + 1, _TAPS)
        spread += csc_array(parts, (len(spread), len(knot))) @ power.reshape(len(knot), -1)
    zero = _TAPS // 2 - 1
    spread[zero + 1 : 2 * zero + 1] += spread[:zero][::-1].conj()  # negative m are conjugates
    return Kernel((spread if spread.imag.any() else spread.real)[zero:].T, step)
