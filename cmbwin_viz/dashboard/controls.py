"""Which controls to show, and their values, derived from the settings' declarations."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import param

from ..figures import controls, page_of
from ..figures.common import preset_of
from ..figures.description import Panel
from ..settings import experiment, text
from ..settings.attachments import Attachment, MissingFile
from ..settings.declared import DECLARED, named
from ..settings.model import Settings

_BESIDE_SKETCH = ("fwhm_arcmin", "axis_ratio")


def _choices(s: Settings, name: str, uploads: Mapping[str, Attachment]) -> list[tuple[str, str]]:
    options = dict(DECLARED[name].metadata["options"])
    if name == "beam" and preset_of(s):
        del options["gaussian"]  # moving a width makes one
    for file in (uploads.get(name), getattr(s, name)):
        if isinstance(file, Attachment):
            options[file.token] = file.name + " (needed)" * file.missing
    return list(options.items())


def _slider_span(s: Settings, name: str) -> tuple[float, float]:
    low, high = DECLARED[name].get_soft_bounds()
    if name in experiment.COUNTED:
        with suppress(MissingFile):
            high = experiment.highest(s, name)
            if name in ("ell", "lmax"):
                reach = experiment.beam_of(s).default_lmax * (0.6 if name == "ell" else 2)
                high = min(high, max(1000, 1000 * -(-reach // 1000)))
    return low, high


def _basics(name: str) -> dict[str, Any]:
    declared = DECLARED[name]
    group = declared.metadata["group"]
    return {"name": name, "label": declared.label, "help": declared.doc, "group": group}


def _control(s: Settings, name: str, uploads: Mapping[str, Attachment]) -> dict[str, Any]:
    declared = DECLARED[name]
    group, unit, role = (declared.metadata[key] for key in ("group", "unit", "role"))
    control = _basics(name)
    if declared.metadata["options"]:
        kind = "source" if role == "file" else "select"
        return control | {"kind": kind, "options": _choices(s, name, uploads)}
    if isinstance(declared, param.Boolean):
        return control | {"kind": "button" if role == "button" else "switch"}
    kind = "box" if name in _BESIDE_SKETCH or group == "Export" else "slider"
    return control | {"kind": kind, "unit": unit, "step": declared.step, "log": role == "log"}


def describe_controls(
    s: Settings, uploads: Mapping[str, Attachment], panels: Sequence[Panel] = ()
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Return the controls of the page in view, and their status: what changes more often."""
    names = [*controls(s), *named(group="Export")]
    shown = [_control(s, name, uploads) for name in names if name != "panel"]
    offered = {"": "All"} | {panel.key: panel.key.capitalize() for panel in panels}
    menu = {"kind": "select", "options": list(offered.items())}
    shown += [_basics("panel") | menu] * (len(panels) > 1)
    if "pixels" in names:  # the whole matrix is a download
        names.append("method")
        shown.append(_control(s, "method", uploads) | {"group": "Export", "label": "Matrix by"})
    spans = {c["name"]: _slider_span(s, c["name"]) for c in shown if c["kind"] == "slider"}
    # A slider with one position, as the modulation of a two-beam chop, would change nothing.
    shown = [c for c in shown if len(set(spans.get(c["name"], (0, 1)))) > 1]

    values = {name: getattr(s, name) for name in names}
    values |= {k: v.token for k, v in values.items() if isinstance(v, Attachment)}
    values["beam"] = preset_of(s) or values.get("beam")
    values["panel"] = s.panel if s.panel in offered else ""
    automatic = {name: 0 for name in spans if values[name] is None}
    for name in spans.keys() & experiment.COUNTED:
        with suppress(MissingFile):
            (automatic if name in automatic else values)[name] = experiment.counted(s, name)
    status = {
        "page": s.page,
        "values": values,
        "spans": spans,
        "asides": {"ellipticity": f"ratio {s.axis_ratio:.3f}"},
        "automatic": automatic,
        "pinnable": page_of(s).pinnable,
        "pinned": s.pinned is not None,
        "ratio": s.ratio,
        "matrix": "pixels" in names,
        "query": text.to_query(s),
    }
    return shown, status
