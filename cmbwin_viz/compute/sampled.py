"""Beams given in real space, as a radial profile, a map or a function, and their transforms."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from . import progress
from .beams import ring_transform
from .checks import MAX_LMAX, FloatArray, Harmonics, choice, finite_array, integer, number
from .measured import MAX_MMAX, MeasuredBeam, left_out_note, order_power, scaled_beam

# From the distance r to the centre of a flat map: theta, and solid angle per unit of map area.
PROJECTIONS: dict[str, Callable[[FloatArray], tuple[FloatArray, FloatArray]]] = {
    "arc": lambda r: (r, np.sinc(r / np.pi)),
    "tan": lambda r: (np.arctan(r), (1 + r**2) ** -1.5),
    "sin": lambda r: (np.arcsin(r), (1 - r**2) ** -0.5),
}
_FAINT = 1e-17  # samples below this share of the peak are skipped
_DEAD = 3e-7  # a transform that stays below this share of the integral is taken as zero
_NODES = 32  # rings to a band of theta; they interpolate a harmonic to 1e-13 over...
_BAND_PHASE = 20.0  # ...this many radians of its phase
_BATCH = 4096


def _transform(theta: FloatArray, modes: Harmonics, lmax: int) -> Harmonics:
    """Return b[l, m] from modes[m, ring], skipping the orders that hold only rounding."""
    size = np.abs(modes).sum(axis=1)
    orders = np.flatnonzero((size > 1e-14 * size[0]) | (np.arange(len(modes)) == 0))
    b = np.zeros((lmax + 1, orders[-1] + 1), modes.dtype)
    b[:, orders] = ring_transform(theta, modes[orders], orders, lmax)
    return b


def _point_transform(
    theta: FloatArray, phi: FloatArray, weights: FloatArray, lmax: int, mmax: int
) -> Harmonics:
    """Return the sum of weights times conj(Y_lm) over points, as b[l, m].

    Within a narrow band of theta a harmonic is a polynomial to rounding accuracy, so the band's
    points can hand their weights to a few rings. The cost is linear in the number of points.
    """
    edge = max(theta.max(), 1 / MAX_LMAX)
    count = math.ceil(edge * (lmax + 1) / _BAND_PHASE)
    place = theta * (count / edge)
    band = np.minimum(place.astype(int), count - 1)
    members = np.split(band.argsort(kind="stable"), np.bincount(band, minlength=count).cumsum())
    batches = [
        (i, points[first : first + _BATCH])
        for i, points in enumerate(members)
        for first in range(0, len(points), _BATCH)
    ]
    moments = np.zeros((count, mmax + 1, _NODES), complex)
    stages = progress.steps(("points", "rings"))
    next(stages)
    for i, points in progress.steps(batches):
        terms = np.empty((len(points), mmax + 1), complex)
        terms[:, 0], terms[:, 1:] = weights[points], np.exp(-1j * phi[points])[:, None]
        polynomials = chebyshev.chebvander(2 * (place[points] - i) - 1, _NODES - 1)
        moments[i] += (polynomials.T @ terms.cumprod(axis=1).view(float)).view(complex).T
    next(stages)
    nodes, used = chebyshev.chebpts1(_NODES), np.unique(band)
    modes = moments[used] @ np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    rings = (used[:, None] + (nodes + 1) / 2).ravel() * edge / count
    b = _transform(rings, modes.swapaxes(0, 1).reshape(mmax + 1, -1), lmax)
    next(stages, None)
    return b


def _ring_quadrature(edges: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Return Gauss-Legendre rings between each pair of edges, and the solid angle of each."""
    nodes, weights = legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    theta = (edges[:-1, None] + half * (nodes + 1)).ravel()
    return theta, 2 * np.pi * np.sin(theta) * (half * weights).ravel()


def _nyquist(step: float) -> int:
    """Return the last multipole that samples `step` radians apart can hold."""
    return MAX_LMAX if step * MAX_LMAX < np.pi else int(np.pi / step + 1e-6)


def _extended(b: Harmonics, lmax: int) -> Harmonics:
    return np.pad(b, ((0, lmax + 1 - len(b)), (0, 0)))


def _peak(values: FloatArray) -> float:
    if values.max() <= 0:
        raise ValueError("the beam has no positive value; give a linear response, not decibels")
    return float(np.abs(values).max())


def _edge_notes(level: float, where: str) -> list[str]:
    if level < 1e-4:
        return []
    return [f"The beam is still {level:.2g} of its peak at {where}, and is taken as zero beyond."]


def beam_from_profile(
    radius_deg: ArrayLike, values: ArrayLike, *, name: str = "radial profile"
) -> MeasuredBeam:
    """Return the circular beam with this linear response at these angles from its axis.

    The samples, in any order, are joined by a spline that is even about the axis, and the beam
    is zero beyond the last. It is known to l = 180°/step, for the widest step in the main lobe.
    """
    radius, values = finite_array("radius_deg", radius_deg, 1), finite_array("values", values, 1)
    if len(radius) != len(values) or len(radius) < 4:
        raise ValueError(
            f"a profile needs at least 4 radii and a value for each, not {len(radius)} radii "
            f"and {len(values)} values"
        )
    order = radius.argsort()
    radius, values, peak = radius[order], values[order], _peak(values)
    for end in radius[[0, -1]]:
        number("each radius, in degrees,", end, 0, 180)
    steps = np.diff(radius)
    if not steps.all():
        raise ValueError(f"the radius {radius[steps.argmin()]:g}° is repeated; give each once")
    if radius[0] > 2.001 * steps[0] and radius[0] > 0.1 * radius[values > values.max() / 2][-1]:
        raise ValueError(f"the profile starts {radius[0]:g}° from the axis; it must start near 0")
    level = np.abs(values) / peak
    step = max(radius[0], steps[np.maximum(level[:-1], level[1:]) >= 0.05].max())
    lmax = _nyquist(math.radians(step))
    stop = np.flatnonzero(level > _FAINT)[-1] + 4
    knots = np.radians(radius[:stop])
    even = np.linspace(0, knots[-1], math.ceil(knots[-1] * lmax / 2) + 1)
    theta, area = _ring_quadrature(np.union1d(knots, even), 6)
    weights = _interpolated(knots, values[:stop] / peak, theta, area) * area * peak
    notes = [
        f"A spline joins {len(radius)} samples out to {radius[-1]:.4g}°. "
        f"Steps of {step:.3g}° give the beam to ℓ = {lmax}.",
        *_edge_notes(level[-1], "the last radius"),
    ]
    return scaled_beam(_point_transform(theta, np.zeros_like(theta), weights, lmax, 0), name, notes)


def _interpolated(
    knots: FloatArray, values: FloatArray, theta: FloatArray, area: FloatArray
) -> FloatArray:
    """Evaluate a quintic spline through a profile, or a monotone cubic if the quintic swings."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline  # slow to import

    mirrored = np.flatnonzero(knots[:40] > 0)[::-1]
    x, y = np.concatenate([-knots[mirrored], knots]), np.concatenate([values[mirrored], values])
    with np.errstate(over="ignore"):
        smooth, safe = make_interp_spline(x, y, k=5)(theta), PchipInterpolator(x, y)(theta)
    return smooth if np.abs(smooth - safe) @ area < 0.05 * (np.abs(safe) @ area) else safe


def beam_from_map(
    image: ArrayLike,
    pixel_deg: ArrayLike,
    *,
    centre: tuple[float, float] | None = None,
    projection: str = "arc",
    name: str = "beam map",
) -> MeasuredBeam:
    """Return the beam whose linear response is sampled at the pixel centres of `image`.

    It is known to l = 180°/pixel, and is zero outside the map. No pixel window is removed.

    Parameters
    ----------
    image
        An array [x1, x2]: the first index runs along e_theta (elevation) and the second along
        e_phi (azimuth), as in `beam_picture`.
    pixel_deg
        The pixel's side; or the steps in x1 and x2, negative for an axis that runs backward; or
        the 2×2 matrix that turns a step in the two indices into one in (x1, x2).
    centre
        The indices of the beam's axis, counted from 0 and possibly fractional. The default is
        the middle, (n - 1)/2. The beam is not moved onto its peak.
    projection
        Whether the distance from the centre is θ ("arc"), tan θ ("tan") or sin θ ("sin").
    """
    matrix, project = (
        _pixel_matrix(pixel_deg),
        PROJECTIONS[choice("projection", projection, PROJECTIONS)],
    )

    def locate(steps: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        x1, x2 = matrix @ steps
        radius = np.hypot(x1, x2)
        if radius.max() >= {"arc": np.pi, "sin": 1}.get(projection, np.inf):
            raise ValueError(
                f"the map reaches {math.degrees(radius.max()):.4g}° from its centre, which is off "
                "the sphere; check the size of a pixel and its unit"
            )
        theta, density = project(radius)
        return theta, np.arctan2(x2, x1), density * abs(np.linalg.det(matrix))

    return located_beam(image, np.degrees(matrix), centre, locate, name)


def located_beam(
    image: ArrayLike,
    pixel_deg: FloatArray,
    centre: tuple[float, float] | None,
    locate: Callable[[FloatArray], tuple[FloatArray, FloatArray, FloatArray]],
    name: str,
) -> MeasuredBeam:
    """Return the beam of a map in any projection, whose matrix at the centre is `pixel_deg`.

    `locate` turns steps[index, pixel] from the centre into theta, phi and each pixel's solid angle.
    """
    image, matrix = finite_array("image", image, 2), _pixel_matrix(pixel_deg)
    peak = _peak(image)
    if min(image.shape) < 4:
        raise ValueError(f"a map needs at least 4 pixels each way, not the shape {image.shape}")
    last = np.subtract(image.shape, 1)
    origin = last / 2 if centre is None else finite_array("centre", centre, 1)
    if origin.shape != (2,) or (origin < 0).any() or (origin > last).any():
        raise ValueError(
            f"the centre {origin.tolist()} must be two indices inside the map, of shape "
            f"{image.shape}"
        )
    image = image / peak
    bright = np.abs(image) > _FAINT
    theta, phi, area = locate(np.array(np.nonzero(bright)) - origin[:, None])
    values, pixel = image[bright], abs(np.linalg.det(matrix))
    limit = _nyquist(np.linalg.norm(matrix, axis=0).max())
    lmax, beyond = _map_bandwidth(image, matrix, limit)
    b = _point_transform(theta, phi, values * area, lmax, MAX_MMAX)

    rim = max(np.abs(image[[0, -1]]).max(), np.abs(image[:, [0, -1]]).max())
    notes = [
        f"A map of {image.shape[0]} × {image.shape[1]} pixels of {math.degrees(pixel**0.5):.4g}° "
        f"gives the beam to ℓ = {limit}.",
        f"Its centre is at row {origin[0]:g}, column {origin[1]:g}, counted from 0. The row number "
        f"rises along {_direction(matrix[:, 0])}, the column number along "
        f"{_direction(matrix[:, 1])}.",
        *_edge_notes(rim, "the edge of the map"),
    ]
    offset = abs(values**2 @ (theta * np.exp(1j * phi))) / (values @ values)
    if offset > 0.25 * pixel**0.5:
        notes.append(f"The beam lies {math.degrees(offset):.3g}° off that centre, and stays there.")
    kept = order_power(b).sum(axis=1) @ (2 * np.arange(lmax + 1) + 1) / (4 * np.pi)
    share = 1 - kept / (values**2 @ area * (1 - beyond))
    if share > 1e-10 and lmax * theta.max() > MAX_MMAX:
        notes.append(left_out_note(share))
    return scaled_beam(_extended(b * peak, limit), name, notes)


def _pixel_matrix(pixel_deg: Any) -> FloatArray:
    """Return the matrix from steps in a map's indices to (x1, x2) in radians."""
    shape = np.shape(pixel_deg)
    if shape == ():
        pixel_deg, shape = [number("pixel_deg", pixel_deg, 1e-7, 90)] * 2, (2,)
    if shape not in ((2,), (2, 2)):
        raise ValueError(f"pixel_deg must be a number, a pair or a 2×2 matrix, not shape {shape}")
    steps = finite_array("pixel_deg", pixel_deg, len(shape))
    matrix = np.diag(steps) if steps.ndim == 1 else steps
    for side in np.linalg.svd(matrix, compute_uv=False):
        number("a pixel's side, in degrees,", side, 1e-7, 90)
    return np.radians(matrix)


def _direction(step: FloatArray) -> str:
    angle = round(math.degrees(math.atan2(step[1], step[0])), 2) % 360
    names = {0: "+e_θ (elevation)", 90: "+e_φ (azimuth)", 180: "−e_θ", 270: "−e_φ"}
    return names.get(angle, f"{angle:g}° from e_θ toward e_φ")  # type: ignore[call-overload]


def _map_bandwidth(image: FloatArray, matrix: FloatArray, limit: int) -> tuple[int, float]:
    """Return the l at which a map's transform dies, and the share of its power beyond that."""
    from scipy import fft

    rows, columns = (fft.next_fast_len(n + n // 3, real=True) for n in image.shape)
    power = np.abs(fft.rfft2(image, (rows, columns))) ** 2
    i, j, dual = fft.fftfreq(rows)[:, None], fft.rfftfreq(columns), np.linalg.inv(matrix)
    k = 2 * np.pi * np.hypot(i * dual[0, 0] + j * dual[1, 0], i * dual[0, 1] + j * dual[1, 1])
    lmax = min(limit, int(1.1 * k.max(where=power >= _DEAD**2 * power[0, 0], initial=0)) + 20)
    power[:, 1 : (columns + 1) // 2] *= 2
    return lmax, float(power.sum(where=k > lmax + 1) / power.sum())


def beam_from_function(
    function: Callable[[FloatArray, FloatArray], ArrayLike],
    *,
    polar: bool = False,
    radius_deg: float = 180.0,
    lmax: int = MAX_LMAX,
    name: str = "beam function",
) -> MeasuredBeam:
    """Return the beam whose linear response is `function(x1_deg, x2_deg)`.

    Parameters
    ----------
    function
        Takes two arrays of angles in degrees, x1 = θ cos φ along e_theta (elevation) and
        x2 = θ sin φ along e_phi (azimuth), and returns an array of their shape.
    polar
        Call `function(theta_deg, phi_deg)` instead.
    radius_deg
        The beam is zero beyond this angle. Give it for a beam with a sharp edge or slow wings.
    lmax
        The last multipole wanted. The transform stops sooner where it has fallen below 3e-7.
    """
    limit = integer("lmax", lmax, 2, MAX_LMAX)
    reach = math.radians(number("radius_deg", radius_deg, 1e-4, 180))
    phi = np.linspace(0, 2 * np.pi, 4 * MAX_MMAX, endpoint=False)

    def sample(theta: FloatArray) -> FloatArray:
        t, p = np.meshgrid(np.degrees(theta), phi, indexing="ij")
        values = function(t, np.degrees(p)) if polar else function(t * np.cos(p), t * np.sin(p))
        if np.shape(values) != t.shape:
            raise ValueError(
                f"function must return an array shaped like its arguments, {t.shape}, not "
                f"{np.shape(values)}; numpy.vectorize adapts a function of two numbers"
            )
        return finite_array("the function's result", values, 2)

    probe = np.geomspace(1e-8, reach, 1500)
    values = sample(probe)
    level = np.abs(values).max(axis=1) / _peak(values)
    edge = probe[min(np.flatnonzero(level > _FAINT)[-1] + 1, len(probe) - 1)]
    width = probe[level >= 0.5][-1]
    top = min(limit, math.ceil(16 / width))
    while True:
        bands = math.ceil(edge * max(top, 16 / width) / _BAND_PHASE)
        theta, area = _ring_quadrature(np.linspace(0, edge, bands + 1), _NODES)
        modes, power = [], np.zeros(len(phi) // 2 + 1)
        for rings in np.array_split(np.arange(len(theta)), math.ceil(len(theta) / _BATCH)):
            spectrum = np.fft.rfft(sample(theta[rings]), norm="forward")
            modes.append(spectrum[:, : MAX_MMAX + 1].T * area[rings])
            power += area[rings] @ np.abs(spectrum) ** 2
        b = _transform(theta, np.hstack(modes), top)
        window = order_power(b).sum(axis=1)
        if top == limit or window[3 * top // 4 :].max() < _DEAD**2 * window[0]:
            break
        top = min(limit, 2 * top)
    notes = [f"The function falls to half its peak within {math.degrees(width):.2g}° of its axis."]
    if reach < np.pi:
        notes += _edge_notes(level[-1], f"{radius_deg:g}°")
    if (share := power[MAX_MMAX + 1 :].sum() / (power.sum() - power[0] / 2)) > 1e-10:
        notes.append(left_out_note(share))
    return scaled_beam(_extended(b, limit), name, notes)
