"""The Panel component that holds the controls, the plots and the words around them."""

from collections.abc import Callable
from importlib import resources
from typing import Any, ClassVar

import param
from panel.custom import Child, JSComponent


def _static(*names: str) -> str:
    folder = resources.files(__package__) / "static"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


class Frame(JSComponent):
    """The dashboard's page. It holds no state of its own: it shows these, and reports actions.

    It uses the browser's own inputs. A change to a Bokeh widget or a Panel pane lays out the whole
    page again and repaints every plot, and reaches Python only after a fixed delay.
    """

    plot = Child()
    tabs = param.String("[]", doc="JSON: the pages to offer.")
    inputs = param.String("[]", doc="JSON: the controls to show.")
    status = param.String("{}", doc="JSON: the controls' values, and the last action seen.")
    busy = param.String("", doc="JSON: the running job and its progress, or nothing.")
    message = param.String("", doc="JSON: an error or a notice, or nothing.")
    whole_page = param.Boolean(False, doc="Whether the frame owns the window and its address.")

    # HTML, made by markup.py
    heading = param.String("")
    sketch = param.String("")
    legend = param.String("")
    tables = param.String("")
    notes = param.String("")
    caption = param.String("")
    equation = param.String("")

    _esm = _static("dom.js", "controls.js", "transfers.js", "address.js", "frame.js")
    _stylesheets: ClassVar[list[str]] = [_static("frame.css")]

    def __init__(self, on_action: Callable[[dict[str, Any]], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_action = on_action

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = super()._get_model(doc, root, parent, comm)
        # A notebook drops the parts of a message that come while it is still drawing, and can
        # then read no other. Panel sends nothing to a root with this tag; "hello" takes it off.
        if comm and root is None:
            model.tags.append("embedded")
        return model

    def _handle_msg(self, data: Any) -> None:
        if view := self._models.get(data.pop("view", None)):
            view[0].tags = [tag for tag in view[0].tags if tag != "embedded"]
        self._on_action(data)

    @classmethod
    def _patch_datamodel_ref(cls, props: Any, ref: str, *_: Any, **__: Any) -> None:
        # Panel searches all the plots for nested data models at every change. There are none.
        if f"__ref:{ref}" not in props.tags:
            props.tags.append(f"__ref:{ref}")

    def resend(self) -> None:
        """Send every text again. Only changes are sent, so each gains a harmless space."""
        names = [k for k, p in vars(Frame).items() if isinstance(p, param.String) and k != "name"]
        self.param.update({name: text + " " for name in names if (text := getattr(self, name))})

    def send(self, **message: Any) -> None:
        """Hand the browser something to act on once, such as a piece of a download."""
        self._send_msg(message)
