"""The block that finds any waveform in a radio's samples."""

from collections.abc import Sequence
from typing import Any

from .. import _native
from ..layouts.layout import Layout
from ..waveforms.status import StatusRule
from ..waveforms.sync_spec import sync_spec
from ..waveforms.waveform import Waveform
from .messages import to_message


class ofdm_demod(_native.OfdmDemod):
    """Finds an OFDM signal in a radio's samples, and gives its symbols, as `demodulate` does.

    There is an input of samples and an output of symbols for each antenna. The tag "frame" marks
    each burst's first symbol, or a continuous signal's at its start and after each break. Its
    value is the input sample at which that symbol's prefix begins. Give "frame" to the estimator
    as its `frame_tag`. Nothing comes out while there is no signal.

    The message port "status" gives what `status()` does, at a steady pace and at once when the
    lock comes or goes.

    Args:
        layout, cp_len, frame_len, max_cfo: as for `demodulate`.
        antennas: 1 to 8, which share a clock and an oscillator.
        sample_rate: in hertz. If given, the status has the offset in hertz too.
    """

    def __init__(
        self,
        layout: Layout | Sequence[Layout],
        cp_len: int | Sequence[int],
        frame_len: int = 0,
        antennas: int = 1,
        sample_rate: float | None = None,
        max_cfo: float = 8,
    ) -> None:
        waveform = Waveform.of(layout, cp_len, frame_len)
        spec, count = sync_spec(waveform, max_cfo), waveform.ports.check_antennas(antennas)
        self._rule = rule = StatusRule(waveform, max_cfo, sample_rate)
        super().__init__(spec, count, lambda counts, heard: to_message(rule(counts, heard, False)))

    def status(self) -> dict[str, Any]:
        """Whether it is `locked`, its counts and offsets, and `warnings` that say why not."""
        return self._rule(*self._status(self._rule.received))
