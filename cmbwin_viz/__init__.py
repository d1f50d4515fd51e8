"""Window functions of CMB experiments with non-circular beams, after Souradeep & Ratra (2001).

The names here are the public interface; the modules behind them are not. Each loads on first
use, so importing the package loads no plotting library.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__ as __version__

_HOMES = {
    "compute.accuracy": ["accuracy"],
    "compute.beams": ["Beam"],
    "compute.chops": ["Chop", "python_v_chop", "three_beam_chop", "two_beam_chop"],
    "compute.covariance": ["covariance"],
    "compute.gaussian": ["GaussianBeam"],
    "compute.pointing": ["Pointing"],
    "compute.windows": ["complete_window", "cumulative_bandpower", "elementary_window"],
    "dashboard.explorer": ["Explorer"],
    "render.figure": ["Figure", "figure"],
    "settings.model": ["Settings"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*_MODULES, "__version__"]
