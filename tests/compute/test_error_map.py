import numpy as np
import pytest
from experiments import CHOP, ELLIPSE, LopsidedBeam, flat_spectrum

from cmbwin_viz.compute.chops import SINGLE_BEAM, FoldingChop
from cmbwin_viz.compute.error_map import error_map
from cmbwin_viz.compute.gaussian import GaussianBeam
from cmbwin_viz.compute.pointing import Pointing
from cmbwin_viz.compute.windows import complete_window, cumulative_covariance

ELLIPTICITIES = [-0.6, 0, 0.3, 2]
PIXELS = [Pointing(-40, 3), Pointing(20, 9), Pointing(-70, 5, 35)]
CL = flat_spectrum(220)


@pytest.mark.parametrize(
    "chop", [SINGLE_BEAM, CHOP, FoldingChop(CHOP.offsets_deg, CHOP.weights, on_sky=True)]
)
def test_the_map_is_the_error_of_the_zero_lag_windows_at_the_extreme_elevations(chop):
    found = error_map(ELLIPSE, chop, PIXELS, CL, ELLIPTICITIES)

    def variance(beam, method):
        pairs = [(n, n) for n in range(1, chop.modulation_count + 1)]
        windows = [
            [complete_window(beam, chop, p, modulations=n, lmax=220, method=method) for n in pairs]
            for p in PIXELS[1:]
        ]
        return cumulative_covariance(np.array(windows), CL)[..., -1]

    for index, ellipticity in enumerate(ELLIPTICITIES):
        beam = ELLIPSE.with_ellipticity(ellipticity)
        for method, errors in found.items():
            truth = np.abs(variance(beam, method) / variance(beam, "exact") - 1).max(axis=0)
            np.testing.assert_allclose(errors[index], truth, rtol=1e-3, atol=1e-11)


def test_the_map_is_not_computed_again_for_another_ellipticity():
    first = error_map(ELLIPSE, CHOP, PIXELS, CL, ELLIPTICITIES)
    again = error_map(ELLIPSE.with_ellipticity(0.123), CHOP, PIXELS, CL, ELLIPTICITIES)
    assert again["wig20"] is first["wig20"]


@pytest.mark.parametrize("cl", [CL, [0.0], [1.0, 1.0]])
def test_the_map_is_finite_at_a_pole(cl):
    found = error_map(GaussianBeam(7, 7), CHOP, [Pointing(90)], cl, ELLIPTICITIES)
    assert np.isfinite(list(found.values())).all()


def test_only_a_gaussian_has_an_ellipticity_to_vary():
    with pytest.raises(ValueError, match="GaussianBeam"):
        error_map(LopsidedBeam(), CHOP, PIXELS, CL, ELLIPTICITIES)
