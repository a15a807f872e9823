"""Runs a survey to its end, and saves, draws and summarises what it finds."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from itertools import chain
from pathlib import Path

import numpy as np

from ..recordings.saving import SUFFIXES, saved_paths, saving
from ..survey.results import Survey
from . import files
from .channel_plot import ChannelPlot
from .options import add_plot
from .report import Report

# Few oscillators are this far off, so it is worth a line of its own.
_OFF_CENTRE_HZ = 100e3
_FIGURES = (
    ("cfo_hz", 1e-3, "Carrier offset {:+.2f} kHz"),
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


def check_outputs(options: Namespace, others: Iterable[Path] = (), role: str = "the input") -> None:
    """`others` are files that the run uses in another role."""
    wanted: list[tuple[str, Path, tuple[str, ...]]]
    wanted = (
        [("--output", path, SUFFIXES) for path in saved_paths(options.output)]
        if options.output
        else []
    )
    wanted += [("--plot", options.plot, files.PLOT_SUFFIXES)] if options.plot else []
    for flag, path, suffixes in wanted:
        if path.resolve() in map(Path.resolve, others):
            raise ValueError(f"{flag} is {path}, {role}; choose another name")
        files.check_output(flag, path, suffixes, options.force)


def check_further_output(
    options: Namespace, flag: str, path: Path, role: str, inputs: Iterable[Path]
) -> None:
    """Of a file that a command writes beside --output and --plot."""
    check_outputs(options, [path], f"{role} too")
    if path.resolve() in map(Path.resolve, inputs):
        raise ValueError(f"{flag} is {path}, the input; choose another name")
    files.check_output(flag, path, None, options.force)


def measure(
    survey: Survey,
    options: Namespace,
    row_name: str,
    headline: str,
    on_batch: Callable[[], object] = dict,
) -> Report:
    """`row_name` is "symbol" or "packet". `headline` names the signal, once the report fills it."""
    plot, rows = ChannelPlot(survey, row_name), 0
    links = survey.antennas, survey.ports
    facts = survey.layout, survey.sample_rate, survey.row_rate, survey.frequency, *links
    # Only now is it known how many files there will be.
    for path in saved_paths(options.output, *links) if options.output else ():
        files.check_output("--output", path, SUFFIXES, options.force)
    with saving(options.output, *facts) if options.output else nullcontext() as output:
        for batch in survey.batches():
            rows += len(batch.estimates)
            if output:
                others = chain(batch.other_ports, *batch.other_antennas)
                output.add([batch.estimates, *others], batch.segments)
            if options.plot:
                plot.add(batch)
            on_batch()
        if rows == 0:
            raise ValueError(
                f"no {row_name} arrived; check frequency, rate, modulation and gain at both ends"
            )
        report = _report(survey, rows, options)
        if options.plot:
            plot.save(options.plot, *_plot_labels(headline, report))
    return report


def _plot_labels(headline: str, report: Report) -> tuple[str, int]:
    """The title, and the antenna to draw: the one with the best SNR."""
    snrs = np.nan_to_num(report.get("antenna_snr_db", [0]), nan=-math.inf)
    antenna, facts = int(snrs.argmax()), []
    if report["frequency_hz"]:
        facts.append(f"captured at {_frequencies(report)}")
    if _is_off_centre(report):
        facts.append(f"offset {report['cfo_hz'] / 1e6:+.3f} MHz")
    facts += [f"antenna {antenna}"] * (report["antennas"] > 1) + ["port 0"] * (
        report.get("ports", 1) > 1
    )
    if math.isfinite(snr_db := snrs[antenna] if len(snrs) > 1 else report.get("snr_db", math.nan)):
        facts.append(f"SNR {snr_db:.1f} dB")
    line = ", ".join(facts)
    return f"{headline.format(**report)}\n{line[:1].upper()}{line[1:]}".strip(), antenna


def _report(survey: Survey, rows: int, options: Namespace) -> Report:
    return {
        "warnings": [],
        "frequency_hz": survey.frequency,
        "antennas": survey.antennas,
        **survey.report(),
        "estimates": rows,
        "fft_len": survey.layout.fft_len,
        "carriers": np.count_nonzero(survey.layout.active),
        "output": options.output and str(options.output),
        "plot": options.plot and str(options.plot),
    }


def megahertz(frequency: float) -> str:
    return f"{frequency / 1e6:.9g} MHz"


def _frequencies(report: Report) -> str:
    hertz = report.get("frequencies_hz") or [report["frequency_hz"]]
    if len(hertz) > 2:
        return f"{len(hertz)} frequencies from {megahertz(min(hertz))} to {megahertz(max(hertz))}"
    return " and ".join(map(megahertz, hertz))


def _is_off_centre(report: Report) -> bool:
    return (
        abs(report.get("cfo_hz", 0)) > _OFF_CENTRE_HZ and len(report.get("frequencies_hz", ())) < 2
    )


def describe_place(report: Report) -> list[str]:
    lines = [f"Captured at {_frequencies(report)}"] if report["frequency_hz"] else []
    if _is_off_centre(report):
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
    if report.get("rms_delay_spread_s", report.get("rms_delay_spread_samples")) == 0:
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
