"""Settings as text: what differs from the defaults, as a link's query or as Python."""

import math
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

from .attachments import Attachment
from .declared import DECLARED, DEFAULTS, Declared
from .experiment import gaussian_of
from .widths import SHAPE, WIDTHS, reshaped

# In a pinned reference: start from the defaults, not from the figure's own settings.
FROM_DEFAULTS = "defaults"


def _shortest_shape(s: Declared) -> dict[str, float]:
    """Return the briefest settings that give this Gaussian from the default one."""
    start, wanted = gaussian_of(Declared()), gaussian_of(s)
    ways = [{name: getattr(s, name) for name in WIDTHS}]
    ways += [{}, *({name: getattr(s, name)} for name in SHAPE)]
    for size in ("fwhm_deg", "fwhm_arcmin"):
        ways += [
            {n: getattr(s, n) for n in (size, shape)} for shape in ("axis_ratio", "ellipticity")
        ]
    rounded = [{name: float(f"{value:.14g}") for name, value in way.items()} for way in ways]
    for way in sorted(
        rounded, key=lambda way: (sum(len(repr(v)) > 12 for v in way.values()), len(way))
    ):
        try:
            beam, notices = reshaped(start, way) if way else (start, [])
        except ValueError:
            continue
        pairs = zip(beam.sigmas, wanted.sigmas, strict=True)
        if not notices and all(math.isclose(a, b, rel_tol=1e-15) for a, b in pairs):
            return way
    return ways[0]


def changed(s: Declared) -> dict[str, Any]:
    """Return the settings that differ from the defaults, as plain values that `update` accepts."""
    values = {}
    for name in DECLARED:
        value = getattr(s, name)
        if name == SHAPE[0] and s.beam == "gaussian":
            values.update(_shortest_shape(s))
        if name in SHAPE or value == DEFAULTS[name]:
            continue
        if isinstance(value, Attachment):
            value = value.token
        elif name == "pinned":
            value = {FROM_DEFAULTS: True} | changed(value)
        elif name == "hidden":
            value = list(value)
        elif name == "zoom":
            value = {panel: list(box) for panel, box in value}
        values[name] = value
    return values


def stored(s: Declared) -> dict[str, Any]:
    """Return what a file keeps: the page, and whatever else differs from the defaults."""
    return {"page": s.page} | changed(s)


def as_text(name: str, value: Any) -> str:
    """Return one of the values of `changed` as a link or a command line writes it."""
    if name == "pinned":
        return _query(value).replace(f"{FROM_DEFAULTS}=true", FROM_DEFAULTS, 1)
    if name == "zoom":
        return ";".join(f"{panel}:{as_text('', box)}" for panel, box in value.items())
    if isinstance(value, list | tuple):
        return ",".join(as_text("", item) for item in value)
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _query(values: dict[str, Any]) -> str:
    return urlencode({k: as_text(k, v) for k, v in values.items()}, safe=",:@", quote_via=quote)


def to_query(s: Declared) -> str:
    """Return the part of a link after the question mark."""
    return _query(changed(s))


def from_query(query: str) -> dict[str, str]:
    """Return the unchecked names and values in a link's query."""
    return dict(parse_qsl(query, keep_blank_values=True))


def to_python(s: Declared) -> str:
    """Return a script that remakes the figure. Every value is written as a literal."""
    values = {name: value for name, value in changed(s).items() if name != "page"}
    arguments = [repr(s.page), *(f"{name}={value!r}" for name, value in values.items())]
    call = ", ".join(arguments)
    if len(call) > 70:
        call = "".join(f"\n    {argument}," for argument in arguments) + "\n"
    needs = [
        f"# Needs {a.name!r} in the working folder. The mark after @ checks its contents.\n"
        if a.value is None
        else f"# {a.name!r} was an object in Python: put it in place of {a.token!r}.\n"
        for a in attachments_of(s)
    ]
    lines = f"fig = cw.figure({call})\nfig.save({f'{s.page}.pdf'!r})\n"
    return "import cmbwin_viz as cw\n\n" + "".join(dict.fromkeys(needs)) + lines


def attachments_of(s: Declared) -> list[Attachment]:
    """Return the files and objects that the settings and their pinned reference use."""
    own = [value for name in DECLARED if isinstance(value := getattr(s, name), Attachment)]
    return own + (attachments_of(s.pinned) if s.pinned else [])


def allowed(name: str) -> str:
    """Say which values a setting takes, for help texts."""
    declared = DECLARED[name]
    if options := declared.metadata["options"]:
        return "One of " + ", ".join(
            [*options, *["or a file"] * (declared.metadata["role"] == "file")]
        )
    if bounds := getattr(declared, "bounds", None):
        return f"From {bounds[0]:.4g} to {bounds[1]:g} {declared.metadata['unit']}".strip().replace(
            "e+0", "e"
        )
    return "True or false" if isinstance(declared.default, bool) else "Text"


def default(name: str) -> str:
    """Say what a setting's default is, for help texts."""
    value = DEFAULTS[name]
    if value in (None, (), ""):
        return "auto" if hasattr(DECLARED[name], "bounds") else "none"
    return f"{value:.6g}" if isinstance(value, float) else as_text(name, value)
