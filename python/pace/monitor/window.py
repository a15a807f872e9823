"""The monitor's widget."""

import html
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets, sip

from ..checks import Array
from ..sensing.transforms import delay_profile
from .plot import COLOURS, Plot
from .readings import Dated, Points, Readings, Response
from .text import Description, Figure, describe, staleness

_PERIOD_S = 0.1
# Drawing holds Python's lock, which receivers that are written in Python need too. A large grid
# is therefore drawn less often, so that it takes no more than this share of the time.
_MOST_BUSY_SHARE = 0.1
# It fits a screen of 1366 by 768 with its panels.
_WINDOW_SIZE = 1180, 660
_LEAST_PLOT_SIZE = 200, 110
_LEAST_RESPONSE_SPAN_DB, _MOST_RESPONSE_SPAN_DB, _PROFILE_SPAN_DB = 10, 40, 45
_GREY, _RED = "#888888", "#d03020"


class MonitorWindow(QtWidgets.QWidget):
    def __init__(self, read: Callable[[], Readings]) -> None:
        # Held, as Qt aborts if it goes before its widgets.
        application = _application()
        super().__init__()
        self._application, self._read = application, read
        self._drawn: list[Dated | None] = [None, None]
        self._figures = [_label() for _ in describe(read()).figures]
        self._status = _label()
        self._response, self._profile = Plot("Response"), Plot("Delay profile")
        self._constellation = Plot("Constellation")
        self._constellation.setAspectLocked(True)
        self._constellation.set_labels("In-phase", "Quadrature")
        self._constellation.hide()
        self._arrange()
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(round(1000 * _PERIOD_S))

    def address(self) -> int:
        return sip.unwrapinstance(self)

    def showEvent(self, event: Any) -> None:
        """Companion's window starts too small for any plot, unless it remembers a size."""
        window = self.window()
        if not window.testAttribute(QtCore.Qt.WA_Resized):
            room = self.screen().availableGeometry().size()
            window.resize(QtCore.QSize(*_WINDOW_SIZE).boundedTo(room))
        super().showEvent(event)

    def _arrange(self) -> None:
        """The text is on top, where a small window still shows it."""
        self.setWindowTitle("Channel monitor")
        policy = QtWidgets.QSizePolicy(*[QtWidgets.QSizePolicy.Expanding] * 2)
        # Otherwise a row of sliders would get half of the window.
        policy.setVerticalStretch(1)
        self.setSizePolicy(policy)
        whole, figures = QtWidgets.QVBoxLayout(self), QtWidgets.QHBoxLayout()
        plots, curves = QtWidgets.QHBoxLayout(), QtWidgets.QVBoxLayout()
        for label in self._figures:
            figures.addWidget(label, 1)
        for plot in (self._response, self._profile, self._constellation):
            plot.setMinimumSize(*_LEAST_PLOT_SIZE)
            plot.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        curves.addWidget(self._response, 1)
        curves.addWidget(self._profile, 1)
        plots.addLayout(curves, 3)
        plots.addWidget(self._constellation, 2)
        whole.addLayout(figures)
        whole.addWidget(self._status)
        whole.addLayout(plots, 1)

    def _refresh(self) -> None:
        if not self.isVisible() or self.window().isMinimized():
            return
        started = time.thread_time()
        # PyQt aborts the whole program if a timer's callback raises.
        try:
            readings = self._read()
            self._write(describe(readings))
            self._draw(readings)
        except Exception as error:
            self._status.setText(_red(f"The monitor cannot show this input: {error!r}"))
        painting_s = sum(plot.painting_s for plot in self.findChildren(Plot))
        period_s = (time.thread_time() - started + painting_s) / _MOST_BUSY_SHARE
        self._timer.start(round(1000 * max(period_s, _PERIOD_S)))

    def _write(self, description: Description) -> None:
        for label, figure in zip(self._figures, description.figures, strict=True):
            label.setText(_rich(figure))
        lines = [html.escape(description.status), *map(_red, description.warnings)]
        self._status.setText("<br>".join(filter(None, lines)))

    def _draw(self, readings: Readings) -> None:
        response, points = readings.response, readings.points
        if response and response is not self._drawn[0]:
            self._draw_response(response, readings.spacing_hz)
            self._draw_profile(response, readings.sample_rate)
        if points and points is not self._drawn[1]:
            self._draw_points(points)
        self._drawn = [response, points]
        for plot, source, note in [
            (self._response, response, _legend(readings)),
            (self._profile, response, ""),
            (self._constellation, points, ""),
        ]:
            stale = staleness(readings, source) if source else "nothing has come yet"
            plot.set_note(stale or note, is_stale=bool(stale))

    def _draw_response(self, response: Response, spacing_hz: float | None) -> None:
        is_used = response.pairs.any(axis=0)
        truth = [] if response.truth is None else list(response.truth * is_used)
        x, label = response.carriers * 1.0, "Carrier"
        if spacing_hz:
            scale, unit = (1e6, "MHz") if spacing_hz * x.size >= 1e6 else (1e3, "kHz")
            x, label = x * spacing_hz / scale, f"Frequency ({unit})"
        gains = _decibels(np.array([*response.pairs, *truth]))
        self._response.set_labels(label, "Gain (dB)")
        self._response.draw_curves([(x, each) for each in gains] * bool(is_used.any()), len(truth))
        if is_used.sum() > 1:
            top = np.nanmax(gains)
            span = np.clip(top - np.nanmin(gains), _LEAST_RESPONSE_SPAN_DB, _MOST_RESPONSE_SPAN_DB)
            self._response.follow((x[is_used][0], x[is_used][-1]), (top - span, top))

    def _draw_profile(self, response: Response, sample_rate: float | None) -> None:
        scale, unit = (1e6 / sample_rate, "µs") if sample_rate else (1, "samples")
        curves = []
        for row in response.pairs:
            delays, power_db = np.zeros((2, 0))
            if np.count_nonzero(row) > 1:
                scaled = row[None] / np.abs(row).max()
                delays, power_db = delay_profile(scaled, response.carriers, row != 0)
            curves.append((delays * scale, power_db))
        self._profile.set_labels(f"Delay from the mean ({unit})", "Power (dB)")
        self._profile.draw_curves(curves)
        if (shown := np.concatenate([x for x, _ in curves])).size:
            self._profile.follow((shown.min(), shown.max()), (-_PROFILE_SPAN_DB, 0))

    def _draw_points(self, points: Points) -> None:
        # A square constellation's corners are within twice its median distance from the centre.
        reach = 1.6 * np.median(np.abs(points.values)) if points.values.size else 0
        self._constellation.show()
        self._constellation.draw_points(points.values[np.abs(points.values) < 10 * reach])
        if reach:
            self._constellation.follow((-reach, reach), (-reach, reach))


def _application() -> Any:
    """Qt would abort in place of each of these errors."""
    application = QtWidgets.QApplication.instance()
    if not isinstance(application, QtWidgets.QApplication):
        raise RuntimeError(
            "channel_monitor's widget needs a QApplication; first call "
            "app = PyQt5.QtWidgets.QApplication([]), or in Companion set Generate Options to QT GUI"
        )
    if QtCore.QThread.currentThread() != application.thread():
        raise RuntimeError("channel_monitor's widget must be made in the QApplication's thread")
    return application


def _label() -> Any:
    label = QtWidgets.QLabel()
    label.setTextFormat(QtCore.Qt.RichText)
    label.setWordWrap(True)
    label.setAlignment(QtCore.Qt.AlignTop)
    return label


def _rich(figure: Figure) -> str:
    colour = "" if figure.is_current else f"color: {_GREY};"
    return (
        f'{figure.name}<br><span style="font-size: x-large; font-weight: bold; {colour}">'
        f'{figure.value}</span><br><span style="color: {_GREY};">{figure.note}&nbsp;</span>'
    )


def _red(sentence: str) -> str:
    return f'<span style="color: {_RED};">{html.escape(sentence)}</span>'


def _legend(readings: Readings) -> str:
    """Of as many pairs as there are colours."""
    response, grid, names = readings.response, readings.grid, []
    if response and grid and len(response.pairs) > 1:
        pairs = np.ndindex(grid.antennas, grid.layers)
        names = [
            f'<span style="color: {colour};">{antenna}/{port}</span>'
            for colour, (antenna, port) in zip(COLOURS, pairs, strict=False)
        ]
    notes = ["antenna/port: " + " ".join(names)] * bool(names)
    return ", ".join(notes + ["dashed: true"] * bool(response and response.truth is not None))


def _decibels(values: Array) -> Array:
    """NaN for an unused carrier."""
    return 20 * np.log10(np.where(values != 0, np.abs(values), np.nan))
