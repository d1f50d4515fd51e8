import ast
import subprocess
import sys

import pytest
from harness import ROOT

import cmbwin_viz as cw

PLOTTING = {"bokeh", "holoviews", "matplotlib", "panel"}
# Each layer may import those before it, and none of the libraries beside it.
LAYERS = {
    "compute": PLOTTING | {"param", "astropy", "pathlib"},
    "io": PLOTTING | {"param"},
    "settings": PLOTTING,
    "figures": PLOTTING,
    "render": set(),
    "dashboard": set(),
    "cli": set(),
}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_above(layer):
    used = set()
    for path in (ROOT / "cmbwin_viz" / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                used |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                used.add((node.module or "cmbwin_viz").split(".")[0])
    below = list(LAYERS)[list(LAYERS).index(layer) + 1 :]
    assert used
    assert used.isdisjoint({*below, *LAYERS[layer], "cmbwin_viz", "ducc0", "healpy", "camb"})


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "import cmbwin_viz as cw; cw.elementary_window(cw.GaussianBeam(1, 2), cw.Pointing(0))",
            PLOTTING,
        ),
        (
            "from cmbwin_viz.cli import main\ntry: main(['--help'])\nexcept SystemExit: pass",
            PLOTTING,
        ),
        (
            "import cmbwin_viz as cw; cw.figure('windows').save('f.png')",
            {"bokeh", "panel", "matplotlib.pyplot"},
        ),
    ],
)
def test_plotting_libraries_load_only_when_needed(code, unwanted, tmp_path):
    code += "\nimport sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path).split()
    assert "cmbwin_viz" in loaded
    assert unwanted.isdisjoint(loaded)


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in set(cw.__all__) - {"__version__"}:
        assert getattr(cw, name).__doc__
        assert f"cw.{name}" in manual
