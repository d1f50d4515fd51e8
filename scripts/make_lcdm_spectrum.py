"""Write the ΛCDM spectrum that ships with the package. Needs CAMB: pip install camb."""

from pathlib import Path

import camb
import numpy as np

LMAX = 10_000
TABLE = Path(__file__).parents[1] / "cmbwin_viz" / "data" / "lcdm_planck2018.txt"
# The best fit to Planck 2018 TT,TE,EE+lowE+lensing.
PARAMETERS = {
    "H0": 67.32117,
    "ombh2": 0.0223828,
    "omch2": 0.1201075,
    "mnu": 0.06,
    "nnu": 3.046,
    "tau": 0.05430842,
    "As": 2.100549e-9,
    "ns": 0.9660499,
}


def main() -> None:
    # Lensing carries power to high l from well beyond it, hence the margin and the accuracy.
    settings = camb.set_params(**PARAMETERS, lmax=LMAX + 2000, lens_potential_accuracy=8)
    dl = camb.get_results(settings).get_lensed_scalar_cls(LMAX, CMB_unit="muK")[:, 0]
    header = [
        f"Lensed CMB temperature spectrum from CAMB {camb.__version__}",
        "Made by scripts/make_lcdm_spectrum.py",
        " ".join(f"{name}={value}" for name, value in PARAMETERS.items()),
        "l D_l[uK^2]",
    ]
    rows = np.column_stack([np.arange(LMAX + 1), dl])[2:]
    np.savetxt(TABLE, rows, fmt="%d %.6g", header="\n".join(header))


if __name__ == "__main__":
    main()
