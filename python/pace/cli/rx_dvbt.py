"""`gr-pace rx --standard dvbt`: from samples to the transport stream."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing
from typing import IO, Any

import numpy as np

from ..blocks.streaming import StreamingFlowgraph
from ..checks import Array
from ..receiver.band_search import Hint
from ..recordings.signal import Signal
from ..standards.dvbt.finder import DvbtSearch
from ..standards.dvbt.parameters import PACKET_BYTES, USUAL_BANDWIDTH_HZ, sample_rate_for
from ..standards.dvbt.receiver import checked_rate, dvbt_rx
from ..standards.dvbt.survey import HEADLINE
from .measuring import describe_place
from .report import Report
from .status_line import StatusLine

_LOST = "The signal was lost before the end."


def check_options(options: Namespace) -> None:
    for name in ("output", "plot"):
        if getattr(options, name):
            raise ValueError(
                f"--{name} is for channel estimates, which gr-pace estimate gives for dvbt; "
                "to save the transport stream, give --payload FILE"
            )


def receive(signal: Signal, hint: Hint, payload: IO[bytes] | None, options: Namespace) -> Report:
    """Its figures are those of the last frame that was locked."""
    rate = checked_rate("--sample-rate", signal.sample_rate)
    graph, receiver = StreamingFlowgraph(), dvbt_rx(rate, options.priority or "high")
    graph.top.connect(graph.input, receiver)
    sink, messages = graph.collect(receiver, dtype=np.uint8), graph.listen(receiver, "status")
    locked: dict[str, Any] = {}
    has_player_closed = False
    search = DvbtSearch(signal, options.bandwidth, hint)
    with (
        StatusLine(lambda: _status(receiver.status())) as line,
        closing(graph.run(_best_antenna(search))) as steps,
    ):
        for _ in steps:
            for status in messages.take():
                locked = status if status["locked"] else locked
            stream = sink.take()
            try:
                if payload:
                    payload.write(stream.tobytes())
                    payload.flush()
            except BrokenPipeError:
                payload, has_player_closed = None, True
            # A frame's status comes after its packets, and the summary needs one.
            if has_player_closed and locked:
                break
            line.update()
    last = receiver.status()
    if not locked:
        more = ["Check the file's --datatype too."] * (
            bool(options.input) and last["cause"] in ("no signal", "wrong sample rate")
        )
        raise ValueError(
            " ".join(["no packet arrived intact.", *last["warnings"], *more, *search.left_out()])
        )
    if last["cause"] in ("no signal", "searching"):
        last["warnings"] = [_LOST]
    warnings = search.warnings() + last["warnings"]
    # A radio's rate is sure. A file's may be wrong, and then passes for another width.
    expected_hz = options.bandwidth or (USUAL_BANDWIDTH_HZ if options.input else None)
    if expected_hz not in (None, locked["bandwidth_hz"]):
        warnings.append(search.width_advice(sample_rate_for(locked["bandwidth_hz"])))
    return locked | {
        **search.whole_offset(locked["cfo_hz"], locked["iq_swapped"]),
        "frequency_hz": search.first.frequency if search.first else signal.frequency,
        "warnings": warnings,
        "standard": "dvbt",
        "bytes": last["packets"] * PACKET_BYTES,
        "payload": options.payload and str(options.payload),
        **{key: last[key] for key in ("locked", "packets", "bad_packets", "cause")},
    }


def _best_antenna(search: DvbtSearch) -> Iterator[Array]:
    for chunk in search.chunks():
        hit = search.first and search.first.hit
        yield np.atleast_2d(chunk)[hit.antenna if hit else 0]


def _packets(status: dict[str, Any]) -> str:
    return f"{status['packets'] - status['bad_packets']} packets intact of {status['packets']}"


def _status(status: dict[str, Any]) -> str:
    text = _packets(status)
    if status["locked"]:
        text += f", SNR {status['snr_db']:.1f} dB"
    if status["cause"] == "searching":
        return f"{text}; searching"
    return text + (f"; likely cause: {status['cause']}" if status["cause"] else "")


def describe(report: Report) -> str:
    signal = HEADLINE
    if report["hierarchy"] != "none":
        signal += " and {code_rate_lp}, {hierarchy}"
    lines = [
        f"{signal.format(**report)}, in {report['bandwidth_hz'] / 1e6:g} MHz",
        f"{_packets(report)}, {report['bytes']} bytes",
        f"Carrier offset {report['cfo_hz'] / 1e3:+.2f} kHz, clock {report['clock_ppm']:+.1f} ppm",
        *describe_place(report),
        f"SNR {report['snr_db']:.1f} dB, MER {report['mer_db']:.1f} dB",
        "Bit errors: {ber_before_viterbi:.1e} before the Viterbi decoder, "
        "{ber_after_viterbi:.1e} after it".format(**report),
        *(f"Warning: {sentence}" for sentence in report["warnings"]),
    ]
    if report["payload"] is None:
        lines.append("To save the stream, add --payload FILE, or --payload - for a player")
    return "\n".join(lines)
