"""The latest of all that has reached the monitor, and when each part came."""

import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt

from .. import _native
from ..checks import Array
from ..layouts.carriers import carriers_of_bins
from .grid import Grid
from .mer import LEAST_POINTS, Mer, measure_mer

# They give the MER to about 0.1 dB.
_SHOWN_POINTS = 2048
# Earlier points are not mixed with the latest, as the channel may have changed.
_POINTS_SPAN_S = 2.0
# Longer than the time between the reports of a slow simulation.
_STALE_S = 3.0
# Figures that change faster cannot be read.
_MER_PERIOD_S = 0.5


@dataclass(frozen=True)
class Dated:
    time: float

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.time

    @property
    def is_stale(self) -> bool:
        return self.age_s > _STALE_S


@dataclass(frozen=True)
class Fields(Dated):
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Response(Dated):
    carriers: Array  # ascending
    pairs: Array  # a row for each antenna and port
    truth: Array | None = None


@dataclass(frozen=True)
class Points(Dated):
    values: Array


@dataclass(frozen=True)
class Quality(Dated):
    count: int
    mer: Mer | None


class Readings:
    """Each part is None until it first comes.

    Attributes:
        report, status: the dictionaries of an estimator and of a receiver.
        packet: that of the latest message on "channel".
        faults: for each port whose latest message made no sense, what to do.
    """

    def __init__(self, grid: Grid | None, sample_rate: float | None) -> None:
        self.grid, self._sample_rate = grid, sample_rate
        self.response: Response | None = None
        self.points: Points | None = None
        self.report: Fields | None = None
        self.status: Fields | None = None
        self.packet: Fields | None = None
        self.faults: dict[str, str] = {}
        self._quality: Quality | None = None
        self._measured_at = 0.0
        self._batches: deque[Points] = deque()

    @property
    def spacing_hz(self) -> float | None:
        """A receiver knows it better, as its FFT need not run at the input's rate."""
        for source in (self.packet, self.status):
            spacing = source.values.get("spacing_hz") if source else None
            if isinstance(spacing, float) and 0 < spacing < np.inf:
                return spacing
        return self._sample_rate / self.fft_len if self._sample_rate and self.fft_len else None

    @property
    def sample_rate(self) -> float | None:
        """That of the FFT."""
        spacing = self.spacing_hz
        return spacing * self.fft_len if spacing and self.fft_len else self._sample_rate

    @property
    def fft_len(self) -> int:
        source = self.response or self.grid
        return source.carriers.size if source else 0

    @property
    def is_separable(self) -> bool:
        return not self.grid or self.grid.antennas >= self.grid.layers

    def is_lost(self, source: Dated) -> bool:
        """Whether it dates from a signal that has gone.

        An estimator then repeats what it had learned. A receiver that is not locked but gives an
        SNR still has the signal, and only fails to decode it.
        """
        report, status = self.report, self.status
        codes = report.values.get("warning_codes") if report and not report.is_stale else None
        if isinstance(codes, list) and "no_signal" in codes:
            return True
        if not status or status.time <= source.time:
            return False
        return status.values.get("locked") is False and "snr_db" not in status.values

    def quality(self) -> Quality | None:
        """Of the points, if there are any."""
        points, last, now = self.points, self._quality, time.monotonic()
        is_due = not last or last.count < LEAST_POINTS or now >= self._measured_at + _MER_PERIOD_S
        if points and is_due and not (last and last.time == points.time):
            self._quality = Quality(points.time, points.values.size, measure_mer(points.values))
            self._measured_at = now
        return self._quality

    def update(self, tap: _native.MonitorTap) -> None:
        now = time.monotonic()
        inputs, age_s = tap._take_capture()
        if inputs:
            self._read_capture(now - age_s, *inputs)
        self._read_reports([(each, now - age_s) for each, age_s in tap._take_messages("report")])
        for message, age_s in tap._take_messages("channel")[-1:]:
            if (values := self._vector("channel", message)) is not None:
                carriers = carriers_of_bins(values.size, shifted=True)
                self.response = Response(now - age_s, carriers, _finite(values)[None])
                self.packet = Fields(now - age_s, _dictionary(pmt.car(message)) or {})
        batches: list[Points] = []
        for message, age_s in reversed(tap._take_messages("points")):
            is_wanted = sum(each.values.size for each in batches) < _SHOWN_POINTS
            if is_wanted and (values := self._vector("points", message)) is not None:
                batches.insert(0, Points(now - age_s, values[np.isfinite(values)]))
        self._add_points(batches)

    def _read_capture(
        self, when: float, channel: Array, symbols: Array | None = None, truth: Array | None = None
    ) -> None:
        assert self.grid
        carriers, width = self.grid.carriers, self.grid.widths[0]
        order = np.argsort(carriers)

        def last_row(values: Array) -> Array:
            return _finite(values[-width:]).reshape(-1, carriers.size)[:, order]

        true_row = None if truth is None else last_row(truth)
        self.response = Response(when, carriers[order], last_row(channel), true_row)
        if symbols is not None and self.is_separable:
            self._add_points([Points(when, self.grid.points(channel, symbols))])

    def _add_points(self, batches: list[Points]) -> None:
        if not batches:
            return
        kept, latest = self._batches, batches[-1].time
        kept.extend(batches)
        spare = sum(each.values.size for each in kept) - _SHOWN_POINTS
        while len(kept) > 1 and (
            spare >= kept[0].values.size or kept[0].time < latest - _POINTS_SPAN_S
        ):
            spare -= kept.popleft().values.size
        values = np.concatenate([each.values for each in kept]).astype(complex)
        # Evenly, as the latest alone would be one end of a wide band.
        picks = np.linspace(0, values.size - 1, min(values.size, _SHOWN_POINTS)).astype(int)
        self.points = Points(latest, values[picks])

    def _read_reports(self, messages: list[tuple[Any, float]]) -> None:
        latest = {_is_status(message): (message, when) for message, when in messages}
        for is_status, (message, when) in latest.items():
            self.faults.pop("report", None)
            if (values := _dictionary(message)) is None:
                self.faults["report"] = (
                    "A message on report is no dictionary; connect a report or a status there."
                )
            elif is_status:
                self.status = Fields(when, values)
            else:
                self.report = Fields(when, values)

    def _vector(self, port: str, message: Any) -> Array | None:
        self.faults.pop(port, None)
        if pmt.is_pair(message) and pmt.is_c32vector(pmt.cdr(message)):
            return np.array(pmt.c32vector_elements(pmt.cdr(message)), np.complex64)
        self.faults[port] = (
            f"A message on {port} is no complex PDU; connect a receiver's {port} there."
        )
        return None


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0).astype(complex)


def _entries(message: Any) -> list[Any] | None:
    """A dictionary is a list of pairs. `pmt.is_dict` takes any pair for one in some versions."""
    entries = []
    while pmt.is_pair(message) and pmt.is_pair(pmt.car(message)):
        entries.append(pmt.car(message))
        message = pmt.cdr(message)
    return entries if pmt.is_null(message) else None


def _is_status(message: Any) -> bool:
    """A receiver says whether it is locked or how much it has read, and an estimator does not."""
    try:
        return any(pmt.dict_has_key(message, pmt.intern(key)) for key in ("locked", "samples"))
    except (ValueError, RuntimeError):
        return False


def _dictionary(message: Any) -> dict[str, Any] | None:
    """Its numbers, words and lists of words. `pmt.to_python` fails on any stray value."""
    if (entries := _entries(message)) is None:
        return None
    return {str(pmt.car(each)): _plain(pmt.cdr(each)) for each in entries}


def _plain(value: Any) -> Any:
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_bool(value):
        return pmt.to_bool(value)
    if pmt.is_symbol(value):
        return pmt.symbol_to_string(value)
    if pmt.is_vector(value):
        return [_plain(pmt.vector_ref(value, n)) for n in range(pmt.length(value))]
    return None
