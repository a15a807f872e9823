"""The synchroniser's status, in words."""

import threading
import time
from typing import Any

from .. import _native, checks
from ..checks import Array
from ..diagnostics import Diagnostic
from .diagnosis import NO_SIGNAL, diagnose
from .iq_image import image_field
from .sync_spec import ambiguities, hides_data_pattern
from .waveform import Waveform

_AMBIGUOUS_OFFSET = Diagnostic(
    "ambiguous_offset",
    "The pilots fit as well at another whole number of carriers of offset, so the carriers may be "
    "misnumbered; lower max_cfo, leave some bins empty, or give the pilots random signs.",
)
_AMBIGUOUS_PLACE = Diagnostic(
    "ambiguous_place",
    "The signal fits as well at another place in the pattern, so the rows may be misnumbered; "
    "give each symbol its own pilots, or send bursts with a sync word.",
)
# Of the time, unless somebody waits for the answer. A stream waits while it diagnoses.
_DIAGNOSING_SHARE = 0.05


class StatusRule:
    """Diagnoses each stretch of evidence once. Any thread may call it."""

    def __init__(self, waveform: Waveform, max_cfo: float, sample_rate: float | None) -> None:
        if sample_rate is not None:
            sample_rate = checks.real("sample_rate", sample_rate, 1e-3, 1e12, "Hz")
        self._waveform, self._max_cfo, self._sample_rate = waveform, max_cfo, sample_rate
        self._ambiguities, self._hides_place = ambiguities(waveform), hides_data_pattern(waveform)
        self._lock = threading.Lock()
        self._reason = NO_SIGNAL
        self.received = 0  # the number of the latest evidence
        self._unread: list[Array] | None = None
        self._rests_until = 0.0

    def __call__(
        self,
        counts: _native.SyncReport,
        evidence: _native.UnexplainedSamples | None,
        is_urgent: bool = True,
    ) -> dict[str, Any]:
        """Without evidence, it is taken to have the signal, and any lock's doubt is told."""
        if counts.is_locked or evidence is None:
            doubts_offset, doubts_place = counts.doubts if evidence else counts.past_doubts
            diagnostics = [_AMBIGUOUS_OFFSET] * doubts_offset
            diagnostics += [_AMBIGUOUS_PLACE] * (doubts_place or self._hides_place)
        else:
            diagnostics = [self._explain(evidence, is_urgent)]
        status = {
            "locked": counts.is_locked or evidence is None,
            "samples": counts.samples,
            "symbols": counts.symbols,
            "frames": counts.frames,
            "breaks": counts.breaks,
            "cfo_carriers": counts.cfo_carriers,
            "clock_ppm": counts.stretch * 1e6,
            **image_field(counts.image_db),
            "warnings": [each.sentence for each in diagnostics],
            "warning_codes": [each.code for each in diagnostics],
            "ambiguities": list(self._ambiguities),
        }
        if self._sample_rate:
            spacing_hz = self._sample_rate / self._waveform.ports.fft_len
            status["cfo_hz"] = counts.cfo_carriers * spacing_hz
        return status

    def _explain(self, evidence: _native.UnexplainedSamples, is_urgent: bool) -> Diagnostic:
        with self._lock:
            if evidence.number > self.received:
                self._unread, self.received = evidence.samples(), evidence.number
            start = time.monotonic()
            if self._unread is not None and (is_urgent or start >= self._rests_until):
                self._reason = diagnose(self._waveform, self._max_cfo, self._unread)
                self._unread = None
                self._rests_until = start + (time.monotonic() - start) / _DIAGNOSING_SHARE
            return self._reason
