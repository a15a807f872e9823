"""`gr-pace rx --standard dvbt`: from samples to the transport stream."""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import IO, Any

import numpy as np

from ...blocks.streaming import StreamingFlowgraph
from ...checks import Array
from ...diagnostics import Diagnostic, as_fields, diagnostics_in
from ...dsp.resampling import resampled
from ...receiver.description import describe_place
from ...receiver.figures import Report
from ...receiver.lost_samples import NothingReceived, likely_cause
from ...receiver.standard import Request
from ...receiver.status_line import StatusLine
from .finder import DvbtSearch
from .parameters import (
    MOST_CLOCK_ERROR,
    PACKET_BYTES,
    USUAL_BANDWIDTH_HZ,
    is_broadcast,
    sample_rate_for,
)
from .receiver import checked_rate, dvbt_rx

HEADLINE = "DVB-T {mode}, guard {guard}, {constellation}, code rate {code_rate_hp}"
# Of the sample rate to the signal's own: the most that is taken as it is, and what more becomes.
_MOST_RATIO, _LOWERED_RATIO = 1.6, 1.25
_WIDTH_DOUBTS = ("unusual_width", "wrong_sample_rate")
_LOST = Diagnostic("signal_lost", "The signal was lost before the end.")


def receive(request: Request, payload: IO[bytes] | None) -> Report:
    """Its figures are those of the last frame that was locked."""
    signal, options = request.signal, request.settings
    width_hz, rate = options.bandwidth or USUAL_BANDWIDTH_HZ, signal.sample_rate
    # The block would need a second, longer search for a channel that fills little of the band.
    if not is_broadcast(width_hz) and rate > _MOST_RATIO * sample_rate_for(width_hz):
        rate = _LOWERED_RATIO * sample_rate_for(width_hz)
    rate = checked_rate("--sample-rate", rate, width_hz)
    graph, receiver = StreamingFlowgraph(), dvbt_rx(rate, options.priority or "high")
    graph.top.connect(graph.input, receiver)
    sink, messages = graph.collect(receiver, dtype=np.uint8), graph.listen(receiver, "status")
    locked: dict[str, Any] = {}
    has_player_closed = False
    search = DvbtSearch(signal, options.bandwidth, request.hint)
    with (
        StatusLine(lambda: _status(receiver.status(), signal.warnings)) as line,
        closing(graph.run(resampled(_best_antenna(search), signal.sample_rate, rate))) as steps,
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
        raise NothingReceived(
            " ".join(
                [
                    "no packet arrived intact.",
                    *last["warnings"],
                    *more,
                    *map(str, search.left_out()),
                ]
            )
        )
    is_lost = last["cause"] in ("no signal", "searching")
    warnings = search.warnings() + ([_LOST] if is_lost else diagnostics_in(last))
    # A radio's rate is sure. A file's may be wrong, and then passes for another width.
    expected_hz = options.bandwidth or (USUAL_BANDWIDTH_HZ if options.input else None)
    warnings = [each for each in warnings if not (expected_hz and each.code in _WIDTH_DOUBTS)]
    if expected_hz and not math.isclose(
        expected_hz, locked["bandwidth_hz"], rel_tol=2 * MOST_CLOCK_ERROR
    ):
        advice = search.width_advice(sample_rate_for(locked["bandwidth_hz"]))
        warnings.append(Diagnostic("wrong_sample_rate", advice))
    return locked | {
        **search.whole_offset(locked["cfo_hz"], locked["iq_swapped"]),
        "frequency_hz": search.first.frequency if search.first else signal.frequency,
        **as_fields(warnings),
        "bytes": last["packets"] * PACKET_BYTES,
        **{key: last[key] for key in ("locked", "packets", "bad_packets")},
        "cause": likely_cause(last["cause"], signal.warnings),
    }


def _best_antenna(search: DvbtSearch) -> Iterator[Array]:
    for chunk in search.chunks():
        hit = search.first and search.first.hit
        yield np.atleast_2d(chunk)[hit.antenna if hit else 0]


def _packets(status: dict[str, Any]) -> str:
    return f"{status['packets'] - status['bad_packets']} packets intact of {status['packets']}"


def _status(status: dict[str, Any], of_input: list[Diagnostic]) -> str:
    text = _packets(status)
    if status["locked"]:
        text += f", SNR {status['snr_db']:.1f} dB"
    if status["cause"] == "searching":
        return f"{text}; searching"
    cause = likely_cause(status["cause"], of_input)
    return text + f"; likely cause: {cause}" * bool(cause)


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
