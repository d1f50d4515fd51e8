"""A Bokeh page that swaps 17 curves of 700 points and computes nothing."""

import numpy as np
from bokeh.io import curdoc
from bokeh.layouts import row
from bokeh.models import ColumnDataSource, Slider
from bokeh.plotting import figure

x = np.arange(700.0)
frames = [[np.exp(-(((x - 30 * i - shift) / 60) ** 2)) for i in range(17)] for shift in (0, 5)]
plot = figure(width=1000, height=500, x_range=(0, 700), y_range=(0, 1.1))
sources = [ColumnDataSource({"x": x, "y": y}) for y in frames[0]]
for source in sources:
    plot.line("x", "y", source=source, line_width=1.5)


def swap(attribute, old, new):
    for source, y in zip(sources, frames[new % 2], strict=True):
        source.data = {"x": x, "y": y}


slider = Slider(start=0, end=100, value=0)
slider.on_change("value", swap)
curdoc().add_root(row(slider, plot))
