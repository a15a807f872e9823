"""Receives Wi-Fi frames from raw samples, with their channels."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..blocks.streaming import StreamingFlowgraph
from ..checks import Array
from ..dsp.delay_spread import mean_delay_and_spread
from ..layouts.wifi_legacy import FFT_LEN
from ..standards.wifi.carriers import WIDEST_HZ, ht_layout
from ..standards.wifi.receiver import wifi_rx
from .request import Request
from .results import Averages, Batch

HEADLINE = (
    "Wi-Fi: {good_frames} good frames, {bad_fcs} with a bad FCS, {not_decoded} of other formats"
)
_NO_SENDER = -1


class WifiSurvey:
    """An estimate for each frame with a good SIGNAL field, or for each from one `sender`."""

    ports = antennas = 1
    frequency: float | None = None
    row_rate = None

    def __init__(
        self,
        chunks: Iterable[Array],
        sample_rate: float,
        sender: str | None = None,
        on_frame: Callable[[dict[str, Any], bytes], object] | None = None,
    ) -> None:
        self._chunks, self._sender, self._on_frame = chunks, sender, on_frame
        self.layout, self.sample_rate = ht_layout(), sample_rate
        self.headers = self.good_frames = 0
        self.latest: dict[str, float] = {}
        self.status: dict[str, Any] = {}
        self._senders: Counter[str] = Counter()
        self._averages = Averages()

    def batches(self) -> Iterator[Batch]:
        graph, receiver = StreamingFlowgraph(), wifi_rx(self.sample_rate)
        graph.top.connect(graph.input, receiver)
        channels, frames = graph.listen(receiver, "channel"), graph.listen(receiver, "frames")
        for _ in graph.run(self._chunks):
            for fields, frame in frames.take():
                if "sender" in fields:
                    self._senders[fields["sender"]] += 1
                if self._is_wanted(fields):
                    self.good_frames += 1
                    if self._on_frame:
                        self._on_frame(fields, frame.tobytes())
            self.status = receiver.status()
            yield self._batch([each for each in channels.take() if self._is_wanted(each[0])])
        if self.headers == 0:
            raise ValueError(self._why_none())

    def _is_wanted(self, fields: dict[str, Any]) -> bool:
        return self._sender is None or fields.get("sender") == self._sender

    def _why_none(self) -> str:
        if self._senders:
            heard = ", ".join(sender for sender, _ in self._senders.most_common(8))
            return f"--sender is {self._sender}, which sent no good frame; choose from {heard}"
        return (
            f"found no {'good' if self._sender else 'Wi-Fi OFDM'} frame {self.sample_rate / 1e6:g} "
            "MHz wide; check the frequency, gain, sample rate, datatype and bandwidth"
        )

    def _batch(self, messages: list[tuple[dict[str, Any], Array]]) -> Batch:
        estimates = np.array([each for _, each in messages], np.complex64).reshape(-1, FFT_LEN)
        segments = {}
        for (fields, _), spread in zip(messages, mean_delay_and_spread(estimates)[1], strict=True):
            self.latest = {
                "snr_db": fields["snr_db"],
                "rms_delay_spread_s": spread / self.sample_rate,
                "cfo_hz": fields["cfo_hz"],
            }
            self._averages.add(self.latest)
            address = fields.get("sender", "").replace(":", "")
            segments[self.headers] = {
                "time_s": fields["time_s"],
                **self.latest,
                "error_variance": fields["error_variance"],
                "mbps": fields.get("mbps", math.nan),
                "length": fields.get("length", 0),
                "decoded": int(fields["decoded"]),
                "fcs_ok": int(fields["fcs_ok"]),
                "sender": int(address, 16) if address else _NO_SENDER,
            }
            self.headers += 1
        return Batch(estimates, segments)

    def report(self) -> dict[str, Any]:
        return {
            "bandwidth_hz": self.sample_rate,
            "good_frames": self.good_frames,
            **{key: self.status[key] for key in ("bad_fcs", "not_decoded", "bad_headers")},
            "senders": dict(self._senders.most_common()),
            **{key: self._averages[key] for key in self.latest},
            # A long capture may well end in silence.
            "warnings": [each for each in self.status["warnings"] if "clipping" in each],
        }


def channel_width(sample_rate: float, bandwidth_hz: float | None) -> float:
    """By default the widest standard one that fits, or the whole of a narrower signal."""
    if bandwidth_hz is None:
        widths = (WIDEST_HZ / share for share in (1, 2, 4))
        return next((width for width in widths if width <= sample_rate), sample_rate)
    if bandwidth_hz > min(sample_rate, WIDEST_HZ):
        raise ValueError(
            f"--bandwidth is {bandwidth_hz / 1e6:g}M; give 20M, 10M or 5M, and no more than the "
            f"sample rate of {sample_rate / 1e6:g}M"
        )
    return bandwidth_hz


def find(request: Request) -> WifiSurvey:
    width = channel_width(request.signal.sample_rate, request.bandwidth_hz)
    survey = WifiSurvey(request.signal.at_rate(width), width, request.sender, request.on_frame)
    survey.frequency = request.signal.frequency
    return survey
