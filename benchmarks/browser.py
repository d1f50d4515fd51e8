"""The dashboard in Chromium, beside a bare Bokeh page and a minimal Panel app."""

import statistics
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from harness import PANEL, ROOT, Visitor, launch_chromium, serving
from playwright.sync_api import sync_playwright

import cmbwin_viz as cw
from cmbwin_viz.settings.declared import PAGES

from .timing import heading, ms, row

PEERS = Path(__file__).parent / "peers"
PRESSES = 15

_PAINTED = "() => [...window.Bokeh?.index?.all_views() ?? []].some((v) => v._needs_paint === false)"
# Note each key press, and the end of each frame in which a plot was painted.
_WATCH = """() => {
    const plots = Object.getPrototypeOf([...Bokeh.index.all_views()].find((v) => v._actual_paint))
    const paint = plots._actual_paint
    plots._actual_paint = function () {
        paint.call(this)
        setTimeout(() => { window.painted = performance.now() })
    }
    addEventListener("keydown", (event) => { window.pressed = event.timeStamp }, true)
}"""
_LATENCY = """async () => {
    while (!(window.painted > pressed && performance.now() - painted > 250))
        await new Promise((resolve) => setTimeout(resolve, 100))
    return (painted - pressed) / 1000
}"""


@contextmanager
def _session():
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        yield launch_chromium(playwright), Path(folder) / "log"


def _open(browser, url):
    visitor = Visitor(browser)
    visitor.page.goto(url)
    visitor.page.wait_for_function(_PAINTED, polling=20)
    return visitor


def _press(visitor, control):
    control.focus()
    visitor.page.keyboard.press("ArrowRight")
    return visitor.page.evaluate(_LATENCY)


def repaint(pages=PAGES):
    """Widen the beam a step at a time, so that nothing computed before can be used again."""
    heading("page", "key press to repaint", "bare Bokeh", "ratio", "limit")
    bokeh = [
        sys.executable,
        "-m",
        "bokeh",
        "serve",
        "--address",
        "127.0.0.1",
        PEERS / "bare_bokeh.py",
    ]
    with (
        _session() as (browser, log),
        serving([*PANEL, "apps/"], log, cwd=ROOT) as ours,
        serving(bokeh, log.with_name("peer")) as peer,
    ):
        for number, page in enumerate(pages):
            azimuth = 0.91 + number / 1000
            both = (
                _open(browser, f"{ours.url}/apps?page={page}&fwhm_azimuth_deg={azimuth}"),
                _open(browser, peer.url),
            )
            both[0].page.locator(".equation svg").wait_for()
            sliders = both[0].slider("fwhm_elevation_deg"), both[1].page.locator(".noUi-handle")
            for visitor in both:
                visitor.page.evaluate(_WATCH)
            times = [list(map(_press, both, sliders)) for _ in range(PRESSES)]
            plotted = both[0].settle().plotted()
            shown = cw.figure(
                page, fwhm_elevation_deg=1.02 + PRESSES / 100, fwhm_azimuth_deg=azimuth
            )
            last = shown._description.panels[-1]
            name, values = (
                (f"{last.key}/shade", last.shade.z)
                if last.shade
                else (last.curves[0].name, last.curves[0].y)
            )
            np.testing.assert_allclose(
                np.nan_to_num(plotted[name]), values.ravel(), rtol=1e-6, atol=1e-12
            )
            mine, theirs = np.median(times, axis=0)
            row(
                page,
                ms(mine),
                ms(theirs),
                f"{mine / theirs:.2f}",
                1.5 if page == "windows" else 2.5,
            )
            for visitor in both:
                visitor.context.close()


def launch():
    heading("job", "time", "minimal Panel and HoloViews app", "ratio", "limit")
    times = {"apps/": [], PEERS / "minimal_panel.py": []}
    with _session() as (browser, log):
        for _ in range(6):
            for app, taken in times.items():
                start = time.perf_counter()
                with serving([*PANEL, app], log, cwd=ROOT) as server:
                    visitor = _open(browser, server.url)
                    taken.append(time.perf_counter() - start)
                    visitor.context.close()
    mine, theirs = (statistics.median(taken[1:]) for taken in times.values())
    row("launch to first plot", ms(mine), ms(theirs), f"{mine / theirs:.2f}", 1.5)


def visits():
    """Open and close 200 visits, each with its own beam, after 40 that fill the cache."""
    heading("visits closed", "server's memory")
    prompt = ["--check-unused-sessions", "1000", "--unused-session-lifetime", "3000"]
    with _session() as (browser, log), serving([*PANEL, *prompt, "apps/"], log, cwd=ROOT) as server:
        visitor = Visitor(browser)
        for i in range(1, 241):
            page = list(PAGES)[i % len(PAGES)]
            visitor.open(f"{server.url}/apps?page={page}&fwhm_deg={1 + i / 1000}")
            if i in (len(PAGES), 40, 140, 240):
                visitor.page.goto("about:blank")
                time.sleep(15)  # Panel collects the garbage a little after a session ends
                row(i, f"{server.memory_info().rss / 1e6:.0f} MB")
        assert not visitor.problems, visitor.problems
