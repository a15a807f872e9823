"""A source that stands in for a radio, so that an example runs without one."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, gr
from scipy import fft

from .. import checks
from ..checks import Array
from ..standards.dvbt.parameters import SAMPLE_RATE_8_MHZ
from . import loops
from .multipath import multipath_channel

# A small computer can simulate and receive this many samples a second, and still draw.
_MOST_PACE = 2.5e6
# It keeps a loop within some tens of megabytes.
_MOST_RATE = 32e6
# The channel's taps are renewed in stretches of this many samples.
_STRETCH = 8192
_NEAR_GAIN, _FAR_GAIN = 0.35, 0.12j
# The nearer echo's phase turns once in this time on the screen, slowly enough to follow.
_TURN_S = 4.0


class _Signal(NamedTuple):
    loop: Callable[[np.random.Generator], Array]
    own_rate: float | None  # None if it is sent at any rate
    echo_delays: tuple[float, float]  # in its own samples, and within its prefix


_SIGNALS = {
    "gnuradio": _Signal(loops.packets, None, (4, 8)),
    "wifi": _Signal(loops.wifi, None, (4, 8)),
    "lte": _Signal(loops.lte, 1.92e6, (4, 8)),
    "nr": _Signal(loops.nr, 7.68e6, (5, 12)),
    "dvbt": _Signal(loops.dvbt, SAMPLE_RATE_8_MHZ, (14, 40)),
}


class SimulatedSignal(gr.hier_block2):
    """A direct path, a moving echo and a still one. It paces itself, at most at real time."""

    def __init__(self, standard: str, sample_rate: float, snr_db: float) -> None:
        signal = _SIGNALS[checks.choice("standard", standard, _SIGNALS)]
        rate = checks.real("sample_rate", sample_rate, signal.own_rate or 1e5, _MOST_RATE, "Hz")
        ratio, pace = rate / (signal.own_rate or rate), min(rate, _MOST_PACE)
        near, far = (round(ratio * each) for each in signal.echo_delays)
        paths = np.array(
            [(0, 1, 0), (near, _NEAR_GAIN, _STRETCH / pace / _TURN_S), (far, _FAR_GAIN, 0)]
        )
        paths[:, 1] /= np.linalg.norm(paths[:, 1])
        self._channel = multipath_channel(paths, _STRETCH, 0, snr_db)
        super().__init__(
            "pace_simulated_signal",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        source = blocks.vector_source_c(_loop(signal, ratio), True)
        self.connect(source, blocks.throttle(gr.sizeof_gr_complex, pace), self._channel, self)

    def set_snr_db(self, snr_db: float) -> None:
        """That of a carrier, on average."""
        self._channel.set_snr_db(snr_db)


# Companion's editor makes the block anew whenever a variable changes.
@lru_cache(maxsize=1)
def _loop(signal: _Signal, ratio: float) -> Array:
    """At `ratio` times its own rate, with the same power in each hertz over that of unit noise."""
    samples = signal.loop(np.random.default_rng(0)).astype(np.complex64)
    if ratio == 1:
        return samples
    spectrum, half = fft.fft(samples, norm="ortho"), samples.size // 2
    gap = np.zeros(round(ratio * samples.size) - samples.size, np.complex64)
    return fft.ifft(np.r_[spectrum[:half], gap, spectrum[half:]], norm="ortho")
