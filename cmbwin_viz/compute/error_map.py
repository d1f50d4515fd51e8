"""Each approximation's error in the variances, across Gaussian beams of one σ_RMS."""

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
from .pointing import Pointing
from .rings import checked_chop, pixel_table
from .sky_signal import checked_spectrum, degree_power
from .sphere import highest_order, signed_harmonics, turned
from .wigner import wigner_blocks

_NEGLIGIBLE = 1e-12  # of a single beam's variance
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

    The error is the larger |C_approx - C_exact|_ii / C_ii of two pixels: the one nearest a pole
    and the one nearest the equator. As these are among the elements that `accuracy` searches, it
    is a lower limit to the error reported there. The arrays are shared and read-only.
    """
    if not isinstance(beam, GaussianBeam):
        raise ValueError(f"beam must be a GaussianBeam to vary its ellipticity, not {beam!r:.60}")
    chop, table = checked_chop(chop), pixel_table(pixels)
    height = np.abs(table[:, 0])
    places = np.unique(table[[height.argmin(), height.argmax()]][:, [0, 2]], axis=0)
    rms_fwhm = math.hypot(beam.fwhm_elevation_deg, beam.fwhm_azimuth_deg) / math.sqrt(2)
    circular = GaussianBeam.from_fwhm(fwhm_deg=float(f"{rms_fwhm:.6g}"))
    ellipticities = finite_array("ellipticities", ellipticities, 1)
    return dict(_error_map(circular, chop, places, checked_spectrum(beam, cl, lmax), ellipticities))


@cached
def _error_map(
    circular: GaussianBeam,
    chop: Chop,
    places: FloatArray,
    cl: FloatArray,
    ellipticities: FloatArray,
) -> dict[str, FloatArray]:
    beams = [circular.with_ellipticity(value) for value in ellipticities.tolist()]
    spectra = [cl[: _last_ell(beam, cl) + 1] for beam in beams]
    mmax = max(4, *(beam.default_mmax for beam in beams))
    signals = np.zeros((max(map(len, spectra)), len(beams), mmax + 1))
    errors = {method: np.zeros((len(beams), chop.modulation_count)) for method in APPROXIMATIONS}
    for place in progress.steps([None, *places]):
        if place is None:
            for index in progress.steps(range(len(beams))):
                b = beams[index].harmonics(len(spectra[index]) - 1)
                signals[: len(b), index, : b.shape[1]] = b * np.sqrt(spectra[index])[:, None]
            single_beam = degree_power(signals.reshape(-1, mmax + 1)).sum() / len(beams)
            continue
        pixel = Pointing(place[0], 0, place[1])
        for stage in progress.steps(["sphere", "flat"]):
            if stage == "sphere":
                variances = _sphere_variances(signals, chop, pixel)
            else:
                variances[FLAT] = _flat_variances(beams, spectra, chop, pixel)
        scale = inverse_rms(variances["exact"], chop, single_beam) ** 2
        for method, worst in errors.items():
            np.maximum(worst, np.abs(variances[method] - variances["exact"]) * scale, out=worst)
    return errors


def _last_ell(beam: GaussianBeam, cl: FloatArray) -> int:
    """Return where a circular beam as narrow as the narrow axis has had all that matters."""
    ell = np.arange(len(cl))
    power = (2 * ell + 1) * cl * np.exp(-ell * (ell + 1) * min(beam.sigmas) ** 2)
    remainder = np.cumsum(power[::-1])[::-1]
    return max(0, int(np.count_nonzero(remainder > _NEGLIGIBLE * remainder[:3][-1])) - 1)


def _sphere_variances(signals: Harmonics, chop: Chop, pixel: Pointing) -> dict[str, FloatArray]:
    """Return V[beam, modulation] from signals[l, beam, m], all tilted by the same d-functions."""
    ells, beams, orders = signals.shape
    rotated = turned(signals.reshape(-1, orders), math.radians(pixel.rotation_deg))
    mp, values = signed_harmonics(rotated, np.arange(0, orders, 2))
    values = values.reshape(ells, beams, -1)
    # d is real, so a beam's real and imaginary parts are tilted apart, and their powers add.
    values = np.concatenate([values.real, values.imag], 1) if pixel.rotation_deg else values
    m = np.arange(highest_order(pixel.colatitude, ells - 1, orders - 1) + 1)
    terms = [(i, j) for i, j in TERMS["wig40"] if i <= j]  # type: ignore[operator]
    rows = {part: np.flatnonzero(abs(mp) == part) for term in terms for part in term}
    exact = np.zeros((values.shape[1], len(m)))
    kernels = {term: np.zeros_like(exact) for term in terms}
    for run, d in wigner_blocks(m, mp, pixel.colatitude, ells - 1):
        tilted, lanes = values[run] @ d, d.shape[2]
        exact[:, :lanes] += np.einsum("lbm,lbm->bm", tilted, tilted)
        for term, kernel in kernels.items():
            for i in rows[term[0]]:
                for j in rows[term[1]]:
                    weights = values[run, :, i] * values[run, :, j]
                    kernel[:, :lanes] += weights.T @ (d[:, i] * d[:, j])
    response = np.abs(chop.transform(pixel.dec_deg, len(m))).T ** 2 * np.where(m, 2, 1)[:, None]
    totals = {"exact": exact}
    for method in TRUNCATIONS:
        kept = [kernels[(i, j) if (i, j) in kernels else (j, i)] for i, j in TERMS[method]]
        totals[method] = np.sum(kept, axis=0)
    return {
        method: total.reshape(-1, beams, len(m)).sum(axis=0) @ response
        for method, total in totals.items()
    }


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
