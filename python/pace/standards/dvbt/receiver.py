"""The whole DVB-T receiver."""

import math
from typing import Any

from ... import _native, checks
from ...blocks.hierarchy import SamplesToBytes
from ...blocks.messages import to_message
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...dsp.packet_tracking import DATA_LINE
from ...filter_design.blas import single_threaded
from ...layouts.dvbt_pilots import FFT_LEN_OF_MODE
from . import status
from .acquisition import Acquisition
from .parameters import (
    BANDWIDTHS_HZ,
    LONGEST,
    MOST_CLOCK_ERROR,
    OCCUPIED,
    SAMPLE_RATE_8_MHZ,
    Parameters,
    sample_rate_for,
)
from .search import Finding, at_any_rate, at_stated_rate, search_samples
from .window import WindowRule

PRIORITIES = ("high", "low")
_LEAST_RATE = OCCUPIED * sample_rate_for(min(BANDWIDTHS_HZ))
# A search holds 36 ms of samples, and takes longer than that beyond this.
_MOST_RATE = 64e6
# Three symbols bring every carrier's next scattered pilot, and more gain little.
_LOOKAHEAD = 4
# A radio must not overflow while a signal is being found, or the lock would be lost at once.
_BACKLOG_S = 0.4
# Looking for a wrong rate costs several times the rest of a search.
_SEARCHES_PER_DIAGNOSIS = 16
# The signalling outlasts a bad start, so frames without a good packet must end the lock.
_MOST_BARREN_FRAMES = 8


def checked_rate(name: str, sample_rate: Any) -> float:
    if checks.real(name, sample_rate, 1, math.inf, "Hz") < _LEAST_RATE:
        remedy = "that is too narrow for DVB-T, which fills 4.8 to 7.6 MHz; sample at 10e6, say"
        raise checks.refusal(name, sample_rate, remedy)
    return checks.real(name, sample_rate, _LEAST_RATE, _MOST_RATE, "Hz")


class dvbt_rx(SamplesToBytes):
    """Turns DVB-T baseband samples into the MPEG transport stream, with nothing to set.

    It finds the mode, the guard and the channel's width, from 5 to 8 MHz, and reads the rest from
    the signal. The carrier may be 500 kHz off, and I and Q may be swapped. The output is whole
    packets of 188 bytes. One that could not be corrected has its transport error flag set.

    The message port "status" gives what `status()` does, for each frame or failed search.

    Args:
        sample_rate: of the input, in Hz. Any rate that holds the signal will do, up to 64e6.
        priority: which stream of a hierarchical signal to give, "high" or "low".
    """

    def __init__(self, sample_rate: float = SAMPLE_RATE_8_MHZ, priority: str = "high") -> None:
        rate = checked_rate("sample_rate", sample_rate)
        is_low = checks.choice("priority", priority, PRIORITIES) == "low"
        # The blocks own this, so they run on even if Python lets go of the receiver.
        self._control = control = _Control(rate, is_low)
        cleaner = _native.SampleCleaner(FFT_LEN_OF_MODE["2k"], DATA_LINE, rate / SAMPLE_RATE_8_MHZ)
        cleaner.set_min_output_buffer(0, 1 << math.ceil(math.log2(_BACKLOG_S * rate)))
        front_end = _native.DvbtFrontEnd(
            _native.DvbtSynchroniser(
                search_samples(rate), control.acquire, control.window.place, control.gives_up
            )
        )
        decoder = _native.DvbtDecoder(is_low, control.report)
        super().__init__("pace_dvbt_rx", [cleaner, front_end, decoder], ("status",))

    def status(self) -> dict[str, Any]:
        """Whether it is `locked`, the signal's parameters and error rates, and any `cause`."""
        return dict(self._control.latest)


class _Control:
    """What the blocks ask of Python: to find the signal, to place the window, and to report."""

    def __init__(self, sample_rate: float, is_low: bool) -> None:
        self._sample_rate, self._is_low = sample_rate, is_low
        self.window = WindowRule(LONGEST)
        self._signals: dict[tuple[Parameters, float], _native.DvbtSignal] = {}
        self._failed_searches = 0
        self._search_fault: status.Fault | None = status.NO_SIGNAL
        self._cut_share = 0.0
        self._packets = self._bad_packets = self._barren_frames = 0
        self.latest = self._status({}, status.SEARCHING)

    @single_threaded()
    def acquire(self, samples: Array) -> tuple[_native.DvbtSignal, _native.DvbtTiming] | None:
        found = at_stated_rate(samples, self._sample_rate)
        if not found and self._failed_searches % _SEARCHES_PER_DIAGNOSIS == 0:
            self._search_fault = status.NO_SIGNAL
            found = at_any_rate(samples, self._sample_rate)
        if not found or (ratio := self._nominal_ratio(found)) is None:
            self._failed_searches += 1
            return None
        self._failed_searches, self._barren_frames, self._search_fault = 0, 0, None
        self._cut_share = found.acquired.cut_share
        self.window.parameters = found.parameters
        if (key := (found.parameters, ratio)) not in self._signals:
            self._signals[key] = Acquisition(found.parameters).signal(ratio, _LOOKAHEAD)
        return self._signals[key], found.acquired.timing(found.ratio, found.first)

    def gives_up(self) -> bool:
        return self._barren_frames >= _MOST_BARREN_FRAMES

    def _nominal_ratio(self, found: Finding) -> float | None:
        """Of the channel whose width it has. If it cannot be received, notes why."""
        if found.true_ratio < OCCUPIED:
            self._search_fault = status.narrow_band(1 - found.true_ratio / OCCUPIED)
            return None
        for bandwidth_hz in BANDWIDTHS_HZ:
            ratio = self._sample_rate / sample_rate_for(bandwidth_hz)
            if abs(found.true_ratio / ratio - 1) < MOST_CLOCK_ERROR:
                # The signal's own rate, however it was rounded, needs only a plain FFT.
                return 1.0 if abs(ratio - 1) < 1e-6 else ratio
        self._search_fault = status.wrong_rate(found.true_ratio, self._sample_rate)
        return None

    def report(self, report: _native.DvbtReport) -> object:
        packets, bad_packets, _ = report.outer
        self._packets += packets
        self._bad_packets += bad_packets
        fields: dict[str, Any] = {}
        if report.signalling is not None:
            fields = status.figures(report, self._sample_rate) | self.window.learned
            fields["locked"] = bad_packets < packets
            self._barren_frames = (
                0 if fields["locked"] else self._barren_frames + report.is_supported
            )
        fault = None if report.has_signal else self._search_fault
        self.latest = self._status(fields, fault or status.fault_of(report, self._cut_share))
        return to_message(self.latest)

    def _status(self, fields: dict[str, Any], fault: status.Fault | None) -> dict[str, Any]:
        warnings = [Diagnostic(fault.cause.replace(" ", "_"), fault.advice)] if fault else []
        warnings += diagnostics_in(fields)
        if self._is_low and fields.get("hierarchy") == "none":
            sentence = "The signal is not hierarchical, so this is its only stream."
            warnings.append(Diagnostic("not_hierarchical", sentence))
        return {
            "locked": False,
            **fields,
            "packets": self._packets,
            "bad_packets": self._bad_packets,
            "cause": fault.cause if fault else "",
            **as_fields(warnings),
        }
