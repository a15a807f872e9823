"""What the DVB-T receiver says of a signal, and of why there is no stream."""

import math
from typing import Any

from ... import _native
from ...diagnostics import Diagnostic
from .parameters import (
    SAMPLE_RATE_8_MHZ,
    decode_tps,
    is_broadcast,
    is_round,
    nominal_bandwidth,
)

_CODED_PACKET_BITS = 204 * 8
# The outer code corrects eight bytes.
_LEAST_BITS_IN_BAD_PACKET = 9
# They fill the interleaver even with QPSK at rate 1/2.
_CELLS_BEFORE_PACKETS = 15 * _CODED_PACKET_BITS
# Beyond this a filter has cut the band; less may be a fade at its edge.
_NOTABLE_CUT = 0.05


# The status's `cause` for each code, where that is not the code with spaces.
_CAUSES = {"band_cut": "band too narrow"}

SEARCHING = Diagnostic("searching", "The first packet takes up to half a second of signal.")
NO_SIGNAL = Diagnostic(
    "no_signal",
    "No DVB-T signal was found; check the frequency, antenna, gain and sample rate, which must "
    "hold the whole channel. DVB-T2 is not received.",
)
ONE_STREAM = Diagnostic(
    "not_hierarchical", "The signal is not hierarchical, so this is its only stream."
)
_UNSUPPORTED = Diagnostic(
    "unsupported_signal", "The signal announces DVB-H's interleaver or a reserved value."
)
_NOISE = Diagnostic(
    "noise",
    "The signal is too weak or disturbed for its constellation and code rate; "
    "try another gain or antenna.",
)


def cause_of(fault: Diagnostic | None) -> str:
    return _CAUSES.get(fault.code, fault.code.replace("_", " ")) if fault else ""


def doubt_of_width(width_hz: float, ratio: float, sample_rate: float) -> Diagnostic | None:
    """A wrong rate passes for another width, and amateurs choose round ones."""
    if is_broadcast(width_hz):
        return None
    if not is_round(width_hz):
        return wrong_rate(ratio, sample_rate)
    return Diagnostic(
        "unusual_width",
        f"The channel is {width_hz / 1e6:g} MHz wide, as amateurs send it. If it should be 8 MHz, "
        f"check the sample rate; the signal fits {ratio * SAMPLE_RATE_8_MHZ / 1e6:.5g} MS/s.",
    )


def wrong_rate(ratio: float, sample_rate: float) -> Diagnostic:
    """`ratio` is the input's rate over the signal's own."""
    return Diagnostic(
        "wrong_sample_rate",
        f"The sample rate is given as {sample_rate / 1e6:.6g} MS/s, but the signal fits "
        f"{ratio * SAMPLE_RATE_8_MHZ / 1e6:.5g} MS/s if its channel is 8 MHz wide; "
        "give the true rate.",
    )


def narrow_band(cut_share: float) -> Diagnostic:
    return Diagnostic(
        "band_cut",
        f"About {cut_share:.0%} of the signal's carriers are cut off; raise the radio's sample "
        "rate and bandwidth, and tune to the channel's centre.",
    )


def fault_of(report: _native.DvbtReport, cut_share: float) -> Diagnostic | None:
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
        "bandwidth_hz": nominal_bandwidth(own_rate),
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
