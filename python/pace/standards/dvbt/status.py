"""What the DVB-T receiver says of a signal, and of why there is no stream."""

import math
from typing import Any, NamedTuple

from ... import _native
from .parameters import SAMPLE_RATE_8_MHZ, USUAL_BANDWIDTH_HZ, decode_tps

_CODED_PACKET_BITS = 204 * 8
# The outer code corrects eight bytes.
_LEAST_BITS_IN_BAD_PACKET = 9
# They fill the interleaver even with QPSK at rate 1/2.
_CELLS_BEFORE_PACKETS = 15 * _CODED_PACKET_BITS
# Beyond this a filter has cut the band; less may be a fade at its edge.
_NOTABLE_CUT = 0.05


class Fault(NamedTuple):
    cause: str
    advice: str


SEARCHING = Fault("searching", "The first packet takes up to half a second of signal.")
NO_SIGNAL = Fault(
    "no signal",
    "No DVB-T signal was found; check the frequency, antenna, gain and sample rate. "
    "DVB-T2 is not received.",
)
_UNSUPPORTED = Fault(
    "unsupported signal", "The signal announces DVB-H's interleaver or a reserved value."
)
_NOISE = Fault(
    "noise",
    "The signal is too weak or disturbed for its constellation and code rate; "
    "try another gain or antenna.",
)


def wrong_rate(ratio: float, sample_rate: float) -> Fault:
    """`ratio` is the input's rate over the signal's own."""
    return Fault(
        "wrong sample rate",
        f"The sample rate is given as {sample_rate / 1e6:.6g} MS/s, but the signal fits "
        f"{ratio * SAMPLE_RATE_8_MHZ / 1e6:.5g} MS/s if its channel is 8 MHz wide; "
        "give the true rate.",
    )


def narrow_band(cut_share: float) -> Fault:
    return Fault(
        "band too narrow",
        f"About {cut_share:.0%} of the signal's carriers are cut off; raise the radio's sample "
        "rate and bandwidth, and tune to the channel's centre.",
    )


def fault_of(report: _native.DvbtReport, cut_share: float) -> Fault | None:
    """Of a signal that is being followed."""
    packets, bad_packets, _ = report.outer
    if packets and not bad_packets:
        return None
    if report.signalling is not None and not report.is_supported:
        return _UNSUPPORTED
    if cut_share > _NOTABLE_CUT:
        return narrow_band(cut_share)
    return SEARCHING if report.has_signal and not _is_judged(report) else _NOISE


def _is_judged(report: _native.DvbtReport) -> bool:
    return bool(report.outer[0]) or report.cells > _CELLS_BEFORE_PACKETS


def figures(report: _native.DvbtReport, sample_rate: float) -> dict[str, Any]:
    """Of a signal whose signalling has been read."""
    assert report.signalling is not None
    fields, clocks = decode_tps(report.signalling), report.clocks
    (bits, wrong_bits), (packets, bad_packets, corrected_bits) = report.inner, report.outer
    own_rate = sample_rate / clocks.ratio
    outer_errors = corrected_bits + _LEAST_BITS_IN_BAD_PACKET * bad_packets
    # With most packets bad, that floor would say nothing of the true rate.
    counted_bits = packets * _CODED_PACKET_BITS * (2 * bad_packets < packets)
    return fields | {
        "bandwidth_hz": round(own_rate / SAMPLE_RATE_8_MHZ * USUAL_BANDWIDTH_HZ, -3),
        "cfo_hz": clocks.cycles_per_sample * sample_rate,
        "clock_ppm": clocks.stretch * 1e6,
        "iq_swapped": clocks.is_mirrored,
        "mer_db": -10 * math.log10(max(_share(report.error_energy, report.cells), 1e-10)),
        "ber_before_viterbi": _share(wrong_bits, bits),
        "ber_after_viterbi": _share(outer_errors, counted_bits),
        "packet_error_rate": _share(bad_packets, packets)
        if packets or not _is_judged(report)
        else 1.0,
    }


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
