import os
import sys

import nbformat
import numpy as np
from harness import serving

CELLS = [
    "import cmbwin_viz as cw\nexplorer = cw.Explorer(page='windows', dec_deg=0, height=600)\n"
    "display(explorer)\nexplorer.dec_deg = -63",  # while the browser is still drawing it
    "print('seen:', explorer.dec_deg, explorer.data['w8_dec1'].argmax())\nexplorer.dec_deg = -45.4",
]


def test_a_slider_in_jupyterlab_moves_the_plot_and_python_moves_both(visitors, tmp_path):
    cells = list(map(nbformat.v4.new_code_cell, CELLS))
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "n.ipynb")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += [
        "--IdentityProvider.token=test",
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
    ]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    homes = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    with serving(command, tmp_path / "log", cwd=tmp_path, env=os.environ | homes) as lab:
        visitor = visitors(viewport={"width": 1500, "height": 1100})
        page, sent = visitor.page, []
        page.on("websocket", lambda socket: socket.on("framesent", lambda f: sent.append(str(f))))
        page.goto(f"{lab.url}/lab/tree/n.ipynb?token=test")
        page.get_by_text("| Idle").wait_for()

        def run(cell):
            page.locator(".jp-Notebook .jp-Cell .cm-content").nth(cell).click()
            page.keyboard.press("Control+Enter")

        def peak():
            return np.nanargmax(visitor.settle().plotted()["w8_dec1"])

        run(0)
        assert peak() == 353
        for _ in range(10):
            visitor.slider("dec_deg").press("ArrowRight")
        moved = peak()
        assert 325 < moved < 345
        run(1)
        page.get_by_text(f"seen: -61.0 {moved}").wait_for()
        page.locator(".legend", has_text="δ = −61°").wait_for(state="detached")
        assert (peak(), visitor.box("dec_deg").input_value()) == (240, "-45.4")
        assert visitor.download("Export", "PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
        page.goto("about:blank")
    # A late echo of an update would overwrite a newer one.
    assert any("hello" in frame for frame in sent)
    assert not any("w8_dec2" in frame or "effective" in frame for frame in sent)
