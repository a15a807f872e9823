"""Simulate an OFDM link, and compare PE with ML and linear interpolation."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from ..filter_design.api import METHODS, design
from ..filter_design.weights import Weights
from ..layouts import selva
from ..simulation import channel_models
from ..simulation.loopback import Loopback, run_loopback
from . import files
from .options import add_plot, add_simulation, check_simulation
from .report import Report, decibels, table

_LABELS = {"pe": "PE", "ml": "ML", "linear": "Linear"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--delay-spread", type=float, default=8.0, metavar="SAMPLES", help="default 8"
    )
    parser.add_argument("--snr-db", type=float, default=30.0, metavar="DB", help="default 30")
    add_simulation(parser, 2000)
    add_plot(parser, "loopback.png")


def run(options: Namespace) -> Report:
    layout = selva()
    check_simulation(options, layout)
    files.check_plot(options.plot)
    spread, snr_db = options.delay_spread, options.snr_db
    weights = {name: design(layout, spread, snr_db, method=name) for name in METHODS}
    model = channel_models.selva(spread)
    link = run_loopback(layout, model, weights, snr_db, options.symbols, options.seed)
    if options.plot:
        _plot(options.plot, link, weights["pe"])

    expected = {name: decibels(weights[name].mse[:, layout.active].mean()) for name in METHODS}
    return {
        "delay_spread": spread,
        "snr_db": snr_db,
        "symbols": options.symbols,
        "seed": options.seed,
        "nmse_db": {name: decibels(link.squared_error(name).mean()) for name in METHODS},
        "expected_nmse_db": expected["pe"],
        "expected_nmse_db_by_method": expected,
        "evm_db": {name: decibels(link.error_vector_power(name)) for name in METHODS},
        "ber": {name: link.bit_error_rate(name) for name in METHODS},
        "plot": options.plot and str(options.plot),
    }


def describe(report: Report) -> str:
    rows = [
        [
            label,
            f"{report['nmse_db'][name]:.2f}",
            f"{report['expected_nmse_db_by_method'][name]:.2f}",
            f"{report['evm_db'][name]:.2f}",
            f"{report['ber'][name]:.2e}",
        ]
        for name, label in _LABELS.items()
    ]
    return (
        f"{report['symbols']} QPSK symbols on the paper's grid, delay spread "
        f"{report['delay_spread']:g} samples, SNR {report['snr_db']:g} dB\n\n"
        + table(["Estimator", "Error, dB", "Expected, dB", "EVM, dB", "Bit error rate"], rows)
    )


def _plot(path: Path, link: Loopback, pe: Weights) -> None:
    active = link.layout.active
    carriers = link.layout.carriers[active]
    with files.figure(path, 13, 4) as figure:
        response, error, points = figure.subplots(1, 3, gridspec_kw={"width_ratios": [3, 3, 2]})

        truth = decibels(np.abs(link.response[0, active]) ** 2)
        response.plot(carriers, truth, color="0.75", linewidth=5, label="True")
        for name, label in _LABELS.items():
            magnitude = decibels(np.abs(link.estimates[name][0, active]) ** 2)
            response.plot(carriers, magnitude, linewidth=1.2, label=label)
            error.plot(carriers, decibels(link.squared_error(name).mean(axis=0)), label=label)
        error.plot(carriers, decibels(pe.mse[0, active]), "k--", linewidth=1, label="PE, expected")
        response.set(title="One symbol's channel", xlabel="Carrier", ylabel="|H|, dB")
        error.set(title="Mean squared error", xlabel="Carrier", ylabel="dB")
        response.legend()
        error.legend(ncol=4, loc="upper center")
        error.margins(y=0.15)

        symbols = link.equalized["pe"][link.is_data]
        shown = symbols[:: max(symbols.size // 5000, 1)]
        points.plot(shown.real, shown.imag, ".", markersize=1.5)
        points.set(title="Equalized with PE", xlabel="In-phase", ylabel="Quadrature")
        points.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect="equal")
