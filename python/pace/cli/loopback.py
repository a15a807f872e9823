"""Simulate an OFDM link, and compare the adaptive estimator with three fixed ones."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from .. import checks
from ..filter_design.api import METHODS, design
from ..filter_design.weights import Weights
from ..layouts import selva
from ..receiver import files
from ..simulation import channel_models
from ..simulation.loopback import LEARNING, Loopback, run_loopback
from ..simulation.synchronised import Radio
from .options import add_clock_errors, add_plot, add_simulation, check_simulation
from .report import Report, decibels, table

_LABELS = {
    "adaptive": "Adaptive",
    "pe": "Selva's (PE)",
    "ml": "Maximum likelihood",
    "linear": "Linear interpolation",
    "data_aided": "Adaptive, with data",
}
# The adaptive estimator is still learning during these, so no estimator is scored on them.
_SETTLING = 100
# What two cheap radios might have between them.
_RADIO = Radio(cfo=3.3, clock_ppm=40.0)
_KEY = """\
Error is that of the channel estimate, over the channel's power. EVM, the error vector
magnitude, is that of the equalized data. Lower is better in every column.

The adaptive estimator, pace.adaptive_estimator, finds the delays and the SNR by itself.
Selva's is told both; PE is short for "proposed estimator", its name in his paper. Maximum
likelihood, the textbook method, is given the best taps for those delays. The last row is told
the constellation, and uses the data as pilots too."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--delay-spread",
        type=float,
        default=8.0,
        metavar="SAMPLES",
        help="the longest delay of a path (default 8)",
    )
    parser.add_argument(
        "--snr-db",
        type=float,
        default=30.0,
        metavar="DB",
        help="signal-to-noise ratio (default 30)",
    )
    add_simulation(parser, 2000)
    add_plot(parser, "loopback.png")
    add = parser.add_argument_group(
        "a receiver that shares no clock with the transmitter"
    ).add_argument
    add(
        "--synchronise",
        "--synchronize",
        action="store_true",
        help="find the symbols with pace.demodulate, on a steady channel; either option below "
        "implies it",
    )
    add_clock_errors(add, *_RADIO)


def run(options: Namespace) -> Report:
    layout = selva()
    check_simulation(options, layout)
    files.check_plot(options.plot)
    spread, snr_db = options.delay_spread, options.snr_db
    weights = {name: design(layout, spread, snr_db, method=name) for name in METHODS}
    estimators = {**dict.fromkeys(LEARNING), **weights}
    radio = _radio(options, layout.fft_len)
    # A channel that is new in every symbol lets the timing wander out of a fixed window.
    model = channel_models.selva(spread, redraw_every=0 if radio else 1)
    link = run_loopback(
        layout, model, estimators, snr_db, options.symbols, options.seed, radio=radio
    )
    unscored = min(_SETTLING, len(link.sent) // 2)
    link = link.after(unscored)
    if options.plot:
        _plot(options.plot, link, weights["pe"])

    expected = {name: decibels(weights[name].mse[:, layout.active].mean()) for name in METHODS}
    return {
        "delay_spread": spread,
        "snr_db": snr_db,
        "symbols": options.symbols,
        "unscored_symbols": unscored,
        "seed": options.seed,
        "nmse_db": {name: decibels(link.squared_error(name).mean()) for name in _LABELS},
        "expected_nmse_db": expected["pe"],
        "expected_nmse_db_by_method": expected,
        "evm_db": {name: decibels(link.error_vector_power(name)) for name in _LABELS},
        "ber": {name: link.bit_error_rate(name) for name in _LABELS},
        "warnings": link.warnings,
        "plot": options.plot and str(options.plot),
        **({"synchroniser": link.synchroniser} if radio else {}),
    }


def _radio(options: Namespace, fft_len: int) -> Radio | None:
    # Only a default is this very object.
    is_given = options.cfo is not _RADIO.cfo or options.clock_ppm is not _RADIO.clock_ppm
    if not (options.synchronise or is_given):
        return None
    return Radio(
        checks.real("--cfo", options.cfo, -fft_len / 2, fft_len / 2, "carriers"),
        checks.real("--clock-ppm", options.clock_ppm, -1000, 1000, "ppm"),
    )


def describe(report: Report) -> str:
    expected = report["expected_nmse_db_by_method"]
    rows = [
        [
            label,
            f"{report['nmse_db'][name]:.2f}",
            f"{expected[name]:.2f}" if name in expected else "-",
            f"{report['evm_db'][name]:.2f}",
            f"{report['ber'][name]:.2e}",
        ]
        for name, label in _LABELS.items()
    ]
    found = report.get("synchroniser")
    meeting = "All meet one random channel" if found else "Each meets a new random channel"
    setting = (
        f"{report['symbols']} OFDM symbols of QPSK, with a pilot on every 16th carrier, at "
        f"{report['snr_db']:g} dB SNR.\n{meeting}, with delays of up to "
        f"{report['delay_spread']:g} samples.\nThe first {report['unscored_symbols']} are left "
        "for learning, and are not scored."
    )
    if found:
        setting += (
            "\n\nThe receiver is {cfo:g} carriers and {clock_ppm:g} ppm off. The synchroniser "
            "measured {found_cfo:.3f} carriers and {found_clock_ppm:.1f} ppm,\nand found "
            "{symbols_found} of the symbols, with {false_symbols} false ones."
        ).format(**found)
    header = ["Estimator", "Error, dB", "In theory, dB", "EVM, dB", "Bit error rate"]
    saved = [f"The plot is saved as {report['plot']}."] if report["plot"] else []
    warnings = [f"The adaptive estimator warns: {each}" for each in report["warnings"]]
    return "\n\n".join([setting, table(header, rows), *warnings, _KEY, *saved])


def _plot(path: Path, link: Loopback, pe: Weights) -> None:
    active = link.layout.active
    carriers = link.layout.carriers[active]
    with files.figure(path, 13, 4) as figure:
        response, error, points = figure.subplots(1, 3, gridspec_kw={"width_ratios": [3, 3, 2]})

        truth = decibels(np.abs(link.response[0, active]) ** 2)
        response.plot(carriers, truth, color="0.8", linewidth=7, label="True channel")
        for name, label in _LABELS.items():
            magnitude = decibels(np.abs(link.estimates[name][0, active]) ** 2)
            # The first two lie on top of each other.
            width = 2.8 if name == "adaptive" else 1.2
            response.plot(carriers, magnitude, linewidth=width, label=label)
            errors = decibels(link.squared_error(name).mean(axis=0))
            error.plot(carriers, errors, linewidth=width, label=label)
        error.plot(carriers, decibels(pe.mse[0, active]), "k:", linewidth=1, label="PE in theory")
        response.set(
            title="One symbol's channel, and its estimates", xlabel="Carrier", ylabel="Gain, dB"
        )
        error.set(
            title="Error of the estimates (lower is better)",
            xlabel="Carrier",
            ylabel="Mean squared error, dB",
        )
        response.legend()
        error.legend(ncol=2, loc="upper center")
        low, high = error.get_ylim()
        error.set_ylim(low, high + 0.25 * (high - low))

        symbols = link.equalized["adaptive"][link.is_data]
        shown = symbols[:: max(symbols.size // 5000, 1)]
        points.plot(shown.real, shown.imag, ".", markersize=1.5)
        points.set(title="Data, equalized (adaptive)", xlabel="In-phase", ylabel="Quadrature")
        points.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect="equal")
