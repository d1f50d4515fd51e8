"""The dashboard as a whole browser page, with its settings in the address."""

import json
from collections.abc import Mapping
from urllib.parse import urlencode

import panel as pn

from ..settings.attachments import Attachment
from ..settings.declared import PAGES
from ..settings.model import Settings
from .explorer import Explorer
from .frame import Frame

TITLE = "cmbwin-viz"


class _Visit(Explorer):
    def __init__(self, query: str, files: Mapping[str, Attachment]) -> None:
        pn.viewable.Viewer.__init__(self)
        tabs = json.dumps(list(PAGES.items()))
        self._build(Settings(), whole_page=True, tabs=tabs, styles={"height": "100dvh"})
        self._actions.uploads |= files
        self._actions.on_link(query)
        self._start()


def create(files: Mapping[str, Attachment] | None = None) -> Frame:
    """Return a new visitor's dashboard, set from the address that they opened.

    `files` are those that whoever started the server offers to every visitor.
    """
    arguments = [
        (name, value) for name, values in pn.state.session_args.items() for value in values
    ]
    return _Visit(urlencode(arguments), files or {}).__panel__()
