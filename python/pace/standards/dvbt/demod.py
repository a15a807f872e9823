"""The DVB-T demodulator block."""

import math
from typing import Any

import pmt
from gnuradio import gr

from ... import _native
from ...blocks.messages import to_message
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...dsp.cleaning import cleaned
from ...filter_design.blas import single_threaded
from .following import SEARCH_SYMBOLS, Follower, Outcome
from .pacer import Pacer
from .parameters import SAMPLE_RATE_8_MHZ, Parameters, decode_tps
from .search import at_own_rate
from .status import NO_SIGNAL, SEARCHING

# Of real time, in a channel of 8 MHz.
_SEARCH_SHARE = 0.22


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
                SEARCH_SYMBOLS * parameters.symbol_len, control.search, control.follower.note, None
            ),
            control.status,
        )

    def status(self) -> dict[str, Any]:
        """The latest message, as a dictionary."""
        return dict(self._control.latest)


class _Control:
    """What the block asks of Python: to find the signal, and to report."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.follower = Follower(0)
        self._mismatch = ""
        self._pacer = Pacer(_SEARCH_SHARE)
        self.latest: dict[str, Any] = {"locked": False, **as_fields([SEARCHING])}

    @single_threaded()
    def search(self, samples: Array, passed: int) -> Outcome:
        self._pacer.earn(passed / SAMPLE_RATE_8_MHZ)
        if not self._pacer.is_spent:
            found, guess = at_own_rate(cleaned(samples), self._parameters, self._pacer)
            if found:
                return self.follower.start(found, 1, self._pacer)
            self._compare({"mode": guess.mode, "guard": guess.guard} if guess else {})
        pause_s = self._pacer.pause_s(samples.size / SAMPLE_RATE_8_MHZ)
        return _native.DvbtRetry(samples.size, round(pause_s * SAMPLE_RATE_8_MHZ))

    def status(self, bits: list[bool] | None, error: float, clocks: _native.DvbtClocks) -> object:
        fields: dict[str, Any] = {"locked": bits is not None}
        if bits is not None:
            fields |= decode_tps(bits)
            self._compare(fields)
            fields |= {
                "mer_db": -10 * math.log10(max(error, 1e-10)),
                **self.follower.learned,
                "cfo_carriers": clocks.cycles_per_sample * self._parameters.fft_len,
                "clock_ppm": clocks.stretch * 1e6,
                "iq_swapped": clocks.is_mirrored,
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
