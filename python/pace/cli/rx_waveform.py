"""`gr-pace rx --layout`: the channel and the errors of what `tx --layout` sends."""

import math
import warnings
from collections import deque
from functools import partial

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic, diagnostics_in, with_warnings
from ..measuring.known_sequence import KnownSequence
from ..measuring.sequence_errors import Errors, SequenceFollower
from ..receiver.description import describe_channel
from ..receiver.given_waveform import as_flags
from ..receiver.lost_samples import HEAVY_LOSS, LOST_SAMPLES
from ..receiver.standard import Reception, Request
from ..receiver.status_line import StatusLine
from ..receiver.summary import summarise
from ..receiver.waveform_survey import WAVEFORM, WaveformSurvey
from ..standards.gnuradio.constellations import MODULATIONS
from ..waveforms.diagnosis import NO_SIGNAL
from .layout_options import known_sequence
from .report import Report

# A few symbols that a fade or a loss has ruined are no news.
_LEAST_MATCHED = 0.9
# The last batches, in which another modulation's sequence is looked for.
_KEPT_BATCHES = 4


def _receive(request: Request, _: object) -> Report:
    settings = request.settings
    tally = _Tally(sequence := known_sequence(settings))
    survey = WaveformSurvey(request, sequence.waveform, tally.add)
    with StatusLine(partial(_status, survey, tally, request, {NO_SIGNAL.code})) as line:
        report = summarise(survey, settings, "symbol", WAVEFORM.headline, lambda _: line.update())
    total = tally.total
    return {
        **with_warnings(report, [tally.warning()]),
        "modulation": sequence.modulation,
        "data_symbols": total.symbols,
        "matched_symbols": total.matched,
        "mer_db": total.mer_db,
        "bits": total.bits if total.matched else 0,
        "bit_errors": total.bit_errors if total.matched else 0,
        "ber": total.ber,
    }


class _Tally:
    """The errors in all, and since they were last shown."""

    def __init__(self, sequence: KnownSequence) -> None:
        self._sequence, self._follower = sequence, SequenceFollower(sequence)
        self.total, self.recent = Errors(), Errors()
        self._last: deque[tuple[Array, Array]] = deque(maxlen=_KEPT_BATCHES)

    def add(self, equalized: Array, positions: Array) -> None:
        errors = self._follower.errors(equalized, positions)
        self.total.add(errors)
        self.recent.add(errors)
        self._last.append((equalized, positions))

    def warning(self) -> Diagnostic | None:
        total = self.total
        if total.matched >= _LEAST_MATCHED * total.symbols:
            return None
        if total.matched:
            return Diagnostic(
                "sequence_partly_matched",
                f"Only {total.matched / total.symbols:.0%} of the symbols were recognised as the "
                "known sequence. The others count in the MER and the bit errors too.",
            )
        return Diagnostic(
            "unknown_sequence",
            f"The data are not the known sequence, so there is no MER; {self._remedy()}.",
        )

    def _remedy(self) -> str:
        equalized, positions = map(np.concatenate, zip(*self._last, strict=True))
        layout = self._sequence.waveform.ports.layouts[0]
        mirror = np.roll(np.arange(layout.fft_len)[::-1], 1 - layout.fft_len % 2 * layout.shifted)
        # Symmetric pilots cannot show a swap, but the data can.
        if SequenceFollower(self._sequence).errors(equalized[:, mirror].conj(), positions).matched:
            return "I and Q are swapped, so swap them back"
        for name in MODULATIONS:
            other = KnownSequence(self._sequence.waveform, name)
            if SequenceFollower(other).errors(equalized, positions).matched:
                return f"give --modulation {name}"
        return "send it with gr-pace tx and the same layout, or raise the gain"


def _status(survey: WaveformSurvey, tally: _Tally, request: Request, explained: set[str]) -> str:
    """A cause's sentence is too long for this line, so it is given once, as a warning."""
    total, recent, tally.recent = tally.total, tally.recent, Errors()
    text = f"{survey.rows} symbols"
    if survey.latest:
        text += f", SNR {survey.latest['snr_db']:.1f} dB"
    if recent.matched:
        text += f", MER {recent.mer_db:.1f} dB"
    if total.matched:
        text += f", {total.bit_errors} bit errors in {total.bits}"
    if recent.symbols:
        return text + "; not the known sequence" * (not recent.matched)
    if (status := survey.status())["locked"]:
        return text
    if HEAVY_LOSS in request.signal.warnings:
        return f"{text}; likely cause: {LOST_SAMPLES}"
    for code, sentence in diagnostics_in(status):
        if not survey.rows and code not in explained:
            explained.add(code)
            warnings.warn(as_flags(sentence), stacklevel=1)
    return "; likely cause: ".join([text, *status["warning_codes"]]).replace("_", " ")


def _describe(report: Report) -> str:
    lines = [WAVEFORM.headline.format(**report)]
    if math.isfinite(report["ber"]):
        lines.append(
            "{bit_errors} bit errors in {bits} bits of {modulation}, a rate of {ber:.1e}".format(
                **report
            )
        )
    return "\n".join(lines + describe_channel(report))


RECEPTION = Reception(_receive, _describe)
