"""The printed summary of a measurement."""

import math

from ..waveforms.iq_image import IMAGE_KEY
from .figures import Report, megahertz
from .summary import captured_at, is_off_centre

_FIGURES = (
    ("cfo_hz", 1e-3, "Carrier offset {:+.2f} kHz"),
    ("cfo_carriers", 1, "Carrier offset {:+.3f} carriers"),
    ("clock_ppm", 1, "Clock offset {:+.1f} ppm"),
    ("pilot_power_dbfs", 1, "Power of a pilot {:.1f} dBFS"),
    ("snr_db", 1, "SNR {:.1f} dB"),
    ("mer_db", 1, "MER {:.1f} dB"),
    ("rms_delay_spread_s", 1e6, "RMS delay spread {:.3f} µs"),
    ("rms_delay_spread_samples", 1, "RMS delay spread {:.2f} samples"),
    ("doppler_hz", 1, "Doppler {:.0f} Hz"),
    ("expected_nmse_db", 1, "Expected error {:.1f} dB"),
)


def describe_place(report: Report) -> list[str]:
    lines = [f"Captured at {captured_at(report)}"] if report["frequency_hz"] else []
    if is_off_centre(report):
        offset_hz, tuned_hz = report["cfo_hz"], report["frequency_hz"]
        side = "above" if offset_hz > 0 else "below"
        lines.append(
            f"The signal lies {abs(offset_hz) / 1e6:.3f} MHz {side} the centre"
            + (f", at {(tuned_hz + offset_hz) / 1e6:.3f} MHz" if tuned_hz else "")
        )
    if math.isfinite(report.get("power_dbfs", math.nan)):
        lines.append(f"Received power {report['power_dbfs']:.1f} dBFS")
    if math.isfinite(report.get(IMAGE_KEY, math.nan)):
        lines.append(f"I/Q image {report[IMAGE_KEY]:.1f} dB; these figures are with it removed")
    if report.get("iq_swapped"):
        lines.append("I and Q are swapped; these figures are with that undone")
    return lines


def describe_other_cells(report: Report, label: str) -> list[str]:
    """`label` names one, once its fields fill it."""
    lines = []
    for cell in report["other_cells"]:
        centre = f" of {megahertz(cell['frequency_hz'])}" if cell["frequency_hz"] else ""
        lines.append(
            f"  {label.format(**cell)}, {cell['level_db']:+.1f} dB, "
            f"{cell['offset_hz'] / 1e3:+.1f} kHz from the centre{centre}"
        )
    return lines and ["Also heard; choose one with --cell ID, or a carrier with --offset:", *lines]


def describe_channel(report: Report) -> list[str]:
    links = [f"{report[key]} {key}" for key in ("ports", "antennas") if report.get(key, 1) > 1]
    each = f", for each of {' and '.join(links)}" if links else ""
    count = report["estimates"]
    lines = [f"{count} estimate{'s' * (count != 1)} of {report['carriers']} carriers{each}"]
    if report.get("frame_len"):
        lines.append("They are in {frames} bursts of {frame_len} symbols".format(**report))
    lines += describe_place(report)

    # The synchroniser for any waveform follows a fading channel too.
    remarks = {"doppler_hz": ", with the synchroniser's jitter"} if "mean_cp_len" in report else {}
    lines += [
        text.format(report[key] * scale) + remarks.get(key, "")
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
    counts = report.get("events", {}).items()
    if events := [f"{n} {key if n > 1 else key.removesuffix('s')}" for key, n in counts if n]:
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
