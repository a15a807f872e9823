"""Simulate DVB-T television, and compare GNU Radio's receiver with ours."""

import math
from argparse import ArgumentParser, Namespace
from functools import partial

import numpy as np
from tqdm import tqdm

from .. import checks
from ..layouts.dvbt_pilots import FFT_LEN_OF_MODE
from ..simulation.dvbt import FRONT_ENDS, Echo, Stock, error_power
from ..simulation.dvbt_limits import CHANNELS, RECEIVERS, Broadcast
from ..simulation.isolation import isolated
from ..standards.dvbt.parameters import CODE_RATES, CONSTELLATIONS, GUARDS, SUPERFRAME, Parameters
from .options import add_clock_errors, given_options
from .report import RECEIVER_LABELS, Report, decibels, table

_ECHO_OPTIONS = {"echo_at", "echo_db", "snr_db", "cfo", "clock_ppm"}
_CHAIN_LABELS = {"stock": "Stock", "demod": "dvbt_demod and stock decoders", "pace": "dvbt_rx"}
_KEY = """\
C/N is the carrier-to-noise ratio that a receiver needs, so lower is better. MER is the modulation
error ratio, so higher is better. The echo's delay is a share of the guard interval."""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--mode",
        type=str.lower,
        choices=list(FFT_LEN_OF_MODE),
        default="2k",
        help="FFT size (default 2k)",
    )
    add("--guard", choices=GUARDS, default="1/4", help="guard interval (default 1/4)")
    add(
        "--constellation",
        type=str.lower,
        choices=CONSTELLATIONS,
        default="64qam",
        help="default 64qam",
    )
    add("--code-rate", choices=CODE_RATES, default="2/3", help="default 2/3")
    add("--seed", type=int, default=0, help="random seed of the data, echo phase and noise")
    add = parser.add_argument_group(
        "the echo test",
        "It measures the modulation error ratio (MER) under one echo. Any of these options leaves "
        "out the slower test, of the carrier-to-noise ratio (C/N) that each receiver needs.",
    ).add_argument
    add(
        "--echo-at",
        type=float,
        nargs="+",
        default=[10, 50, 90],
        metavar="PERCENT",
        help="the echo's delay as a share of the guard; a negative one is early (default 10 50 90)",
    )
    add(
        "--echo-db",
        type=float,
        default=-3.0,
        metavar="DB",
        help="the echo's power over the main path's (default -3)",
    )
    add(
        "--snr-db",
        type=float,
        default=30.0,
        metavar="DB",
        help="signal-to-noise ratio (default 30)",
    )
    add_clock_errors(add)


def run(options: Namespace) -> Report:
    parameters = Parameters.checked(options.mode, options.guard, options.constellation)
    places = [checks.real("--echo-at", each, -200, 200, "percent") for each in options.echo_at]
    size = 10 ** (checks.real("--echo-db", options.echo_db, -math.inf, 40, "dB") / 20)
    cfo = checks.real("--cfo", options.cfo, -100, 100, "carriers")
    clock_ppm = checks.real("--clock-ppm", options.clock_ppm, -1000, 1000, "ppm")
    random = np.random.default_rng(checks.integer("--seed", options.seed, 0, 2**53))
    stock = Stock(parameters, options.code_rate)
    samples, cells = stock.transmit(stock.packets(3 * SUPERFRAME, random))

    mer_db: dict[str, list[float]] = {name: [] for name in FRONT_ENDS}
    for place in tqdm(places, leave=False, disable=None):
        delay, gain = round(place / 100 * parameters.guard_len), size * 1j ** (4 * random.random())
        received = Echo(delay, gain, options.snr_db, cfo, clock_ppm).apply(
            samples, parameters.fft_len, random
        )
        for name, make in FRONT_ENDS.items():
            measure = partial(error_power, make(stock), received, cells)
            error = isolated(measure, math.nan) if name == "stock" else measure()
            mer_db[name].append(-decibels(error))
    report = {
        **vars(parameters),
        "code_rate": options.code_rate,
        "echo_at_percent": places,
        "mer_db": mer_db,
    }
    if not given_options(options, add_arguments) & _ECHO_OPTIONS:
        report["cn_db"] = _least_cn_db(Broadcast(stock, random))
    return report


def _least_cn_db(broadcast: Broadcast) -> dict[str, dict[str, float]]:
    least = {}
    for channel, (_, size) in tqdm(CHANNELS.items(), leave=False, disable=None):
        samples = broadcast.with_echo(size)
        least[channel] = {name: broadcast.least_cn_db(name, samples) for name in RECEIVERS}
    return least


def describe(report: Report) -> str:
    heading = "{mode}, guard {guard}, {constellation}, code rate {code_rate}".format(**report)
    tables = [_cn_table(report["cn_db"])] if "cn_db" in report else []
    return "\n\n".join([heading, *tables, _mer_table(report), _KEY])


def _cn_table(cn_db: dict[str, dict[str, float]]) -> str:
    rows = [
        [CHANNELS[channel][0], *(_figure(least[name], "over 40") for name in _CHAIN_LABELS)]
        for channel, least in cn_db.items()
    ]
    return table(["C/N in dB for no errors", *_CHAIN_LABELS.values()], rows)


def _figure(value: float, otherwise: str) -> str:
    return f"{value:.1f}" if math.isfinite(value) else otherwise


def _mer_table(report: Report) -> str:
    rows = [
        [label, *(_figure(mer, "no output") for mer in report["mer_db"][name])]
        for name, label in RECEIVER_LABELS.items()
    ]
    header = ["MER in dB, echo at", *(f"{place:g}%" for place in report["echo_at_percent"])]
    return table(header, rows)
