"""Simulate packet loss in GNU Radio's OFDM receiver and in ours, or in our Wi-Fi receiver."""

import math
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import checks
from ..receiver import files
from ..simulation.link import RECEIVERS, Channel, Link, scaled_carriers
from ..standards.gnuradio.buffers import MAX_PACKET_BYTES
from ..standards.gnuradio.constellations import MODULATIONS
from . import link_wifi, losses
from .options import add_clock_errors, add_plot, add_snrs, given_options
from .report import RECEIVER_LABELS, Report, table

_LOSSES = {"10%": 0.1, "1%": 0.01}
_BYTES_AT_ONCE = 100_000


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--standard",
        type=str.lower,
        choices=["gnuradio", "wifi"],
        default="gnuradio",
        help="wifi runs a table of its own cases, and takes only --packets, --seed and --snr-db",
    )
    add("--bytes", type=int, default=96, help="bytes in a packet (default 96)")
    add("--packets", type=int, default=2000, help="packets to send at each SNR (default 2000)")
    add(
        "--modulation",
        type=str.lower,
        choices=list(MODULATIONS),
        default="qpsk",
        help="of the payload (default qpsk)",
    )
    add(
        "--fft-len",
        type=int,
        default=64,
        help="FFT length (default 64); the prefix is a quarter of it",
    )
    add("--paths", type=int, default=4, help="fading paths, drawn anew for each packet (default 4)")
    add(
        "--delay-spread",
        type=float,
        default=4.0,
        metavar="SAMPLES",
        help="the longest delay of a path (default 4)",
    )
    add_clock_errors(add)
    add(
        "--doppler",
        type=float,
        default=0.0,
        metavar="CYCLES",
        help="Doppler shift in hertz times a symbol's duration (default 0)",
    )
    add("--seed", type=int, default=0, help="random seed of the data, channel and noise")
    add_snrs(parser, [20, 24, 28, 32, 36, 40, 44, 48])
    add_plot(parser, "link.png")


def run(options: Namespace) -> Report:
    link, size = _link(options), checks.integer("--bytes", options.bytes, 1, MAX_PACKET_BYTES)
    count = checks.integer("--packets", options.packets, 1, 10**7)
    seed = checks.integer("--seed", options.seed, 0, 2**31)
    snrs_db = sorted(options.snr_db)
    files.check_plot(options.plot)
    if options.standard == "wifi":
        return link_wifi.run(count, seed, _wifi_snrs(options), options.plot)
    at_once = max(_BYTES_AT_ONCE // (size + link.fft_len), 1)
    lost = {name: np.zeros(len(snrs_db)) for name in RECEIVERS}
    for first in tqdm(range(0, count, at_once), leave=False, disable=None):
        batch = link.losses(size, min(at_once, count - first), snrs_db, seed << 32 | first)
        for name in RECEIVERS:
            lost[name] += batch[name]
    loss = {name: lost[name] / count for name in RECEIVERS}
    needed = {
        label: {name: losses.snr_for(target, snrs_db, loss[name], count) for name in RECEIVERS}
        for label, target in _LOSSES.items()
    }
    report = {
        "bytes": size,
        "packets": count,
        "snr_db": snrs_db,
        "loss": loss,
        "snr_db_for_loss": needed,
        "gain_db": {label: snr["stock"] - snr["pace"] for label, snr in needed.items()},
        "plot": options.plot and str(options.plot),
    }
    if options.plot:
        curves = {label: (snrs_db, loss[name]) for name, label in RECEIVER_LABELS.items()}
        losses.plot(options.plot, f"{size}-byte packets", curves, count)
    return report


def _wifi_snrs(options: Namespace) -> list[float] | None:
    """Those that were given. It refuses the options of the stock link."""
    given = given_options(options, add_arguments)
    for name in sorted(given - {"standard", "packets", "seed", "snr_db", "plot"}):
        raise ValueError(f"--{name.replace('_', '-')} does not apply to wifi; leave it out")
    return sorted(options.snr_db) if "snr_db" in given else None


def describe(report: Report) -> str:
    if "cases" in report:
        return link_wifi.describe(report)
    rows = [
        [label, *(f"{loss:.2%}" for loss in report["loss"][name])]
        for name, label in RECEIVER_LABELS.items()
    ]
    lines = [
        f"{report['packets']} packets of {report['bytes']} bytes at each SNR\n",
        table(["Loss at SNR", *(f"{snr_db:g} dB" for snr_db in report["snr_db"])], rows) + "\n",
    ]
    for label, snr in report["snr_db_for_loss"].items():
        if math.isfinite(gain := report["gain_db"][label]):
            lines.append(
                f"{label} loss: stock at {snr['stock']:.1f} dB, "
                f"gr-pace at {snr['pace']:.1f} dB, a gain of {gain:.1f} dB"
            )
    return "\n".join(lines)


def _link(options: Namespace) -> Link:
    fft_len = checks.integer("--fft-len", options.fft_len, 64, 4096)
    if fft_len % 64:
        raise checks.refusal("--fft-len", fft_len, "give a multiple of 64")
    settings: dict[str, Any] = {"bps_payload": MODULATIONS[options.modulation]}
    if fft_len > 64:
        data, pilots = scaled_carriers(fft_len)
        settings |= {
            "fft_len": fft_len,
            "cp_len": fft_len // 4,
            "occupied_carriers": [data],
            "pilot_carriers": [pilots],
            "pilot_symbols": [np.random.default_rng(0).choice([-1, 1], len(pilots)).tolist()],
            # Unscrambled, the header's padding would put all of a symbol's power in one peak.
            "scramble_bits": True,
        }
    channel = Channel(
        checks.integer("--paths", options.paths, 1, 64),
        checks.real("--delay-spread", options.delay_spread, 0, fft_len, "samples"),
        checks.real("--cfo", options.cfo, -fft_len / 2, fft_len / 2, "carriers"),
        checks.real("--clock-ppm", options.clock_ppm, -1000, 1000, "ppm"),
        checks.real("--doppler", options.doppler, 0, 0.5, "cycles per symbol"),
    )
    return Link(channel, settings)
