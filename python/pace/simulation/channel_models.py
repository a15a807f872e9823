"""Random channels for `multipath_channel`. Each has a mean power of 1."""

from .. import checks
from ..layouts.carriers import MAX_FFT_LEN
from .paths import ChannelModel, SelvaPaths

__all__ = ["selva"]


def selva(delay_spread: float, delay_offset: float = 0.0, redraw_every: int = 1) -> ChannelModel:
    """The paper's channel: about ten Rayleigh paths, uniform in a window of delays.

    Args:
        delay_spread: the window's length in samples.
        delay_offset: its start in samples.
        redraw_every: OFDM symbols between independent draws; 0 keeps the first for ever.
    """
    return SelvaPaths(
        checks.real("delay_spread", delay_spread, 0, MAX_FFT_LEN, "samples"),
        checks.real("delay_offset", delay_offset, 0, MAX_FFT_LEN, "samples"),
        checks.integer("redraw_every", redraw_every, 0, 2**53),
    )
