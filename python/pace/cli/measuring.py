"""The options and the printed summary of the commands that measure a channel."""

import math
from argparse import ArgumentParser
from pathlib import Path

from ..measuring.summary import captured_at, is_off_centre
from .options import add_plot
from .report import Report

_FIGURES = (
    ("cfo_hz", 1e-3, "Carrier offset {:+.2f} kHz"),
    ("cfo_carriers", 1, "Carrier offset {:+.3f} carriers"),
    ("clock_ppm", 1, "Clock offset {:+.1f} ppm"),
    ("snr_db", 1, "SNR {:.1f} dB"),
    ("mer_db", 1, "MER {:.1f} dB"),
    ("rms_delay_spread_s", 1e6, "RMS delay spread {:.3f} µs"),
    ("rms_delay_spread_samples", 1, "RMS delay spread {:.2f} samples"),
    ("doppler_hz", 1, "Doppler {:.0f} Hz"),
    ("expected_nmse_db", 1, "Expected error {:.1f} dB"),
)


def add_outputs(parser: ArgumentParser, plot_name: str) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="save every estimate, as .npz, .sigmf-meta (with its data file) or .sigmf",
    )
    add_plot(parser, plot_name)
    parser.add_argument("--force", action="store_true", help="replace existing files")


def describe_place(report: Report) -> list[str]:
    lines = [f"Captured at {captured_at(report)}"] if report["frequency_hz"] else []
    if is_off_centre(report):
        offset_hz, tuned_hz = report["cfo_hz"], report["frequency_hz"]
        side = "above" if offset_hz > 0 else "below"
        lines.append(
            f"The signal lies {abs(offset_hz) / 1e6:.3f} MHz {side} the centre"
            + (f", at {(tuned_hz + offset_hz) / 1e6:.3f} MHz" if tuned_hz else "")
        )
    if report.get("iq_swapped"):
        lines.append("I and Q are swapped; these figures are with that undone")
    return lines


def describe_channel(report: Report) -> list[str]:
    links = [f"{report[key]} {key}" for key in ("ports", "antennas") if report.get(key, 1) > 1]
    each = f", for each of {' and '.join(links)}" if links else ""
    lines = [f"{report['estimates']} estimates of {report['carriers']} carriers{each}"]
    if report.get("frame_len"):
        lines.append("They are in {frames} bursts of {frame_len} symbols".format(**report))
    lines += describe_place(report)
    if mib := report.get("mib"):
        lines.append(
            "MIB, with a good CRC: {n_prb} PRB, ports {ports}, frame {frame_number}".format(**mib)
        )
    lines += [
        text.format(report[key] * scale)
        for key, scale, text in _FIGURES
        if math.isfinite(report.get(key, math.nan)) and (report[key] or "delay" not in key)
    ]
    if 0 in (report.get("rms_delay_spread_s"), report.get("rms_delay_spread_samples")):
        lines.append("No second path stands out from the noise")
    for link in ("port", "antenna"):
        if len(snrs := report.get(f"{link}_snr_db", ())) > 1:
            shown = (f"{snr:.1f} dB" if math.isfinite(snr) else "no signal" for snr in snrs)
            lines.append(f"SNR of each {link}: {', '.join(shown)}")
    if breaks := report.get("breaks"):
        times = "once" if breaks == 1 else f"{breaks} times"
        lines.append(f"Lost the signal and found it again {times}")
    if events := [f"{n} {key}" for key, n in report.get("events", {}).items() if n]:
        lines.append(f"Screened out: {', '.join(events).replace('_', ' ')}")
    if len(carriers := report.get("interfered_carriers", ())):
        many = f"{len(carriers)} carriers, {carriers[0]} to {carriers[-1]}"
        lines.append(f"Interference on {many if len(carriers) > 1 else f'carrier {carriers[0]}'}")
    lines += [f"Ambiguity: {sentence}" for sentence in report.get("ambiguities", ())]
    lines += [f"Warning: {sentence}" for sentence in report["warnings"]]
    if math.isfinite((scores := report.get("holdout_db", {})).get("linear", math.nan)):
        lines.append(
            f"Hold-out score (lower is better): gr-pace {scores['pace']:.2f} dB, "
            f"linear {scores['linear']:.2f} dB"
        )
    return lines + [
        f"Saved the {what} as {report[key]}"
        if report[key]
        else f"To save the {what}, add --{key} FILE"
        for key, what in (("output", "estimates"), ("plot", "plot"))
    ]
