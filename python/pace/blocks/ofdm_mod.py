"""The block that sends any waveform."""

from collections.abc import Sequence

from .. import _native
from ..layouts.layout import Layout
from ..waveforms.modulation import modulator_spec
from ..waveforms.waveform import Waveform


class ofdm_mod(_native.OfdmMod):
    """Turns a stream of points into an OFDM signal's samples, as `modulate` does.

    There is an input and an output for each port. The tag "frame" marks each burst's first sample,
    and its value is the burst's length with its gap. A continuous signal has it once, with 0. When
    the points end, zeros complete the last symbol or burst.

    Args:
        layout, cp_len, frame_len, gap: as for `modulate`.
    """

    def __init__(
        self,
        layout: Layout | Sequence[Layout],
        cp_len: int | Sequence[int],
        frame_len: int = 0,
        gap: int = 0,
    ) -> None:
        super().__init__(modulator_spec(Waveform.of(layout, cp_len, frame_len), gap))
