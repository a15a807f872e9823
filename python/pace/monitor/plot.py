"""A plot whose axes follow its data without jitter."""

import math
import time
from collections.abc import Sequence
from typing import Any

# pyqtgraph takes the binding that is already loaded, and GNU Radio's is PyQt5.
from PyQt5 import QtCore, QtWidgets

# isort: split
import pyqtgraph

from ..checks import Array

Span = tuple[float, float]

COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf")
_INK = "#333333"
_STALE_OPACITY = 0.3
# The least room for each label.
_TICK_PIXELS = {"left": 24, "bottom": 48}
# An axis grows by a margin, and shrinks only when the data fill this share of it or less.
_MARGIN, _LEAST_FILL = 0.1, 0.45


class Plot(pyqtgraph.PlotWidget):
    """The mouse zooms and pans it, and the button in its corner goes back."""

    def __init__(self, title: str) -> None:
        axes = {side: _Axis(side) for side in _TICK_PIXELS}
        super().__init__(background="w", enableMenu=False, axisItems=axes)
        self._title, self._shown_title = title, ""
        self._labels = ("", "")
        self.painting_s = 0.0
        self._spans: list[Span] = [(0, 0), (0, 0)]
        self._items: list[Any] = []
        # The view follows this rectangle in place of the data.
        self._frame = QtWidgets.QGraphicsRectItem()
        self._frame.setPen(pyqtgraph.mkPen(None))
        self.addItem(self._frame)
        self.getViewBox().setDefaultPadding(0)
        for axis in axes.values():
            axis.setPen(_INK)
            axis.setTextPen(_INK)
            axis.enableAutoSIPrefix(False)
        self.showGrid(x=True, y=True, alpha=0.15)
        self.set_note("")

    def paintEvent(self, event: Any) -> None:
        started = time.thread_time()
        super().paintEvent(event)
        self.painting_s = time.thread_time() - started

    def set_note(self, note: str, is_stale: bool = False) -> None:
        title = self._title + f" ({note})" * bool(note)
        if title != self._shown_title:
            self._shown_title = title
            self.setTitle(title, color=_INK, size="10pt")
        for item in self._items:
            item.setOpacity(_STALE_OPACITY if is_stale else 1)

    def set_labels(self, x: str, y: str) -> None:
        if (x, y) != self._labels:
            self._labels = x, y
            self.setLabel("bottom", x)
            self.setLabel("left", y)

    def follow(self, x: Span, y: Span) -> None:
        spans = [_steadied(*both) for both in zip(self._spans, (x, y), strict=True)]
        if spans != self._spans:
            self._spans = (left, right), (bottom, top) = spans
            self._frame.setRect(left, bottom, right - left, top - bottom)
            self.getViewBox().updateAutoRange()

    def draw_curves(self, curves: Sequence[tuple[Array, Array]], dashed: int = 0) -> None:
        """The last `dashed` are black. NaN leaves a gap."""
        while len(self._items) < len(curves):
            self._add(pyqtgraph.PlotCurveItem())
        for number, item in enumerate(self._items):
            item.setVisible(number < len(curves))
        for number, (item, (x, y)) in enumerate(zip(self._items, curves, strict=False)):
            pen = pyqtgraph.mkPen(COLOURS[number % len(COLOURS)])
            if number >= len(curves) - dashed:
                pen = pyqtgraph.mkPen("k", style=QtCore.Qt.DashLine)
            item.setData(x, y, pen=pen, connect="finite", antialias=True)

    def draw_points(self, points: Array) -> None:
        if not self._items:
            self._add(_Dots())
        self._items[0].set_points(points)

    def _add(self, item: Any) -> None:
        self._items.append(item)
        self.addItem(item, ignoreBounds=True)


class _Axis(pyqtgraph.AxisItem):
    """pyqtgraph's own may label a single tick, and draws many that it does not label."""

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        least = abs(high - low) * _TICK_PIXELS[self.orientation] / max(pixels, 1)
        if not 0 < least < math.inf:
            return []
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(decade * step for step in (1, 2, 5, 10, 20) if decade * step >= least), 0)]


class _Dots(pyqtgraph.GraphicsObject):
    """pyqtgraph's scatter plot keeps a Python record of each point, and is many times slower."""

    def __init__(self) -> None:
        super().__init__()
        self._pen = pyqtgraph.mkPen(COLOURS[0], width=3)
        self._pen.setCapStyle(QtCore.Qt.RoundCap)
        self._dots = pyqtgraph.functions.create_qpolygonf(0)

    def set_points(self, points: Array) -> None:
        self.prepareGeometryChange()
        self._dots = pyqtgraph.functions.create_qpolygonf(points.size)
        if points.size:
            pairs = pyqtgraph.functions.ndarray_from_qpolygonf(self._dots)
            pairs[:, 0], pairs[:, 1] = points.real, points.imag
        self.update()

    def boundingRect(self) -> Any:
        return self._dots.boundingRect().adjusted(-1, -1, 1, 1)

    def paint(self, painter: Any, *_: Any) -> None:
        painter.setPen(self._pen)
        # In pixels, as Qt draws a point as a short line, which the plot's scale would stretch.
        dots = painter.transform().map(self._dots)
        painter.resetTransform()
        painter.drawPoints(dots)


def _steadied(shown: Span, wanted: Span) -> Span:
    low, high = wanted
    if shown[0] <= low and high <= shown[1] and high - low > _LEAST_FILL * (shown[1] - shown[0]):
        return shown
    margin = _MARGIN * (high - low)
    return low - margin, high + margin
