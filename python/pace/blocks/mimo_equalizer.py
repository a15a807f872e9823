"""The block that combines antennas."""

from collections.abc import Sequence

from .. import _native
from ..detection.combining import detector_spec
from ..layouts.layout import Layout
from ..layouts.ports import Ports
from .channel_estimator import check_frame_tag


class mimo_equalizer(_native.MimoEqualizer):
    """Combines the antennas for the least error and rejects interference, as `detect` does.

    The inputs are `mimo_estimator`'s four outputs: the symbols, the channel, the error variance
    and the noise variance. There is an output of `fft_len` unbiased symbols for each layer, and
    then an optional one of their variances for each. Interference is learned from the pilots up
    to the present symbol.

    Args:
        layouts, antennas, frame_tag: as for `mimo_estimator`.
        alamouti: whether 2 or 4 ports send one layer as LTE's transmit diversity does. Otherwise
            each port is a layer.
    """

    def __init__(
        self,
        layouts: Layout | Sequence[Layout],
        antennas: int,
        frame_tag: str = "",
        alamouti: bool = False,
    ) -> None:
        ports = Ports.of(layouts)
        spec = detector_spec(ports, ports.check_antennas(antennas), alamouti, is_two_sided=False)
        super().__init__(spec, check_frame_tag(frame_tag))
