"""The channel monitor block."""

import numbers
import threading
from collections.abc import Sequence
from typing import Any

from .. import _native, checks
from ..layouts.layout import Layout
from .grid import Grid
from .readings import Readings
from .text import describe

# A capture holds enough symbols for their pilots to show their place in the pattern, but not so
# many values that copying them costs the stream anything.
_MOST_ROWS, _LEAST_ROWS, _CAPTURE_VALUES = 32, 4, 1 << 14


class channel_monitor(_native.MonitorTap):
    """Shows a channel's response, its delay profile, the constellation, and figures as text.

    It takes a sample of what passes and drops the rest, so it never holds the stream up. Every
    input is optional. The streams are those of an estimator, in the same order:

        0   the estimate
        1   the symbols, which it equalizes for the constellation and the MER
        2   a simulation's true response, which is drawn over the estimate

    The message port "report" takes an estimator's report and a receiver's status, or one of each.
    "channel" and "points" take those messages of a receiver, in place of the streams.

    Show `widget()` to see it. Only that needs Qt.

    Args:
        layout: that of the estimator, or its list of layouts. Without one, give the vectors'
            length, which have DC in the middle; or None, if only messages are connected.
        sample_rate: in hertz, as the FFT's length times the carriers' spacing. With it, or with
            a receiver that gives `spacing_hz`, the axes are in hertz and microseconds.
        antennas: those of a `mimo_estimator`.
    """

    def __init__(
        self,
        layout: Layout | Sequence[Layout] | int | None,
        sample_rate: float | None = None,
        *,
        antennas: int = 1,
    ) -> None:
        if sample_rate is not None:
            sample_rate = checks.real("sample_rate", sample_rate, 1e-3, 1e12, "Hz")
        if not isinstance(layout, (Layout, list, tuple, numbers.Real, type(None))):
            remedy = "give a pace.Layout, or the FFT's length, or None for messages alone"
            raise checks.refusal("layout", layout, remedy)
        grid = None if layout is None else Grid.of(layout, antennas)
        widths = grid.widths if grid else []
        rows = _CAPTURE_VALUES // max(widths, default=1)
        super().__init__(widths, min(max(rows, _LEAST_ROWS), _MOST_ROWS))
        self._readings, self._reading = Readings(grid, sample_rate), threading.Lock()
        self._window: Any = None

    def text(self) -> str:
        """The figures and warnings as the window shows them now, one to a line."""
        return str(describe(self._read()))

    def widget(self) -> Any:
        """The QWidget to show, or to add to a window of your own.

        Raises:
            ImportError: PyQt5 or pyqtgraph is missing.
            RuntimeError: there is no QApplication, or this is not its thread.
        """
        if self._window is None:
            try:
                from .window import MonitorWindow
            except ImportError as error:
                raise ImportError(
                    f"channel_monitor cannot draw: {error}; install python3-pyqt5 and "
                    "python3-pyqtgraph, or conda's gnuradio-qtgui, or use its text() instead"
                ) from error
            self._window = MonitorWindow(self._read)
        return self._window

    def qwidget(self) -> int:
        """The address of `widget()`, for `sip.wrapinstance`, as stock Qt sinks give it."""
        return self.widget().address()

    def _read(self) -> Readings:
        with self._reading:
            self._readings.update(self)
        return self._readings
