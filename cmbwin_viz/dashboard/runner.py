"""Run slow work in a thread, so that no visitor's page waits for it."""

import asyncio
import functools
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from ..compute import progress

# A job younger than this is left to finish even when it is stale, so that plots follow a drag.
_PATIENCE_S = 0.8
_REPORT_EVERY_S = 0.3

Post = Callable[[Callable[[], None]], Any]
_log = logging.getLogger("cmbwin_viz")


_from_browser = ContextVar("from_browser", default=False)


@contextmanager
def from_browser() -> Iterator[None]:
    """Mark what follows as the answer to an action in the browser."""
    token = _from_browser.set(True)
    try:
        yield
    finally:
        _from_browser.reset(token)


def in_session() -> bool:
    """Say whether this code runs for a visitor of a server."""
    return pn.state.curdoc is not None and pn.state.curdoc.session_context is not None


def as_one_update(callback: Callable[[], None]) -> None:
    """Run what changes the page, and send its changes together."""

    def held() -> None:
        with pn.io.hold():
            callback()

    # Panel drops the changes that are made while a browser is still drawing the page.
    if in_session() and not pn.state.loaded:
        pn.state.onload(held)
    else:
        held()


def poster() -> Post | None:
    """Return a thread-safe way back to the event loop, or None if work is to be done at once.

    A change made from Python is drawn before the statement ends, so a cell's output is never stale.
    """
    if in_session() and (doc := pn.state.curdoc):

        def post(callback: Callable[[], None]) -> None:
            def on_loop() -> None:
                with set_curdoc(doc):
                    as_one_update(callback)

            doc.add_next_tick_callback(on_loop)

        return post
    if not _from_browser.get():
        return None
    with suppress(RuntimeError):  # a notebook's loop; what is posted to it counts as the browser's
        return functools.partial(
            asyncio.get_running_loop().call_soon_threadsafe, context=copy_context()
        )
    return None


@dataclass
class Job:
    """Work for a thread, and what to do back on the event loop with its result or its error."""

    label: str
    work: Callable[[], Any]
    done: Callable[[Any], None]
    failed: Callable[[Exception], None]
    post: Post | None = field(default_factory=poster)
    stale: bool = False
    cancelled: bool = False
    fraction: float = -1.0  # until the work reports


class Runner:
    """Runs jobs one at a time. With `latest_only`, a new job supersedes those before it."""

    def __init__(self, on_change: Callable[[], None], *, latest_only: bool = False) -> None:
        self._on_change, self._latest_only = on_change, latest_only
        self._waiting: deque[Job] = deque()
        self.current: Job | None = None

    def submit(self, job: Job) -> None:
        """Start the job when it is its turn. One with nowhere to post to is done at once."""
        if self._latest_only:
            self._waiting.clear()
            if self.current:
                self.current.stale = True
        if job.post is None:
            self.cancel()
        self._waiting.append(job)
        self._start_next()

    def cancel(self) -> None:
        """Drop every job. The running one stops when it next reports progress."""
        self._waiting.clear()
        if self.current:
            self.current.cancelled = True
            self.current = None

    def _start_next(self) -> None:
        if self.current is None and self._waiting:
            self.current = job = self._waiting.popleft()
            if job.post is None:
                self._run(job)
            else:
                threading.Thread(target=self._run, args=(job,), daemon=True).start()
        self._on_change()

    def _run(self, job: Job) -> None:
        started = reported = time.monotonic()

        def post(callback: Callable[[], None]) -> None:
            if job.post is None:
                return callback()
            try:
                job.post(callback)
            except (RuntimeError, AttributeError):  # the session or its loop has gone
                job.cancelled = True

        def listen(fraction: float) -> None:
            nonlocal reported
            now = time.monotonic()
            if job.cancelled or (job.stale and now - started > _PATIENCE_S):
                raise progress.Cancelled
            if now - reported > _REPORT_EVERY_S:
                reported, job.fraction = now, fraction
                post(self._on_change)

        try:
            with progress.watch(listen):
                outcome = job.done, job.work()
        except progress.Cancelled:
            outcome = (lambda _: None), None
        except Exception as error:
            if not isinstance(error, ValueError | MemoryError):
                _log.exception("%s failed", job.label)
            outcome = job.failed, error
        post(lambda: self._finish(job, *outcome))

    def _finish(self, job: Job, handle: Callable[[Any], None], result: Any) -> None:
        if job.cancelled:
            return
        try:
            if not (job.stale and isinstance(result, Exception)):
                handle(result)
        finally:
            self.current = None
            self._start_next()
