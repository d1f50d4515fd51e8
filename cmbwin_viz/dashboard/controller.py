"""One visitor's dashboard at work: it watches the settings, computes in a thread, and redraws."""

import json
from collections.abc import Callable
from typing import Any

import panel as pn

from ..figures import page_of
from ..figures.description import Panel
from ..render.figure import Figure
from ..render.screen import Screen
from ..settings.attachments import MissingFile
from ..settings.declared import DECLARED, PAGES
from ..settings.experiment import UnsettledFile
from ..settings.model import Settings
from ..settings.text import attachments_of
from . import markup
from .controls import describe_controls
from .file_actions import FileActions
from .frame import Frame
from .posting import answer, in_session, in_turn
from .runner import Job, Runner


class Controller:
    """Joins settings to a frame. `start` draws the first plot."""

    def __init__(self, settings: Settings, *, tabs: bool, **frame: Any) -> None:
        self.settings, self.screen = settings, Screen()
        pages = json.dumps(list(PAGES.items()) if tabs else [])
        self.frame = Frame(
            self._act, plot=self.screen, tabs=pages, sizing_mode="stretch_width", margin=0, **frame
        )
        self.actions = FileActions(self)
        self.chores = Runner(self.show_status)
        self._drawing = Runner(self.show_status, latest_only=True)
        self._typesetting = Runner(lambda: None, latest_only=True)
        self._drawn: Figure | None = None
        self._seen = 0  # the serial number of the browser's last action
        self._quiet = False

    def start(self) -> None:
        """Draw the present settings, and follow them from now on."""
        self.settings.param.watch(lambda *_: in_turn(self._redraw), list(DECLARED))
        if in_session():
            pn.state.on_session_destroyed(lambda _: self._stop())
        self._redraw()

    def _stop(self) -> None:
        self._drawing.cancel()
        self.chores.cancel()

    def cancel(self) -> None:
        """Drop the work in hand, and return to the settings of the plot on screen."""
        interrupted = self._drawing.current is not None
        self._stop()
        if interrupted:
            self._go_back()

    def _go_back(self) -> None:
        if self._drawn:
            self.settings._store(self._drawn._settings._values())

    def _act(self, message: dict[str, Any]) -> None:
        """Carry out an action from the browser."""

        def act() -> None:
            self._seen = message.pop("serial", self._seen)
            # A slider's answer travels with its plot. An earlier one would only delay that.
            self._quiet = bool(message.get("held"))
            try:
                getattr(self.actions, f"on_{message.pop('action')}")(**message)
            except ValueError as error:
                self.complain(error)
            finally:
                quiet, self._quiet = self._quiet, False
            if not (quiet and self._drawing.current):
                self.show_status()

        answer(act)

    def figure_maker(self) -> Callable[[], Figure]:
        """Return what gives the present figure, in any thread, computing it only if need be."""
        drawn, settings = self._drawn, self.settings.copy()
        if drawn and drawn._settings._values() == settings._values():
            return lambda: drawn
        return lambda: Figure(settings)

    def shown_panels(self, key: str | None = None) -> list[Panel]:
        """Return the panels on screen, or those with this key."""
        panels = self._drawn._description.panels if self._drawn else []
        return [panel for panel in panels if key in (None, panel.key)]

    def _redraw(self) -> None:
        make = self.figure_maker()

        def draw() -> tuple[Figure, dict[str, str]]:
            figure = make()
            self.screen.prepare(figure._description)
            return figure, markup.around(figure._settings, figure._description)

        self._drawing.submit(Job("Computing", draw, self._show, self._failed))

    def _show(self, result: tuple[Figure, dict[str, str]]) -> None:
        before, (self._drawn, regions) = self._drawn, result
        self.screen.object = self._drawn._description
        self.frame.param.update(**regions)
        if before is None or before._settings.page != self._drawn._settings.page:
            tex, self.frame.equation = page_of(self._drawn._settings).equation, ""
            job = Job(
                "Typesetting", lambda: markup.equation(tex), self._show_equation, self.complain
            )
            self._typesetting.submit(job)

    def _show_equation(self, picture: str) -> None:
        self.frame.equation = picture

    def _failed(self, error: Exception) -> None:
        if not isinstance(error, MissingFile):
            self._go_back()
        self.complain(error)

    def show_status(self) -> None:
        """Bring the controls up to date, and say what is running."""
        if self._quiet:
            return
        controls, status = describe_controls(
            self.settings, self.actions.uploads, self.shown_panels()
        )
        jobs = [runner.current for runner in (self.chores, self._drawing)]
        running = self.actions.under_way + [(job.label, job.fraction) for job in jobs if job]
        self.frame.param.update(
            inputs=json.dumps(controls),
            status=json.dumps(status | {"seen": self._seen}),
            busy=json.dumps(running[0]) if running else "",
        )

    def tell(self, lines: list[str], kind: str = "error", **extra: Any) -> None:
        """Show a message, or with no lines take the last one away."""
        message = {"kind": kind, "lines": lines, "seen": self._seen, **extra}
        self.frame.message = json.dumps(message) if lines else ""

    def complain(self, error: Exception) -> None:
        """Show an error, with what the user can do about it."""
        if isinstance(error, UnsettledFile):
            options = DECLARED[error.setting].metadata["options"]
            choices = [option for option in options.items() if option[0] != "auto"]
            self.tell(
                [str(error).rpartition("; give ")[0] + ". Which is it?"],
                name=error.setting,
                choices=choices,
            )
        elif isinstance(error, MissingFile):
            earlier = json.loads(self.frame.message or "{}").get("lines", [])
            line = f"Not drawn: {error}. Upload it with “File…”, or choose another in its place."
            if (pin := self.settings.pinned) and any(a.missing for a in attachments_of(pin)):
                line += " The pinned reference lacks a file too: upload that, or press “Unpin”."
            self.tell([*(text for text in earlier if text.startswith("Ignored")), line], "missing")
        elif isinstance(error, ValueError):
            self.tell([str(error)])
        else:
            self.tell([f"That failed: {type(error).__name__}: {error}"])
