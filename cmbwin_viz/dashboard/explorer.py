"""The dashboard for a notebook cell or a Panel layout."""

from typing import Any

import numpy as np
import panel as pn

from ..render.figure import Figure
from ..settings.declared import DECLARED
from ..settings.model import Settings
from .controller import Controller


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
        _load_panel_into_notebook()
        chosen = Settings(**settings, **({"page": page} if page else {}))
        self._controller = Controller(
            chosen, tabs=not page if tabs is None else tabs, height=height
        )
        self._controller.start()

    def __panel__(self) -> pn.viewable.Viewable:
        return self._controller.frame

    @property
    def settings(self) -> Settings:
        """The live settings: changing them moves the controls, and the controls change them."""
        return self._controller.settings

    @property
    def figure(self) -> Figure:
        """The figure for the present settings, to save or to draw on."""
        return self._controller.figure_maker()()

    @property
    def data(self) -> dict[str, np.ndarray]:
        """The plotted numbers for the present settings, by name."""
        return self.figure.data

    def __getattr__(self, name: str) -> Any:
        if name in DECLARED:
            return getattr(self.settings, name)
        raise AttributeError(f"an Explorer has no attribute or setting {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or name == "name":
            super().__setattr__(name, value)
        else:
            setattr(self.settings, name, value)


def _load_panel_into_notebook() -> None:
    """Spare a notebook's user the call to pn.extension(). Inline, it needs no other host."""
    try:
        from IPython import get_ipython
    except ImportError:
        return
    if hasattr(get_ipython(), "kernel") and not pn.extension._loaded:
        pn.extension(inline=True)
