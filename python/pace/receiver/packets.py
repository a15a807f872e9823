"""What the surveys of the packet links share. Both have 64 bins."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..blocks.streaming import StreamingFlowgraph
from ..checks import Array
from ..diagnostics import Diagnostic, as_fields
from ..layouts.layout import Layout
from ..layouts.wifi_legacy import FFT_LEN
from ..sensing.delay_spread import mean_delay_and_spread
from ..waveforms.iq_image import IMAGE_KEY
from .antennas import Merger, split_graph
from .centring import Centred
from .results import Averages, Batch
from .retunes import frequencies, listed

SYMBOL_LEN = 80
# A receiver gives a packet within this many samples of its start: 13 ms of Wi-Fi.
_LONGEST_PACKET = 1 << 18
_CARRIERS = np.arange(FFT_LEN) - FFT_LEN // 2


class Packet(NamedTuple):
    """As one antenna has it. It has payloads if it is intact, or if parts of it are."""

    fields: dict[str, Any]
    estimate: Array
    payloads: list[bytes]


class Listener(Protocol):
    """A receiver in a flowgraph."""

    status: dict[str, Any]  # as of the last `take`
    position: int  # it has given all that it had read by this sample

    def take(self) -> list[Packet]: ...


ListenerMaker = Callable[[StreamingFlowgraph, Any], Listener]


def heard_in(
    chunks: Iterable[Array], makers: Sequence[ListenerMaker]
) -> list[tuple[list[Packet], dict[str, Any]]]:
    """What each receiver makes of the same few samples, and its last status."""
    graph = StreamingFlowgraph()
    listeners = [make(graph, graph.input) for make in makers]
    packets: list[list[Packet]] = [[] for _ in makers]
    for _ in graph.run(chunks):
        for own, listener in zip(packets, listeners, strict=True):
            own += listener.take()
    return [(own, each.status) for own, each in zip(packets, listeners, strict=True)]


class PacketSurvey:
    """A row for each packet that any antenna hears. Its figures are the best antenna's."""

    layout: Layout
    ports = 1
    row_rate = None
    # Saved files keep their order.
    first_notes: tuple[str, ...] = ("time_s",)
    last_notes: tuple[str, ...] = ()

    def __init__(
        self, search: Centred, chunks: Iterable[Array], make: ListenerMaker, first: int = 0
    ) -> None:
        """`chunks` are the search's, at the signal's own rate and from its sample `first`."""
        self._search, self._chunks, self._make, self._first = search, chunks, make, first
        self.sample_rate, self.antennas = search.finder.own_rate, search.signal.antennas
        self.headers = 0
        self.latest: dict[str, float] = {}
        self.status: dict[str, Any] = {}
        self._averages = Averages()
        self._has_frequency = bool(frequencies(search.signal))
        self._frequencies: dict[float | None, None] = {}
        self._is_swapped = False

    @property
    def frequency(self) -> float | None:
        return next(iter(self._frequencies), self._search.signal.frequency)

    def accept(self, packet: Packet) -> dict[str, float] | None:
        """Counts and delivers it. Returns its segment's own notes, or None to leave it out."""
        raise NotImplementedError

    def batches(self) -> Iterator[Batch]:
        graph, ports = split_graph(self.antennas)
        listeners = [self._make(graph, port) for port in ports]
        merger = Merger[Packet](self.antennas, SYMBOL_LEN)
        successes = [0] * self.antennas
        for _ in graph.run(chunk.T for chunk in self._chunks):
            for antenna, listener in enumerate(listeners):
                packets = listener.take()
                successes[antenna] += sum(1 + len(each.payloads) for each in packets)
                merger.add(antenna, ((each.fields["sample_index"], each) for each in packets))
            self.status = listeners[successes.index(max(successes))].status
            complete = min(each.position for each in listeners) - _LONGEST_PACKET
            yield self._batch(merger.take(complete))
        yield self._batch(merger.take())

    def _batch(self, groups: list[list[list[Packet]]]) -> Batch:
        rows = np.zeros((self.antennas, len(groups), FFT_LEN), np.complex64)
        bests: list[Packet] = []
        notes: list[dict[str, float]] = []
        for group in groups:
            heard = {antenna: max(own, key=_merit) for antenna, own in enumerate(group) if own}
            best = max(heard.values(), key=_merit)
            if self._locate(best.fields) and (own := self.accept(best)) is not None:
                for antenna, packet in heard.items():
                    rows[antenna, len(notes)] = _aligned(packet, best)
                    self._averages.add({f"snr_db{antenna}": packet.fields["snr_db"]})
                bests.append(best)
                notes.append(own)
        estimates = np.array([each.estimate for each in bests]).reshape(-1, FFT_LEN)
        segments = {}
        for best, own, spread in zip(
            bests, notes, mean_delay_and_spread(estimates)[1], strict=True
        ):
            segment = (
                dict.fromkeys(self.first_notes, 0.0) | self._figures(best.fields, spread) | own
            )
            if self._has_frequency:
                segment["frequency_hz"] = float(best.fields["frequency_hz"] or math.nan)
            last = {key: segment.pop(key) for key in self.last_notes}
            segments[self.headers] = segment | last
            self.headers += 1
        return Batch.of(rows[:, None, : len(notes)], segments)

    def _locate(self, fields: dict[str, Any]) -> bool:
        """Adds its time, frequency and whole offset. False if it is from another channel."""
        fields["time_s"] = (self._first + fields["sample_index"]) / self.sample_rate
        # Its start, by the earliest path, may lie just before its capture's.
        stretch = self._search.at(fields["time_s"] + SYMBOL_LEN / self.sample_rate)
        left_hz = fields["cfo_carriers"] * self.sample_rate / FFT_LEN
        fields["cfo_hz"] = stretch.moved.centre_hz + left_hz
        fields["frequency_hz"], fields["iq_swapped"] = stretch.frequency, stretch.moved.is_swapped
        place = stretch.hit.place if stretch.hit else stretch.moved
        if self._search.is_near(fields["cfo_hz"], place):
            return True
        if stretch.hit:
            self._search.note_other(fields["cfo_hz"])
        return not self._search.is_selective

    def _figures(self, fields: dict[str, Any], spread: float) -> dict[str, float]:
        self.latest = {
            "snr_db": fields["snr_db"],
            "rms_delay_spread_s": spread / self.sample_rate,
            "cfo_hz": fields["cfo_hz"],
        }
        self._averages.add(self.latest)
        self._frequencies[fields["frequency_hz"]] = None
        self._is_swapped |= fields["iq_swapped"]
        return {**self.latest, "time_s": fields["time_s"]}

    def report(self) -> dict[str, Any]:
        mean, heard_at = self._averages, list(filter(None, self._frequencies))
        retuned = Diagnostic(
            "several_frequencies",
            f"The figures are means over the captures at {listed(heard_at)}; "
            "choose one with --frequency.",
        )
        return {
            **{key: mean[key] for key in self.latest},
            "antenna_snr_db": [mean[f"snr_db{antenna}"] for antenna in range(self.antennas)],
            "iq_swapped": self._is_swapped,
            IMAGE_KEY: self.status.get(IMAGE_KEY, math.nan),
            "frequencies_hz": heard_at,
            "bad_headers": self.status["bad_headers"],
            **as_fields(self._search.warnings() + [retuned] * (len(heard_at) > 1)),
        }


def _merit(packet: Packet) -> tuple[int, float]:
    return len(packet.payloads), packet.fields["snr_db"]


def _aligned(packet: Packet, like: Packet) -> Array:
    """Its estimate, with delays and the carrier's phase counted from the other's start."""
    if not (later := packet.fields["sample_index"] - like.fields["sample_index"]):
        return packet.estimate
    carriers = _CARRIERS + like.fields["cfo_carriers"]
    return packet.estimate * np.exp(-2j * np.pi * carriers * later / FFT_LEN)
