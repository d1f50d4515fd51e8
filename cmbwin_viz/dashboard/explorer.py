"""The live dashboard: it watches the settings, computes in a thread, and redraws."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
import param

from ..figures import page_of
from ..figures.description import Panel
from ..render.figure import Figure
from ..render.screen import Screen
from ..settings.attachments import MissingFile
from ..settings.declared import DECLARED, PAGES
from ..settings.experiment import UnsettledFile
from ..settings.model import Settings
from . import markup
from .actions import Actions
from .controls import describe_controls
from .frame import Frame
from .runner import Job, Runner, as_one_update, from_browser, in_session


class Explorer(pn.viewable.Viewer):
    """The live dashboard, for a notebook cell or a Panel layout.

    Parameters
    ----------
    page
        Show this page alone. By default every page is offered, starting at "windows".
    tabs
        Offer the other pages, or not, whatever `page` is.
    height
        The dashboard's height in pixels.
    **settings
        Any of the settings. Each is also an attribute: `explorer.dec_deg = -50` moves the slider.
    """

    def __init__(
        self,
        page: str | None = None,
        *,
        tabs: bool | None = None,
        height: int = 720,
        **settings: Any,
    ) -> None:
        super().__init__()
        self._build(Settings(**settings, **({"page": page} if page else {})), height=height)
        if page is None if tabs is None else tabs:
            self._frame.tabs = json.dumps(list(PAGES.items()))
        if not in_session():
            _load_panel_into_notebook()
        self._start()

    def _build(self, settings: Settings, **frame: Any) -> None:
        self._settings = settings
        self._drawn: Figure | None = None
        self._seen = 0
        self._screen = Screen()
        self._frame = Frame(
            self._act, plot=self._screen, sizing_mode="stretch_width", margin=0, **frame
        )
        self._drawing = Runner(self._show_busy, latest_only=True)
        self._chores = Runner(self._show_busy)
        self._typesetting = Runner(lambda: None, latest_only=True)
        self._actions = Actions(self)

    def _start(self) -> None:
        self.settings.param.watch(self._redraw, list(DECLARED))
        if in_session():
            pn.state.on_session_destroyed(lambda _: self._stop())
        self._redraw()

    def _stop(self) -> None:
        self._drawing.cancel()
        self._chores.cancel()

    def __panel__(self) -> Frame:
        return self._frame

    @property
    def settings(self) -> Settings:
        """The live settings: changing them moves the controls, and the controls change them."""
        return self._settings

    @property
    def figure(self) -> Figure:
        """The figure for the present settings, to save or to draw on."""
        return self._figure_maker()()

    @property
    def data(self) -> dict[str, np.ndarray]:
        """The plotted numbers for the present settings, by name."""
        return self.figure.data

    def __getattr__(self, name: str) -> Any:
        if name in DECLARED:
            return getattr(self._settings, name)
        raise AttributeError(f"an Explorer has no attribute or setting {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or name == "name":
            super().__setattr__(name, value)
        else:
            setattr(self._settings, name, value)

    def _act(self, message: dict[str, Any]) -> None:
        """Carry out an action from the browser."""

        def act() -> None:
            self._seen = message.pop("serial", self._seen)
            try:
                getattr(self._actions, f"on_{message.pop('action')}")(**message)
            except ValueError as error:
                self._complain(error)
            if json.loads(self._frame.status).get("seen") != self._seen:
                self._show_controls()

        with from_browser():
            as_one_update(act)

    def _resend(self) -> None:
        """Send the whole page again, to a notebook that missed changes while it was drawing."""
        texts = [name for name, p in Frame.param.objects(False).items() if type(p) is param.String]
        self._frame.param.update({n: t + " " for n in texts if n != "name" and (t := getattr(self._frame, n))})
        self._screen.rebuild()

    def _figure_maker(self) -> Callable[[], Figure]:
        """Return what gives the present figure, in any thread, computing it only if need be."""
        drawn, settings = self._drawn, self.settings.copy()
        if drawn and drawn._settings._values() == settings._values():
            return lambda: drawn
        return lambda: Figure(settings)

    def _drawer(self) -> Callable[[], tuple[Figure, dict[str, str]]]:
        make = self._figure_maker()

        def draw() -> tuple[Figure, dict[str, str]]:
            figure = make()
            self._screen.prepare(figure._description)
            return figure, markup.around(figure._settings, figure._description)

        return draw

    def _redraw(self, *_: object) -> None:
        self._drawing.submit(Job("Computing", self._drawer(), self._show, self._failed))
        self._show_controls()

    def _show(self, result: tuple[Figure, dict[str, str]]) -> None:
        before, (self._drawn, regions) = self._drawn, result
        self._screen.object = self._drawn._description
        self._frame.param.update(**regions)
        if before is None or before._settings.page != self._drawn._settings.page:
            tex, self._frame.equation = page_of(self._drawn._settings).equation, ""
            job = Job(
                "Typesetting", lambda: markup.equation(tex), self._set_equation, self._complain
            )
            self._typesetting.submit(job)

    def _set_equation(self, picture: str) -> None:
        self._frame.equation = picture

    def _shown_panels(self, key: str | None = None) -> list[Panel]:
        panels = self._drawn._description.panels if self._drawn else []
        return [panel for panel in panels if key in (None, panel.key)]

    def _failed(self, error: Exception) -> None:
        if not isinstance(error, MissingFile):
            self._go_back()
        self._complain(error)

    def _go_back(self) -> None:
        """Return to the settings of the plot on screen."""
        if self._drawn:
            self.settings._store(self._drawn._settings._values())

    def _cancel(self) -> None:
        interrupted = self._drawing.current is not None
        self._stop()
        if interrupted:
            self._go_back()
        self._show_busy()

    def _show_controls(self) -> None:
        controls, status = describe_controls(self.settings, self._actions.uploads)
        status["seen"] = self._seen
        self._frame.param.update(inputs=json.dumps(controls), status=json.dumps(status))

    def _show_busy(self) -> None:
        jobs = [runner.current for runner in (self._chores, self._drawing)]
        running = [(job.label, job.fraction) for job in jobs if job]
        if (fraction := self._actions.uploading) is not None:
            running = [("Uploading", fraction)]
        self._frame.busy = json.dumps(running[0]) if running else ""

    def _tell(self, lines: list[str], kind: str = "error", **extra: Any) -> None:
        """Show a message, or with no lines take the last one away."""
        message = {"kind": kind, "lines": lines, "seen": self._seen, **extra}
        self._frame.message = json.dumps(message) if lines else ""

    def _complain(self, error: Exception) -> None:
        if isinstance(error, UnsettledFile):
            options = DECLARED[error.setting].metadata["options"]
            choices = [option for option in options.items() if option[0] != "auto"]
            self._tell([str(error)], name=error.setting, choices=choices)
        elif isinstance(error, MissingFile):
            earlier = json.loads(self._frame.message or "{}").get("lines", [])
            line = f"Not drawn: {error}. Upload it, or choose another in its place."
            self._tell([*(text for text in earlier if text.startswith("Ignored")), line], "missing")
        elif isinstance(error, ValueError):
            self._tell([str(error)])
        else:
            self._tell([f"That failed: {type(error).__name__}: {error}"])
        self._show_controls()


def _load_panel_into_notebook() -> None:
    """Spare a notebook's user the call to pn.extension(). Inline, it needs no other host."""
    try:
        from IPython import get_ipython
    except ImportError:
        return
    if hasattr(get_ipython(), "kernel") and not pn.extension._loaded:
        pn.extension(inline=True)
