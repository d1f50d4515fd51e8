"""Place Matplotlib panels by measuring their labels: none clipped, and maps exactly square."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

_EDGE_IN, _GAP_IN = 0.03, 0.1
_TALLEST_IN = 9.2


@dataclass
class Cell:
    """A panel's axes (the main one first, then any twin), and its claim on the row."""

    axes: list[Axes]
    weight: float
    square: bool

    def overhang(self, dpi: float) -> np.ndarray:
        """Return how far the labels reach beyond the frame: left, bottom, right, top, in inches."""
        frame = self.axes[0].get_window_extent().extents
        whole = Bbox.union([box for axes in self.axes if (box := axes.get_tightbbox())]).extents
        return np.abs(np.subtract(whole, frame)) / dpi


def lay_out(figure: Figure, rows: list[list[Cell]], heights_in: list[float], top_in: float) -> None:
    """Fill the figure's width with rows of frames this high, under `top_in`, and set its height."""
    width, margins = figure.get_figwidth(), [np.zeros((len(row), 4)) for row in rows]
    for turn in range(4):  # ticks, and so margins, change with the frames' size
        if turn:
            measured = [np.array([cell.overhang(figure.dpi) for cell in row]) for row in rows]
            margins = [
                np.maximum(new, old * (turn > 2))
                for new, old in zip(measured, margins, strict=True)
            ]
        below, above = ([margin[:, side].max() for margin in margins] for side in (1, 3))
        labels = top_in + sum(below) + sum(above) + _GAP_IN * (len(rows) - 1) + 2 * _EDGE_IN
        shrink = min(1.0, (_TALLEST_IN - labels) / sum(heights_in))
        boxes, y = [], top_in + _EDGE_IN
        for i, row in enumerate(rows):
            # Rows of as many panels share their margins, so that their frames line up.
            left, _, right, _ = np.max([m for m in margins if len(m) == len(row)], axis=0).T
            room = width - 2 * _EDGE_IN - _GAP_IN * (len(row) - 1) - left.sum() - right.sum()
            widths = room * np.array([cell.weight for cell in row]) / sum(c.weight for c in row)
            square = np.array([cell.square for cell in row])
            height = min([heights_in[i] * shrink, *widths[square]])
            spare = (widths - height)[square].sum()
            widths[square] = height
            if not square.all():
                widths[~square] += spare / (~square).sum()
            x, y = _EDGE_IN + spare / 2 * square.all(), y + above[i] + height
            for j, cell in enumerate(row):
                boxes.append((cell, x + left[j], y, widths[j], height))
                x += left[j] + widths[j] + right[j] + _GAP_IN
            y += below[i] + _GAP_IN
        total = y - _GAP_IN + _EDGE_IN
        figure.set_figheight(total)
        for cell, x, bottom, w, h in boxes:
            for axes in cell.axes:
                axes.set_position((x / width, 1 - bottom / total, w / width, h / total))
