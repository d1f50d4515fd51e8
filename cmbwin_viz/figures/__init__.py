"""A module per page: settings in, a description out. Nothing here draws."""

import difflib
import importlib
import math
from collections.abc import Iterator
from dataclasses import replace

from ..settings.attachments import Attachment
from ..settings.declared import DECLARED, named
from ..settings.experiment import gaussian_of
from ..settings.model import PRESENTATION, Settings
from ..settings.widths import SHAPE
from .common import figures
from .description import Caution, Description, Label, Page, Panel
from .limits import framed
from .pinning import compared


def page_of(s: Settings) -> Page:
    """Return the recipe of the page in view."""
    return importlib.import_module(f"{__name__}.{s.page.replace('-', '_')}").PAGE


def controls(s: Settings) -> list[str]:
    """Return the settings that change the page in view, given the others."""
    wanted = set(page_of(s).reads(s))
    return [name for name, p in DECLARED.items() if name in wanted and p.metadata["when"](s)]


def _differences(s: Settings, reference: Settings) -> str:
    def worded(of: Settings, name: str) -> str:
        value, declared = getattr(of, name), DECLARED[name]
        if isinstance(value, float):
            return figures(value, ".5g") + declared.metadata["unit"]
        return getattr(value, "name", "auto" if value is None else str(value).lower())

    def content(of: Settings, name: str) -> object:
        value = getattr(of, name)
        if isinstance(value, Attachment):
            return value.digest or getattr(value.value, "fingerprint", value.value)
        return float(f"{value:.12g}") if isinstance(value, float) else value

    # The two widths say it all, but the ellipticity is briefer where only that has moved.
    left_out, words = set(named(role="derived")), []
    if math.isclose(gaussian_of(s).sigma_rms, gaussian_of(reference).sigma_rms):
        left_out = set(SHAPE) - {"ellipticity"}
    for name in controls(reference):
        if name not in left_out and content(s, name) != content(reference, name):
            word = worded(reference, name)
            alike = word == worded(s, name) and name in named(role="file")
            words.append(f"{DECLARED[name].label} = {'another ' * alike}{word}")
    return ", ".join(words)


def describe(s: Settings) -> Description:
    """Compute the page in view, with its pinned reference, hidden curves, limits and zoom."""
    page = page_of(s)
    description = page.describe(s)
    if s.pinned and page.pinnable:
        reference = s.pinned.copy()
        reference._store({name: getattr(s, name) for name in PRESENTATION})
        unlike = _differences(s, reference)
        description = compared(description, page.describe(reference), s.ratio, unlike)
    hidden, zoom = set(s.hidden), dict(s.zoom)

    def finish(panel: Panel) -> Panel:
        curves = (
            c if hidden.isdisjoint(c.keys) else replace(c, visible=False) for c in panel.curves
        )
        backdrop = None if "spectrum" in hidden else panel.backdrop
        return framed(replace(panel, curves=tuple(curves), backdrop=backdrop), zoom)

    legend = tuple(replace(entry, visible=entry.key not in hidden) for entry in description.legend)
    notes = (*description.notes, *map(Caution, _slips(s, description)))
    return replace(description.with_panels(finish), legend=legend, notes=notes)


def _slips(s: Settings, description: Description) -> Iterator[str]:
    """Point out what looks mistyped. Other unknown keys may belong to other pages."""
    entries, panels = [e.key for e in description.legend], [p.key for p in description.panels]
    wanted = (
        ("hidden", s.hidden, entries),
        ("zoom", dict(s.zoom), panels),
        ("panel", [s.panel], panels),
    )
    for name, keys, known in wanted:
        for key in set(keys) - set(known):
            if near := difflib.get_close_matches(key, known, 1, 0.85):
                yield f"This figure has no {key!r} for {name}; did you mean {near[0]!r}?"
    if s.ratio and not s.pinned:
        yield "The ratio view needs a pinned reference."


def for_print(description: Description, s: Settings) -> Description:
    """Keep the panel and the titles that an image is to have, and the legend for them."""
    if chosen := [panel for panel in description.panels if panel.key == s.panel]:
        keys = {key for curve in chosen[0].curves for key in curve.keys}
        keys |= {"spectrum"} if chosen[0].backdrop else set()
        shade = chosen[0].shade and replace(chosen[0].shade, bar=True)
        legend = tuple(entry for entry in description.legend if entry.key in keys)
        description = replace(
            description, rows=((replace(chosen[0], shade=shade),),), legend=legend
        )

    def untitled(panel: Panel) -> Panel:
        return replace(panel, title=Label("" if chosen else panel.short_title))

    return description if s.titles else description.with_panels(untitled)
