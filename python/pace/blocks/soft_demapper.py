"""The block that gives a decoder its soft bits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _native, checks
from ..detection.demapping import demapper
from ..layouts.layout import Layout
from ..layouts.ports import Ports
from .channel_estimator import check_frame_tag


class soft_demapper(_native.SoftDemapper):
    """Turns symbols into a stream of log-likelihood ratios, as `soft_bits` does.

    Input 0 is unbiased symbols, and optional input 1 their variances. The output is floats that
    are positive for a 1, and goes straight into gr-fec's decoders. A tag moves to the first bit
    of its item, and keeps its value.

    Args:
        constellation: a `digital.constellation`.
        layout: without one, the inputs are plain streams. With one, they are an equalizer's
            vectors, and only the data cells give bits, in the carrier allocator's order. Give
            the list of all ports' layouts if there are several.
        frame_tag: key of the tag that restarts the layout; empty for none.
        noise_variance: of every symbol, while input 1 is not connected.
    """

    def __init__(
        self,
        constellation: Any,
        layout: Layout | Sequence[Layout] | None = None,
        frame_tag: str = "",
        noise_variance: float = 1.0,
    ) -> None:
        points, key = demapper(constellation), check_frame_tag(frame_tag)
        if layout is not None:
            ports = Ports.of(layout, "layout")
            super().__init__(points, ports.fft_len, ports.data_bins(), ports.n_sync_words, key)
        elif key:
            raise checks.refusal("frame_tag", frame_tag, "give a layout for it to restart")
        else:
            super().__init__(points, 1, [np.zeros(1, int)], 0, key)
        self.set_noise_variance(noise_variance)

    def set_noise_variance(self, noise_variance: float) -> None:
        """Safe while the block runs."""
        self._set_noise_variance(checks.real("noise_variance", noise_variance, 0, 1e30))
