"""Estimate the channel of a recorded grid."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.channel_estimator import channel_estimator
from ..checks import Array
from ..filter_design.api import design
from ..layouts.layout import Layout
from ..recordings.grid import FRAME_TAG, Grid, read_grid
from ..recordings.saving import save_estimates
from . import files
from .options import add_plot
from .report import Report, decibels


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", type=Path, help="an .npz with symbols and pilot_values")
    window = parser.add_argument_group("a fixed window, instead of learning the channel")
    window.add_argument("--delay-spread", type=float, metavar="SAMPLES", help="its length")
    window.add_argument(
        "--delay-offset", type=float, metavar="SAMPLES", help="its start (default 0)"
    )
    window.add_argument("--snr-db", type=float, metavar="DB", help="default 20")
    parser.add_argument(
        "--frame-len", type=int, metavar="SYMBOLS", help="a grid's packets have this length"
    )
    parser.add_argument("--output", type=Path, metavar="FILE", help="save the estimates as .npz")
    add_plot(parser, "estimate.png")
    parser.add_argument("--force", action="store_true", help="replace existing files")


def run(options: Namespace) -> Report:
    files.check_output("--output", options.output, (".npz",), options.force)
    files.check_plot(options.plot, options.force)
    grid = read_grid(options.input, options.frame_len)
    if options.output and options.output.exists() and options.output.samefile(options.input):
        raise ValueError(f"--output is {options.output}, the input; choose another name")

    estimator = _estimator_maker(options)
    block = estimator(grid.layout, FRAME_TAG if options.frame_len else "")
    estimates = grid.estimate(lambda *_: block)
    if options.output:
        save_estimates(options.output, estimates, grid.layout)
    if options.plot:
        _plot(options.plot, grid, estimates)
    return {
        "symbols": len(estimates),
        "fft_len": grid.layout.fft_len,
        "carriers": np.count_nonzero(grid.layout.active),
        "holdout_db": {
            "pace": decibels(grid.holdout_score(estimator)),
            "linear": decibels(grid.holdout_score(_linear)),
        },
        **(block.report() if isinstance(block, adaptive_estimator) else {}),
        "output": options.output and str(options.output),
        "plot": options.plot and str(options.plot),
    }


def _estimator_maker(options: Namespace) -> Callable[[Layout, str], Any]:
    if options.delay_spread is None:
        if options.delay_offset is not None or options.snr_db is not None:
            raise ValueError(
                "--delay-offset and --snr-db need --delay-spread; add it, or leave them out"
            )
        return adaptive_estimator
    snr_db = 20 if options.snr_db is None else options.snr_db
    window = options.delay_spread, snr_db, options.delay_offset or 0
    return lambda layout, frame_tag: channel_estimator(design(layout, *window), frame_tag)


def _linear(layout: Layout, frame_tag: str) -> channel_estimator:
    return channel_estimator(design(layout, 0, 0, method="linear"), frame_tag)


def describe(report: Report) -> str:
    scores = report["holdout_db"]
    lines = [f"{report['symbols']} symbols, {report['carriers']} of {report['fft_len']} carriers"]
    if "snr_db" in report:
        lines.append(
            f"SNR {report['snr_db']:.1f} dB, "
            f"RMS delay spread {report['rms_delay_spread_samples']:.2f} samples, "
            f"expected error {report['expected_nmse_db']:.1f} dB"
        )
    if np.isfinite(scores["linear"]):
        lines.append(
            f"Hold-out score (lower is better): gr-pace {scores['pace']:.2f} dB, "
            f"linear {scores['linear']:.2f} dB"
        )
    lines += [
        f"Saved the {what} as {report[key]}"
        if report[key]
        else f"To save the {what}, add --{key} FILE"
        for key, what in (("output", "estimates"), ("plot", "plot"))
    ]
    return "\n".join(lines)


def _plot(path: Path, grid: Grid, estimates: Array) -> None:
    layout = grid.layout
    carriers = layout.carriers[layout.active]
    power_db = decibels(np.abs(estimates[:, layout.active]) ** 2)
    values = layout.pilot_values[grid.rows()]
    last = np.flatnonzero(values.any(axis=1))[-1]
    is_pilot = values[last] != 0
    with files.figure(path, 12, 4.2) as figure:
        over_time, one_symbol = figure.subplots(1, 2)
        low, high = np.percentile(power_db, (1, 100))
        extent = (carriers[0] - 0.5, carriers[-1] + 0.5, -0.5, len(estimates) - 0.5)
        over_time.grid(False)
        image = over_time.imshow(
            power_db, aspect="auto", origin="lower", extent=extent, vmin=max(low, high - 60)
        )
        over_time.set(title="Response over time", xlabel="Carrier", ylabel="Symbol")
        figure.colorbar(image, ax=over_time, label="|H|, dB")

        raw = np.abs(grid.symbols[last, is_pilot] / values[last, is_pilot]) ** 2
        one_symbol.plot(layout.carriers[is_pilot], decibels(raw), ".", color="0.6", label="Pilots")
        one_symbol.plot(carriers, power_db[last], label="Estimate")
        one_symbol.set(title=f"Symbol {last}", xlabel="Carrier", ylabel="|H|, dB")
        one_symbol.legend()
