"""The dashboard, for `panel serve apps/`."""

from cmbwin_viz.dashboard import app

app.create().servable(title=app.TITLE)
