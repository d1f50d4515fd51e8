"""Each approximation's error between neighbouring pixels, across Gaussian beams of one σ_RMS."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import progress
from .beams import multipole_norm
from .cache import cached
from .checks import FloatArray, Harmonics, finite_array
from .chops import Chop
from .flat_sky import chop_response, half_circle
from .gaussian import GaussianBeam
from .matrix_errors import APPROXIMATIONS, FLAT, inverse_rms
from .methods import TERMS, TRUNCATIONS
from .pointing import Pointing, wrap_deg
from .rings import checked_chop, pixel_table
from .sky_signal import checked_spectrum, degree_power
from .sphere import highest_order, tilted_blocks, turned

_NEGLIGIBLE = 1e-12  # of a single beam's variance
_NEIGHBOURS = 25
_BLOCK_VALUES = 2**14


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
    pair the pixel nearest a pole, and the one nearest the equator, with its neighbours on its own
    ring and on the next. The flat sky has the two variances alone. The arrays are read-only.
    """
    if not isinstance(beam, GaussianBeam):
        raise ValueError(f"beam must be a GaussianBeam to vary its ellipticity, not {beam!r:.60}")
    chop, table = checked_chop(chop), pixel_table(pixels)
    rms_fwhm = math.hypot(beam.fwhm_elevation_deg, beam.fwhm_azimuth_deg) / math.sqrt(2)
    circular = GaussianBeam.from_fwhm(fwhm_deg=float(f"{rms_fwhm:.6g}"))
    ellipticities = finite_array("ellipticities", ellipticities, 1)
    return dict(_error_map(circular, chop, table, checked_spectrum(beam, cl, lmax), ellipticities))


def _probes(table: FloatArray) -> list[list[FloatArray]]:
    """Return for each extreme elevation a pixel and those nearest it, on its ring and the next."""
    probes, height = [], np.abs(table[:, 0])
    for start in dict.fromkeys([height.argmax(), height.argmin()]):
        on_ring = (table[:, ::2] == table[start, ::2]).all(axis=1)
        dec, azimuth, _ = table[on_ring][on_ring.sum() // 2]
        across = wrap_deg(table[:, 1] - azimuth) * math.cos(math.radians(dec))
        nearest = table[np.argsort(np.hypot(table[:, 0] - dec, across), kind="stable")]
        rings = [nearest[:, ::2] == table[start, ::2]]
        rings += [nearest[:, ::2] == other[::2] for other in nearest[~rings[0].all(axis=1)][:1]]
        probes.append([nearest[ring.all(axis=1)][:_NEIGHBOURS] for ring in rings])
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
    for rings in progress.steps(_probes(table)):
        firsts = [Pointing(*ring[0]) for ring in rings]
        powers, misses = _kernels(signals, firsts)
        m = np.arange(powers.shape[2])
        weights = [chop.transform(pixel.dec_deg, len(m)) for pixel in firsts]
        variances = [power @ np.abs(w).T ** 2 for power, w in zip(powers, weights, strict=True)]
        scales = [inverse_rms(variance, chop, single_beam) for variance in variances]
        flat = np.abs(_flat_variances(beams, spectra, chop, firsts[0]) - variances[0])
        np.maximum(errors[FLAT], flat * scales[0] ** 2, out=errors[FLAT])
        for ring, miss, w, scale in zip(rings, misses, weights, scales, strict=True):
            phases = np.exp(1j * np.outer(m, np.radians(ring[:, 1] - firsts[0].azimuth_deg)))
            there = (w.T.conj()[:, :, None] * phases[:, None]).reshape(len(m), -1)
            for n, here in enumerate(weights[0]):
                progress.report(1.0)
                both, rows = here[:, None] * there, miss.reshape(-1, len(m))
                elements = np.ascontiguousarray(rows.real) @ both.real.copy()
                if np.iscomplexobj(rows):
                    elements -= rows.imag.copy() @ both.imag.copy()
                sizes = np.abs(elements).reshape(*miss.shape[:2], len(w), -1).max(axis=3)
                sizes *= scales[0][:, n, None] * scale
                for method, size in zip(TRUNCATIONS, sizes, strict=True):
                    np.maximum(errors[method], size, out=errors[method])
                    np.maximum(errors[method][:, n], size.max(axis=1), out=errors[method][:, n])
    return errors


def _last_ell(beam: GaussianBeam, cl: FloatArray) -> int:
    """Return where a circular beam as narrow as the narrow axis has had all that matters."""
    ell = np.arange(len(cl))
    power = (2 * ell + 1) * cl * np.exp(-ell * (ell + 1) * min(beam.sigmas) ** 2)
    remainder = np.cumsum(power[::-1])[::-1]
    return max(0, int(np.count_nonzero(remainder > _NEGLIGIBLE * remainder[:3][-1])) - 1)


def _kernels(signals: Harmonics, pixels: Sequence[Pointing]) -> tuple[FloatArray, Harmonics]:
    """Tilt signals[l, beam, m] to each pixel, with the same d-functions for every beam.

    Return each pixel's exact kernel with itself, as [pixel, beam, m], and each truncation's error
    in the first pixel's kernel with each, as [pixel, truncation, beam, m].
    """
    ells, beams, orders = signals.shape
    m = np.arange(max(highest_order(p.colatitude, ells - 1, orders - 1) for p in pixels) + 1)
    # A Gaussian has real harmonics of even order, so each order is tilted once, with weight 1.
    parts, ones = list(range(0, orders, 2)), np.ones((ells, orders)) * (np.arange(orders) % 2 == 0)
    signals = signals[..., ::2].copy()
    tilts = [
        tilted_blocks(turned(ones, math.radians(p.rotation_deg)), p.colatitude, m, parts)
        for p in pixels
    ]
    terms = TERMS["wig40"]
    pairs = [signals[..., a // 2] * signals[..., b // 2] for a, b in terms]
    powers = np.zeros((len(pixels), beams, len(m)))
    exact = np.zeros(powers.shape, complex if any(p.rotation_deg for p in pixels) else float)
    values = np.zeros((len(terms), *exact.shape), exact.dtype)
    for blocks in zip(*tilts, strict=True):
        (run, first), lanes = blocks[0], blocks[0][1].shape[2]
        for k, (_, d) in enumerate(blocks):
            for value, pair, (a, b) in zip(values, pairs, terms, strict=True):
                value[k, :, :lanes] += pair[run].T @ (first[:, a // 2] * d[:, b // 2].conj())
        size = max(1, 4 * _BLOCK_VALUES // (beams * lanes))  # few enough l to stay in cache
        for few in (slice(start, start + size) for start in range(0, len(first), size)):
            tilted = [signals[run][few] @ d[few] for _, d in blocks]
            for k, there in enumerate(tilted):
                with_first = np.einsum("lbm,lbm->bm", tilted[0], there.conj())
                exact[k, :, :lanes] += with_first
                power = np.einsum("lbm,lbm->bm", there, there.conj()) if k else with_first
                powers[k, :, :lanes] += power.real
    kept = [[terms.index(term) for term in TERMS[method]] for method in TRUNCATIONS]
    misses = np.stack([values[rows].sum(axis=0) - exact for rows in kept], axis=1)
    twice = np.where(m, 2, 1)  # negative m give the complex conjugates
    return powers * twice, misses * twice


def _flat_variances(
    beams: Sequence[GaussianBeam], spectra: Sequence[FloatArray], chop: Chop, pixel: Pointing
) -> FloatArray:
    """Return V[beam, modulation] by eq. 19, with the chop's response found once for all beams."""
    cl, scale = max(spectra, key=len), math.cos(math.radians(pixel.dec_deg))
    swing = math.radians(chop.throw_deg * chop.stretch(pixel.dec_deg))
    rows = [(n, n) for n in range(chop.modulation_count)]
    response = chop_response(chop, pixel, pixel, rows, swing, len(cl) * scale)
    orders = 2 * max(beam.default_mmax for beam in beams)
    size = max(4, _BLOCK_VALUES // len(half_circle(len(cl) * swing * scale + orders)))
    variances = np.zeros((len(beams), len(rows)))
    for first in range(0, len(cl), size):
        progress.report(first / len(cl))
        ell = np.arange(first, min(first + size, len(cl)))
        phi = half_circle(ell[-1] * swing * scale + orders)
        half = response(np.outer(ell + 0.5, np.sin(phi[: len(phi) // 2])) * scale).real
        weights = np.concatenate([half, half[:, ::-1]], axis=1)
        weights *= (cl[ell] * multipole_norm(ell) ** 2 / len(phi))[:, None, None]
        for variance, beam, spectrum in zip(variances, beams, spectra, strict=True):
            if first < len(spectrum):
                power = beam.fourier(ell, phi - math.radians(pixel.rotation_deg)) ** 2
                variance += power.ravel() @ weights.reshape(-1, len(rows))
    return variances
