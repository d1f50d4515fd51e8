"""Set a figure beside its pinned reference: as faint curves, or as a ratio."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from .common import MARKERS
from .description import Axis, Curve, Description, Entry, Label, Panel, Style

_FAINT = 0.28
_FLOOR = 1e-3  # a ratio is left out where the reference is this far below its own peak
_UNITY = Style(width=1.7, alpha=_FAINT)
_RATIO = Axis("ratio", Label("Ratio to the pinned reference"))


def compared(live: Description, pinned: Description, ratio: bool, unlike: str) -> Description:
    """Return the live figure with the pinned one's curves behind it, or divided by them.

    `unlike` says how the pinned settings differ.
    """
    if ratio:
        live = _marked(live)
    references = {panel.key: panel for panel in pinned.panels}

    def compare(panel: Panel) -> Panel:
        if panel.key not in references or panel.shade:
            return panel
        old = [curve for curve in references[panel.key].curves if not curve.guide]
        if ratio and panel.y.name != "weight":
            return _divided(panel, {curve.name: curve for curve in old})
        return replace(panel, curves=(*map(_faint, old), *panel.curves))

    # In print there are no notes, so the legend says what differs, if that is brief.
    printed = f"Pinned: {unlike}".replace("$", r"\$") if 0 < len(unlike) < 56 else ""
    entry = Entry("pinned", Label("Pinned", printed), _UNITY)
    notes = [f"Pinned: {unlike or 'the same settings'}."]
    notes += [
        type(note)(f"For the pinned reference: {note}")
        for note in pinned.notes
        if note not in live.notes
    ]
    if ratio:
        notes.append(f"Ratios are left out where the reference is below {_FLOOR:g} of its peak.")
    legend = (*(e for e in live.legend if not (ratio and e.key == "spectrum")), entry)
    return replace(live.with_panels(compare), legend=legend, notes=(*live.notes, *notes))


def _marked(live: Description) -> Description:
    """Give markers to the curves that are told apart by a tag at their peak. Ratios have none."""
    keys = dict.fromkeys(c.keys[0] for panel in live.panels for c in panel.curves if c.tag)
    markers = dict(zip(keys, itertools.cycle(MARKERS)))

    def mark(item: Any, key: str) -> Any:
        style = replace(item.style, marker=markers.get(key, item.style.marker))
        return replace(item, style=style)

    def in_panel(panel: Panel) -> Panel:
        return replace(
            panel, curves=tuple(mark(c, c.keys[0]) if c.tag else c for c in panel.curves)
        )

    return replace(live.with_panels(in_panel), legend=tuple(mark(e, e.key) for e in live.legend))


def _faint(curve: Curve) -> Curve:
    return replace(
        curve,
        name=f"pinned_{curve.name}",
        label=f"{curve.label} (pinned)",
        style=replace(curve.style, width=_UNITY.width, alpha=_FAINT, marker=""),
        keys=(*curve.keys, "pinned"),
        tag="",
    )


def _divided(panel: Panel, references: dict[str, Curve]) -> Panel:
    curves = []
    for curve in panel.curves:
        if not curve.guide and (old := references.get(curve.name)):
            below = np.interp(curve.x, old.x, old.y, left=0, right=0)
            usable = np.abs(below) > _FLOOR * np.abs(old.y).max()
            y = np.divide(curve.y, below, out=np.full(len(below), np.nan), where=usable)
            curves.append(replace(curve, name=f"ratio_{curve.name}", y=y, tag=""))
    empty = not any(np.isfinite(curve.y).any() for curve in curves)
    message = "The pinned reference is zero here" if empty else ""
    if not empty:
        ends = curves[0].x[[0, -1]]
        curves.insert(
            0, Curve("unity", "Pinned", ends, np.ones(2), _UNITY, ("pinned",), guide=True)
        )
    return replace(panel, y=_RATIO, curves=tuple(curves), backdrop=None, message=message)
