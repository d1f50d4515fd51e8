"""Windows by routes that share no code with the package: SciPy's harmonics and ducc0's rotation."""

import ducc0
import numpy as np

KEPT = {
    "wig00": [(0, 0)],
    "wig20": [(0, 0), (0, 2), (2, 0)],
    "wig22": [(0, 0), (0, 2), (2, 0), (2, 2)],
    "wig40": [(0, 0), (0, 2), (2, 0), (2, 2), (0, 4), (4, 0)],
    "exact": [(None, None)],
}


def gaussian_harmonics(fwhm_elevation_deg, fwhm_azimuth_deg, lmax, mmax):
    """Sample eq. A3 on rings and transform it with ducc0. Returns b[l, m]."""
    s1, s2 = np.radians([fwhm_elevation_deg, fwhm_azimuth_deg]) / np.sqrt(8 * np.log(2))
    edge, rings, nphi = min(np.pi, 9 * max(s1, s2)), 600, 512
    x, w = np.polynomial.legendre.leggauss(rings)
    theta, phi = (x[:, None] + 1) * edge / 2, np.arange(nphi) * 2 * np.pi / nphi
    beam = np.exp(-(theta**2) * (np.cos(phi) ** 2 / s1**2 + np.sin(phi) ** 2 / s2**2) / 2)
    beam *= np.sin(theta) * w[:, None]
    alm = ducc0.sht.adjoint_synthesis(
        map=(beam / beam.sum()).reshape(1, -1),
        theta=theta[:, 0],
        lmax=lmax,
        mmax=mmax,
        nphi=np.full(rings, nphi, np.uint64),
        phi0=np.zeros(rings),
        ringstart=np.arange(rings, dtype=np.uint64) * nphi,
        spin=0,
    )[0]
    return unpack(alm, lmax, mmax)


def unpack(alm, lmax, mmax):
    """Turn healpy's packed order into b[l, m]."""
    b = np.zeros((mmax + 1, lmax + 1), complex)
    b[np.arange(lmax + 1) >= np.arange(mmax + 1)[:, None]] = alm
    return b.T


def rotated(b, pointing, part=None):
    """Return packed alm of the beam (or of its orders +-part) carried to a pointing by ducc0."""
    lmax, mmax = len(b) - 1, b.shape[1] - 1
    if part is not None:
        b = b * (np.arange(mmax + 1) == part)
    alm = np.zeros((lmax + 1) * (lmax + 2) // 2, complex)
    packed = b.T[np.arange(lmax + 1) >= np.arange(mmax + 1)[:, None]]
    alm[: len(packed)] = packed
    angles = np.radians([pointing.rotation_deg, 90 - pointing.dec_deg, pointing.azimuth_deg])
    return ducc0.sht.rotate_alm(alm, lmax, *angles, nthreads=2)


def cross_power(first, second, lmax, weights=None):
    """Eq. 11 from two packed alm, each m optionally weighted."""
    window, start = np.zeros(lmax + 1), 0
    for m in range(lmax + 1):
        run = slice(start, start + lmax + 1 - m)
        weight = (2 if m else 1) * (1 if weights is None else weights[m])
        window[m:] += (weight * first[run] * second[run].conj()).real
        start = run.stop
    return window * 4 * np.pi / (2 * np.arange(lmax + 1) + 1)


def window(b, first, second, method="exact", chop=None, modulations=(1, 1)):
    """Eq. 11 for a single beam, or eq. 10 for a chop in azimuth."""
    lmax, weights = len(b) - 1, None
    if chop is not None:
        phases = np.exp(-1j * np.outer(np.radians(chop.offsets_deg), np.arange(lmax + 1)))
        left, right = (chop.weights[n - 1] @ phases for n in modulations)
        weights = left * right.conj()
    here = {i: rotated(b, first, i) for i in {i for i, _ in KEPT[method]}}
    there = {j: rotated(b, second, j) for j in {j for _, j in KEPT[method]}}
    return sum(cross_power(here[i], there[j], lmax, weights) for i, j in KEPT[method])
