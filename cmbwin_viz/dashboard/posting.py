"""The way from any thread back to a visitor's page: in order, and one message an update."""

import asyncio
import functools
import logging
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import Context, ContextVar, copy_context
from typing import Any

import panel as pn
from bokeh.document.events import DocumentPatchedEvent
from panel.io.state import set_curdoc

Change = Callable[[], None]
Post = Callable[[Change], Any]

_log = logging.getLogger("cmbwin_viz")
_from_browser = ContextVar("from_browser", default=False)
_couriers: dict[Any, "_Courier"] = {}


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


def poster() -> Post | None:
    """Return a thread-safe way back to the event loop, or None if work is to be done at once.

    A change made from Python is drawn before the statement ends, so a cell's output is never stale.
    """
    if in_session():
        doc = pn.state.curdoc
        if doc not in _couriers:
            _couriers[doc] = _Courier(doc)
        return _couriers[doc].post
    if not _from_browser.get():
        return None
    with suppress(RuntimeError):  # a notebook's loop; what is posted to it counts as the browser's
        return functools.partial(
            asyncio.get_running_loop().call_soon_threadsafe, context=copy_context()
        )
    return None


def answer(change: Change) -> None:
    """Carry out an action from the browser, as one update."""
    if in_session() and (post := poster()):
        post(change)
    else:
        with from_browser(), pn.io.hold():
            change()


def in_turn(change: Change) -> None:
    """Make a change now, or on a server after those that are waiting, unless it is one of them."""
    if in_session() and not _from_browser.get():
        answer(change)
    else:
        change()


class _Courier:
    """Makes one visitor's changes in turn, under their document's lock.

    Bokeh's `add_next_tick_callback` only finds the loop: it can lose a callback that a thread adds
    just as a hold ends. Nothing runs before the page has loaded, as Panel drops changes until then.
    """

    def __init__(self, doc: Any) -> None:
        self._doc = doc
        self._changes: deque[Change] = deque()
        self._loop: Future[asyncio.AbstractEventLoop] = Future()
        pn.state.onload(lambda: doc.add_next_tick_callback(self._open))
        pn.state.on_session_destroyed(self._close)

    def _close(self, session_context: object) -> None:
        _couriers.pop(self._doc, None)

    async def _open(self) -> None:
        self._loop.set_result(asyncio.get_running_loop())

    def post(self, change: Change) -> None:
        locked = self._doc.session_context.with_locked_document
        self._changes.append(change)
        self._loop.add_done_callback(
            lambda loop: Context().run(
                asyncio.run_coroutine_threadsafe, locked(self._deliver), loop.result()
            )
        )

    async def _deliver(self, doc: Any) -> None:
        try:
            with set_curdoc(doc), from_browser():
                await _in_one_message(doc, self._changes.popleft())
        except Exception:
            _log.exception("An update failed")


async def _in_one_message(doc: Any, change: Change) -> None:
    if tuple(map(int, pn.__version__.split(".")[:2])) >= (1, 11):
        with pn.io.hold():
            return change()
    # Older Panels queue a message behind a busy socket, and can then forget to send it.
    doc.hold("combine")
    try:
        change()
    finally:
        held = doc.callbacks._held_events
        patches = [event for event in held if isinstance(event, DocumentPatchedEvent)]
        held[:] = [event for event in held if not isinstance(event, DocumentPatchedEvent)]
        doc.unhold()
        for connection in list(doc.session_context.session._subscribed_connections):
            if patches:
                message = connection.protocol.create("PATCH-DOC", patches)
                await connection._socket.send_message(message)
