"""The DVB-T demodulator block."""

import math
from typing import Any

import pmt
from gnuradio import gr

from ... import _native
from ...blocks.messages import to_message
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...filter_design.blas import single_threaded
from .acquisition import SEARCH_SYMBOLS, Acquisition, Outcome, likeliest_parameters
from .pacer import LOCK_COST_S, Pacer
from .parameters import SAMPLE_RATE_8_MHZ, Parameters, decode_tps
from .status import NO_SIGNAL, SEARCHING
from .window import WindowRule

_SEARCHES_PER_GUESS = 8
# Of real time, in a channel of 8 MHz.
_SEARCH_SHARE = 0.22
# Seconds for each sample of a guess at the settings.
_GUESS_COST = 100e-9


class dvbt_demod(_native.DvbtDemodulator):
    """Turns DVB-T baseband samples into data cells, whatever echoes lie within the guard.

    It takes the place of the stock acquisition, FFT and `dvbt_demod_reference_signals`. The input
    is at the standard's sample rate, 64/7 MHz for an 8 MHz channel, within 150 ppm and
    500 kHz. Output 0 is vectors of 1512 or 6048 cells for `dtv.dvbt_demap`, with the tags that
    the stock back end needs; it begins at a superframe after each lock. Optional output 1 is the
    channel estimate of the same symbols, with the same tags.

    The message port "status" gives a dictionary for each frame, and when the lock is lost. A
    signal that disagrees with the settings is named there, under "mismatch", and in the log.

    Args:
        mode: "2k" or "8k".
        guard: "1/32", "1/16", "1/8" or "1/4".
        constellation: "qpsk", "16qam" or "64qam".
    """

    def __init__(self, mode: str = "2k", guard: str = "1/32", constellation: str = "64qam") -> None:
        parameters = Parameters.checked(mode, guard, constellation)
        # The block owns this, so it runs on even if Python lets go of the block.
        self._control = control = _Control(parameters)
        super().__init__(
            parameters.fft_len,
            parameters.cells,
            parameters.bits_per_cell,
            _native.DvbtSynchroniser(
                SEARCH_SYMBOLS * parameters.symbol_len, control.acquire, control.window.place, None
            ),
            control.status,
        )

    def status(self) -> dict[str, Any]:
        """The latest message, as a dictionary."""
        return dict(self._control.latest)


class _Control:
    """What the block asks of Python: to find the signal, to place the window, and to report."""

    @single_threaded()
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._acquisition = Acquisition(parameters)
        self._signal = self._acquisition.signal()
        self.window = WindowRule(parameters)
        self._failed_searches = 0
        self._mismatch = ""
        self._pacer = Pacer(_SEARCH_SHARE)
        self.latest: dict[str, Any] = {"locked": False, **as_fields([SEARCHING])}

    @single_threaded()
    def acquire(self, samples: Array, passed: int) -> Outcome:
        self._pacer.earn(passed / SAMPLE_RATE_8_MHZ)
        if self._pacer.is_spent:
            return self._retry(samples)
        if found := self._acquisition.find(samples, self._pacer):
            self._pacer.spend(LOCK_COST_S)
            self._failed_searches = 0
            return self._signal, found.timing()
        if self._failed_searches % _SEARCHES_PER_GUESS == 0:
            self._pacer.spend(_GUESS_COST * samples.size)
            guess = likeliest_parameters(samples, self._parameters)
            self._compare({"mode": guess.mode, "guard": guess.guard} if guess else {})
        self._failed_searches += 1
        return self._retry(samples)

    def _retry(self, samples: Array) -> Outcome:
        pause_s = self._pacer.pause_s(samples.size / SAMPLE_RATE_8_MHZ)
        return _native.DvbtRetry(samples.size, round(pause_s * SAMPLE_RATE_8_MHZ))

    def status(self, bits: list[bool] | None, error: float, timing: _native.DvbtTiming) -> object:
        fields: dict[str, Any] = {"locked": bits is not None}
        if bits is not None:
            fields |= decode_tps(bits)
            self._compare(fields)
            fields |= {
                "mer_db": -10 * math.log10(max(error, 1e-10)),
                **self.window.learned,
                "cfo_carriers": timing.cycles_per_sample * self._parameters.fft_len,
                "clock_ppm": (timing.period / self._parameters.symbol_len - 1) * 1e6,
                "iq_swapped": timing.is_mirrored,
            }
        warnings = diagnostics_in(fields)
        if self._mismatch:
            fields["mismatch"] = self._mismatch
            warnings.insert(0, Diagnostic("wrong_settings", f"The {self._mismatch}."))
        elif bits is None:
            warnings.append(NO_SIGNAL)
        fields |= as_fields(warnings)
        if fields == self.latest:
            return pmt.PMT_NIL
        self.latest = fields
        return to_message(fields)

    def _compare(self, seen: dict[str, Any]) -> None:
        mismatch = "; ".join(
            f"{key} is set to {setting}, but the signal has {seen[key]}"
            for key, setting in vars(self._parameters).items()
            if seen.get(key, setting) != setting
        )
        if mismatch and mismatch != self._mismatch:
            gr.logger("dvbt_demod").warn(mismatch)
        self._mismatch = mismatch
