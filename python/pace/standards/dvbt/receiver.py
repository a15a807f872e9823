"""The whole DVB-T receiver."""

import math
from collections.abc import Callable
from typing import Any

from ... import _native, checks
from ...blocks.hierarchy import SamplesToBytes
from ...blocks.messages import to_message
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...dsp.packet_tracking import DATA_LINE
from ...filter_design.blas import single_threaded
from ...layouts.dvbt_pilots import FFT_LEN_OF_MODE
from ...waveforms.iq_image import image_field
from . import status
from .following import Finding, Follower, Outcome
from .pacer import Pacer
from .parameters import (
    BANDWIDTHS_HZ,
    OCCUPIED,
    SAMPLE_RATE_8_MHZ,
    is_broadcast,
    nominal_bandwidth,
    sample_rate_for,
)
from .search import (
    at_any_rate,
    at_stated_rate,
    hump_ratio,
    narrow_search_samples,
    search_samples,
)

PRIORITIES = ("high", "low")
# It holds the narrowest channel that amateurs use. A lower one was not meant in Hz.
_LEAST_RATE = 100e3
# A search holds 36 ms of samples, and takes longer than that beyond this.
_MOST_RATE = 64e6
# Three symbols bring every carrier's next scattered pilot, and more gain little.
_LOOKAHEAD = 4
# A radio must not overflow while a signal is being found, or the lock would be lost at once.
_BACKLOG_S = 0.4
# Looking for any width costs several times the rest of a search.
_SEARCHES_PER_ANY_WIDTH = 16
# Of real time: for cleaning and searching together, and the least for searching.
_IDLE_SHARE, _LEAST_SEARCH_SHARE = 0.23, 0.09
# Seconds for each sample.
_CLEANING_COST = 8e-9
# The signalling outlasts a bad start, so frames without a good packet must end the lock.
_MOST_BARREN_FRAMES = 8


def checked_rate(name: str, sample_rate: Any, bandwidth_hz: float | None = None) -> float:
    """It must hold a channel of this width, if one is given."""
    least = OCCUPIED * sample_rate_for(bandwidth_hz) if bandwidth_hz else _LEAST_RATE
    if checks.real(name, sample_rate, 1, math.inf, "Hz") < least:
        remedy = "that is too narrow for DVB-T; give it in Hz, as 10e6 for a broadcast"
        if bandwidth_hz:
            remedy = (
                f"that is too narrow for DVB-T in {bandwidth_hz / 1e6:g} MHz; sample at "
                f"{bandwidth_hz * 1.25e-6:g}e6, say, or give a narrower channel's --bandwidth"
            )
        raise checks.refusal(name, sample_rate, remedy)
    return checks.real(name, sample_rate, _LEAST_RATE, _MOST_RATE, "Hz")


class dvbt_rx(SamplesToBytes):
    """Turns DVB-T baseband samples into the MPEG transport stream, with nothing to set.

    It finds the mode, the guard and the channel's width, and reads the rest from the signal. A
    broadcast's carrier may be 500 kHz off, and I and Q may be swapped. The output is whole
    packets of 188 bytes. One that could not be corrected has its transport error flag set.

    The message port "status" gives what `status()` does, for each frame or failed search.
    For every 17th symbol, "channel" gives a PDU with the estimate, which has DC in the middle, and
    "points" one with the equalized data cells. Their dictionaries have the carriers' `spacing_hz`.

    Args:
        sample_rate: of the input, in Hz. Any rate that holds the signal will do, up to 64e6.
        priority: which stream of a hierarchical signal to give, "high" or "low".
    """

    def __init__(self, sample_rate: float = SAMPLE_RATE_8_MHZ, priority: str = "high") -> None:
        rate = checked_rate("sample_rate", sample_rate)
        is_low = checks.choice("priority", priority, PRIORITIES) == "low"
        cleaner = _native.SampleCleaner(FFT_LEN_OF_MODE["2k"], DATA_LINE, rate / SAMPLE_RATE_8_MHZ)
        cleaner.set_min_output_buffer(0, 1 << math.ceil(math.log2(_BACKLOG_S * rate)))
        # The blocks own this, so they run on even if Python lets go of the receiver.
        self._control = control = _Control(rate, is_low, cleaner.image_db)
        front_end = _native.DvbtFrontEnd(
            _native.DvbtSynchroniser(
                search_samples(rate), control.search, control.follower.note, control.gives_up
            ),
            rate,
        )
        decoder = _native.DvbtDecoder(is_low, control.report)
        ports = {"channel": front_end, "points": front_end, "status": decoder}
        super().__init__("pace_dvbt_rx", [cleaner, front_end, decoder], ports)

    def status(self) -> dict[str, Any]:
        """Whether it is `locked`, the signal's parameters and error rates, and any `cause`."""
        return dict(self._control.latest)


class _Control:
    """What the blocks ask of Python: to find the signal, and to report."""

    def __init__(self, sample_rate: float, is_low: bool, image_db: Callable[[], float]) -> None:
        self._sample_rate, self._is_low, self._image_db = sample_rate, is_low, image_db
        self.follower = Follower(_LOOKAHEAD)
        self._pacer = Pacer(max(_IDLE_SHARE - _CLEANING_COST * sample_rate, _LEAST_SEARCH_SHARE))
        self._stretch = search_samples(sample_rate)
        self._failed_searches = 0
        self._search_fault: Diagnostic | None = status.NO_SIGNAL
        self._width_doubt: Diagnostic | None = None
        self._cut_share = 0.0
        self._packets = self._bad_packets = self._barren_frames = 0
        self.latest = self._status({}, status.SEARCHING)

    @single_threaded()
    def search(self, samples: Array, passed: int) -> Outcome:
        rate, found = self._sample_rate, None
        self._pacer.earn(passed / rate)
        if samples.size <= self._stretch:
            if self._pacer.is_spent:
                return self._retry()
            found = at_stated_rate(samples, rate, self._pacer)
        if not found:
            hump = hump_ratio(samples[: self._stretch])
            if hump and rate / hump < sample_rate_for(min(BANDWIDTHS_HZ)):
                if samples.size < (wanted := narrow_search_samples(hump)):
                    return _native.DvbtRetry(wanted, None)
                found = self._at_any_rate(samples, hump)
            elif self._failed_searches % _SEARCHES_PER_ANY_WIDTH == 0:
                found = self._at_any_rate(samples, max(rate / SAMPLE_RATE_8_MHZ, 1))
        if found and found.ratio >= OCCUPIED:
            return self._start(found)
        if found:
            self._search_fault = status.narrow_band(1 - found.ratio / OCCUPIED)
        self._search_fault = self._search_fault or status.NO_SIGNAL
        self._failed_searches += 1
        return self._retry()

    def _retry(self) -> Outcome:
        pause_s = self._pacer.pause_s(self._stretch / self._sample_rate)
        return _native.DvbtRetry(self._stretch, round(pause_s * self._sample_rate))

    def _at_any_rate(self, samples: Array, likely_ratio: float) -> Finding | None:
        self._search_fault = status.NO_SIGNAL
        return at_any_rate(samples, likely_ratio, self._pacer)

    def _start(self, found: Finding) -> Outcome:
        self._barren_frames, self._search_fault = 0, None
        self._cut_share = found.cut_share
        width_hz = nominal_bandwidth(self._sample_rate / found.ratio)
        self._width_doubt = status.doubt_of_width(width_hz, found.ratio, self._sample_rate)
        # After a loss, a broadcast is looked for as one, which costs less.
        self._failed_searches = int(is_broadcast(width_hz))
        ratio = self._sample_rate / sample_rate_for(width_hz)
        return self.follower.start(found, ratio, self._pacer)

    def gives_up(self) -> bool:
        return self._barren_frames >= _MOST_BARREN_FRAMES

    def report(self, report: _native.DvbtReport) -> object:
        packets, bad_packets, _ = report.outer
        self._packets += packets
        self._bad_packets += bad_packets
        fields: dict[str, Any] = {}
        if report.signalling is not None:
            fields = status.figures(report, self._sample_rate) | self.follower.learned
            own_rate = self._sample_rate / report.clocks.ratio
            fields["rms_delay_spread_s"] = fields["rms_delay_spread_samples"] / own_rate
            fields["locked"] = bad_packets < packets
            self._barren_frames = (
                0 if fields["locked"] else self._barren_frames + report.is_supported
            )
        fault = None if report.has_signal else self._search_fault
        fault = fault or status.fault_of(report, self._cut_share)
        doubt = self._width_doubt if report.has_signal else None
        if fault == status.SEARCHING and doubt and doubt.code == "wrong_sample_rate":
            fault = doubt
        self.latest = self._status(fields, fault, doubt)
        return to_message(self.latest)

    def _status(
        self, fields: dict[str, Any], fault: Diagnostic | None, doubt: Diagnostic | None = None
    ) -> dict[str, Any]:
        warnings = [*filter(None, (fault, doubt)), *diagnostics_in(fields)]
        if self._is_low and fields.get("hierarchy") == "none":
            warnings.append(status.ONE_STREAM)
        return {
            "locked": False,
            **fields,
            **image_field(self._image_db()),
            "packets": self._packets,
            "bad_packets": self._bad_packets,
            "cause": status.cause_of(fault),
            **as_fields(warnings),
        }
