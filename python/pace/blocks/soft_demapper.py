"""The block that gives a decoder its soft bits."""

from collections.abc import Sequence
from typing import Any

from .. import _native, checks
from ..detection.demapping import demapper
from ..layouts.layout import Layout
from ..layouts.ports import Ports
from .channel_estimator import check_frame_tag


class soft_demapper(_native.SoftDemapper):
    """Turns symbols into a stream of log-likelihood ratios, as `soft_bits` does.

    Input 0 is unbiased symbols, and optional input 1 their variances. The output is floats that
    are positive for a 1, as gr-fec's decoders take them. A tag moves to the first bit of its
    item, and keeps its value.

    Args:
        constellation: a `digital.constellation`.
        layout: without one, the inputs are plain streams. With one, they are an equalizer's
            vectors, and only the data cells give bits, in the carrier allocator's order. Give
            the list of all ports' layouts if there are several.
        frame_tag: key of the tag that restarts the layout; empty for none.
        noise_variance: of every symbol, while input 1 is not connected.
        scale: multiplies the output. gr-fec's convolutional decoder clips at 2.65, so give it 0.25.
    """

    def __init__(
        self,
        constellation: Any,
        layout: Layout | Sequence[Layout] | None = None,
        frame_tag: str = "",
        noise_variance: float = 1.0,
        scale: float = 1,
    ) -> None:
        dimensions, key = demapper(constellation).dimensions, check_frame_tag(frame_tag)
        ports = None if layout is None else Ports.of(layout, "layout").native
        scale = checks.real("scale", scale, 1e-6, 1e6)
        super().__init__(constellation.points(), dimensions, ports, key, scale)
        self.set_noise_variance(noise_variance)

    def set_noise_variance(self, noise_variance: float) -> None:
        """Safe while the block runs."""
        self._set_noise_variance(checks.real("noise_variance", noise_variance, 0, 1e30))
