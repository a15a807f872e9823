"""The estimator blocks that need no settings."""

from collections.abc import Sequence
from typing import Any

from .. import _native
from ..layouts.layout import Layout, check_layout
from ..layouts.ports import Ports
from ..learning.report import Report, with_arrays
from ..learning.spec import array_spec, read_sample_rate
from .channel_estimator import check_frame_tag


class _LearningBlock(_native.AdaptiveBlock):
    def __init__(
        self, spec: _native.ArraySpec, is_mimo: bool, frame_tag: str, sample_rate: float | None
    ) -> None:
        super().__init__(spec, is_mimo, check_frame_tag(frame_tag), read_sample_rate(sample_rate))

    def report(self) -> Report:
        """What a message would say now; empty until a signal is learned."""
        return with_arrays(self._report())


class adaptive_estimator(_LearningBlock):
    """Estimates the channel with a filter that it learns from the pilots as it runs.

    It learns the paths' delays, the noise on each carrier and how fast the channel changes. It
    ignores spurs, impulses and gaps, and follows the receiver's gain, phase and timing, which
    stay in the estimate. The same input always gives the same output.

    The input and outputs 0 and 1 are those of `channel_estimator`. The other outputs are optional
    floats in the input's units, for `equalizer`:

        2   one for each symbol: noise and estimation error together
        3   one for each bin: the variance of the estimate's error
        4   one for each bin: the variance of noise and interference

    The message port "report" gives a dictionary at a steady pace, and at once when a warning
    comes or goes.

    Args:
        layout: the pilots, and the bins to estimate.
        frame_tag: key of the tag that restarts the pilot pattern; empty for none. What has
            been learned is kept across it, unless the pilots show another channel.
        sample_rate: in hertz. If given, reports are in seconds and hertz too.
        cp_len: samples in the cyclic prefix, on average. Where the pilots cannot tell two delays
            apart, the one inside the prefix is preferred. Reports in hertz need it too.
        lookahead: how many later symbols each estimate waits for. The outputs and their
            tags stay aligned, and the stream's last symbols still come out.
        delay_range: the earliest and the latest delay, in samples, if they are known. No path
            is looked for outside.
        constellation: a `digital.constellation`, or an array of the data's points, at the size
            at which they are sent. The data then serve as pilots too, and output 1 is without
            what the carriers leak into each other.
    """

    def __init__(
        self,
        layout: Layout,
        frame_tag: str = "",
        sample_rate: float | None = None,
        cp_len: float = 0,
        lookahead: int = 0,
        delay_range: tuple[float, float] | None = None,
        constellation: Any = None,
    ) -> None:
        ports = Ports.of(check_layout(layout))
        spec = array_spec(ports, 1, cp_len, lookahead, delay_range, constellation=constellation)
        super().__init__(spec, False, frame_tag, sample_rate)


class mimo_estimator(_LearningBlock):
    """`adaptive_estimator` for several antennas and ports, which share what is learned.

    There is an input of symbols for each antenna, and tags are taken from the first. Each output
    item is an array, flattened, in the input's units. All but the first are optional:

        0   (antennas, ports, fft_len): the channel
        1   (antennas, fft_len): the symbols
        2   (antennas, ports, fft_len) floats: the variance of the estimate's error
        3   (antennas, fft_len) floats: the variance of noise and interference

    Args:
        layouts: one for each of up to 4 ports, which are transmit antennas or beams. Their pilots
            may be on separate carriers, or on the same ones with different patterns of signs.
        antennas: 1 to 8.
        frame_tag, sample_rate, cp_len, lookahead, delay_range: as for `adaptive_estimator`.
        constellation: the same, if there is one port.
    """

    def __init__(
        self,
        layouts: Layout | Sequence[Layout],
        antennas: int,
        frame_tag: str = "",
        sample_rate: float | None = None,
        cp_len: float = 0,
        lookahead: int = 0,
        delay_range: tuple[float, float] | None = None,
        constellation: Any = None,
    ) -> None:
        ports = Ports.of(layouts)
        count = ports.check_antennas(antennas)
        spec = array_spec(ports, count, cp_len, lookahead, delay_range, constellation=constellation)
        super().__init__(spec, True, frame_tag, sample_rate)
