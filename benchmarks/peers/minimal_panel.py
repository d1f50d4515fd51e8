"""A minimal Panel and HoloViews app."""

import holoviews as hv
import panel as pn

hv.extension("bokeh")
slider = pn.widgets.FloatSlider(start=0, end=1)
pn.Column(slider, hv.DynamicMap(pn.bind(lambda a: hv.Curve([0, a, 1]), slider))).servable()
