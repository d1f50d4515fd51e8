"""The Panel pane that keeps live plots in step with a description."""

from typing import TYPE_CHECKING, Any, ClassVar

from bokeh.models import Column
from panel.pane.base import Pane

from ..figures.description import Description

if TYPE_CHECKING:
    from .live import LivePlot


class Screen(Pane):
    """Shows a description. Bokeh models cannot be shared, so each view of it has its own plots."""

    priority: ClassVar[float | bool | None] = False  # never chosen by pn.panel
    _updates: ClassVar[bool] = True

    def __init__(self, **params: Any) -> None:
        self._plots: dict[str, LivePlot] = {}
        self._spare: LivePlot | None = None
        self._held = False
        super().__init__(None, margin=0, **params)

    @classmethod
    def applies(cls, object: Any) -> bool:
        return object is None or isinstance(object, Description)

    def prepare(self, description: Description) -> None:
        """Build ahead any new plots that the description needs. Safe outside the event loop."""
        from .live import LivePlot, structure  # HoloViews loads here, while the page already does

        built = [*self._plots.values(), self._spare]
        if structure(description) not in [plot.structure for plot in built if plot]:
            self._spare = LivePlot(description)

    def hold(self, held: bool) -> None:
        """Say whether the next descriptions come from a drag, during which axes keep still."""
        self._held = held

    def release(self) -> None:
        """End a drag, and fit the axes to the data again."""
        self._held = False
        self.param.trigger("object")

    def rebuild(self) -> None:
        """Replace the plots with new ones."""
        self._plots.clear()
        self.param.trigger("object")

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = Column()
        ref = (root or model).ref["id"]
        self._update(ref, model)
        self._models[ref] = (model, parent)
        return model

    def _update(self, ref: str, model: Any) -> None:
        if self.object is None:
            return
        from .live import LivePlot, structure

        plot, wanted = self._plots.get(ref), structure(self.object)
        if plot and plot.structure == wanted:
            plot.update(self.object, self._held)
            return
        spare, self._spare = self._spare, None
        self._plots[ref] = plot = (
            spare if spare and spare.structure == wanted else LivePlot(self.object)
        )
        plot.update(self.object)
        model.children = [plot.layout]

    def _cleanup(self, root: Any = None) -> None:
        if root is not None:
            self._plots.pop(root.ref["id"], None)
        super()._cleanup(root)
