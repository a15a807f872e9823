"""The equalizer that goes into the stock frame equalizer."""

from typing import Any

import numpy as np

from ... import _native, checks
from ...dsp.packet_tracking import equalizer_spec
from ...layouts.carriers import MAX_FFT_LEN
from ...layouts.layout import Layout, with_active

MAX_POINTS = 1024


class ofdm_equalizer(_native.OfdmEqualizer):
    """Takes the place of `digital.ofdm_equalizer_simpledfe`, for header and payload.

    It takes the noise out of the sync word's estimate, with weights that suit this packet's
    delays. It then follows phase and clock drift, and refines the estimate from the data. Its
    output is the noisy points, not decisions. Each frame equalizer needs an object of its own.

    Args:
        fft_len: bins in a symbol.
        constellation: a `digital.constellation` or its points, as sent. With None it decides
            nothing, and only follows the pilots.
        occupied_carriers: as for the carrier allocator.
        pilot_carriers: as for the carrier allocator; may be empty.
        pilot_symbols: as for the carrier allocator.
        symbols_skipped: symbols between the sync words and this frame: 0 for the header.
        cp_len: the prefix, which bounds the delays; by default a quarter of `fft_len`.
        input_is_shifted: whether DC is at bin `fft_len // 2`.
    """

    def __init__(
        self,
        fft_len: int,
        constellation: Any,
        occupied_carriers: Any,
        pilot_carriers: Any = (),
        pilot_symbols: Any = (),
        symbols_skipped: int = 0,
        *,
        cp_len: int | None = None,
        input_is_shifted: bool = True,
    ) -> None:
        layout = packet_layout(
            fft_len, occupied_carriers, pilot_carriers, pilot_symbols, input_is_shifted
        )
        if cp_len is None:
            cp_len = layout.fft_len // 4
        cp_len = checks.integer("cp_len", cp_len, 0, MAX_FFT_LEN)
        symbols_skipped = checks.integer("symbols_skipped", symbols_skipped, 0, 1 << 30)
        super().__init__(equalizer_spec(layout, cp_len, symbols_skipped, _points(constellation)))


def packet_layout(
    fft_len: int, occupied: Any, pilot_carriers: Any, pilot_symbols: Any, shifted: bool = True
) -> Layout:
    """The carriers of a packet, after one sync word that stands in for the real ones."""
    word = np.ones(checks.integer("fft_len", fft_len, 2, MAX_FFT_LEN))
    layout = Layout(fft_len, occupied, pilot_carriers, pilot_symbols, [word], shifted)
    if not layout.data.any():
        raise checks.refusal("occupied_carriers", occupied, "name the carriers that hold data")
    return with_active(layout, (layout.data | (layout.pilot_values != 0))[1:].any(axis=0))


def _points(constellation: Any) -> list[complex]:
    if constellation is None:
        return []
    listed = constellation.points() if hasattr(constellation, "points") else constellation
    points = checks.finite_array("constellation", listed)
    if points.ndim != 1 or not 1 <= points.size <= MAX_POINTS or not points.all():
        raise checks.refusal(
            "constellation", listed, f"give 1 to {MAX_POINTS} points, none of them 0"
        )
    return points.astype(complex).tolist()
