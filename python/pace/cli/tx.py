"""Transmit OFDM packets with a radio."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import islice
from pathlib import Path

import numpy as np
from tqdm import tqdm

from .. import checks
from ..checks import Array
from ..measuring.settings import Settings
from ..measuring.sources import open_radio
from ..radios.streams import transmit
from ..standards.gnuradio import sending as stock
from ..standards.gnuradio.buffers import MAX_PACKET_BYTES
from ..standards.gnuradio.constellations import MODULATIONS
from ..standards.wifi import sending as wifi
from ..standards.wifi.transmitter import RATES_MBPS
from .interrupts import stop_on_interrupt
from .radio import add_link, check_standard
from .report import Report

_BATCH_S = 0.15


def add_arguments(parser: ArgumentParser) -> None:
    add_link(parser)
    add = parser.add_argument
    add("--mbps", type=int, choices=RATES_MBPS, help="wifi: the rate, as at 20 MS/s (default 6)")
    add("--payload", type=Path, metavar="FILE", help="send this file once, not random bytes")
    add("--bytes", type=int, default=96, help="in a packet (default 96)")
    add("--packets", type=int, help="stop after so many")


def run(options: Namespace) -> Report:
    modulate: Callable[[Iterator[list[bytes]], int], Iterator[Array]]
    packet_samples: Callable[[int, int], int]
    check_standard(options)
    if options.standard == "wifi":
        modulate, packet_samples = wifi.modulate, wifi.packet_samples
        rate, most_bytes = options.mbps or RATES_MBPS[0], wifi.MAX_PAYLOAD_BYTES
    elif options.mbps is None:
        modulate, packet_samples = stock.modulate, stock.packet_samples
        rate, most_bytes = MODULATIONS[options.modulation], MAX_PACKET_BYTES
    else:
        raise ValueError("--mbps does not apply to gnuradio; add --standard wifi")
    size = checks.integer("--bytes", options.bytes, 1, most_bytes)
    per_second = options.sample_rate / packet_samples(size, rate)
    limits = [max(round(options.duration * per_second), 1)] if options.duration else []
    if options.packets is not None:
        limits.append(checks.integer("--packets", options.packets, 1, 2**53))
    most, sent = min(limits, default=None), {"packets": 0, "bytes": 0}

    def batches(payloads: Iterator[bytes]) -> Iterator[list[bytes]]:
        with tqdm(total=most, unit=" packets", leave=False, disable=None) as bar:
            while not stop.is_set() and (
                batch := list(islice(payloads, int(per_second * _BATCH_S) + 1))
            ):
                sent["packets"] += len(batch)
                sent["bytes"] += sum(map(len, batch))
                bar.update(len(batch))
                yield batch

    with options.payload.open("rb") if options.payload else nullcontext() as file:
        read = file.read if file else np.random.default_rng(0).bytes
        radio = open_radio(Settings.among(options), transmits=True)
        with stop_on_interrupt() as stop:
            print(f"Sending on {radio}; Ctrl-C ends it", file=sys.stderr, flush=True)
            transmit(radio, modulate(batches(islice(iter(lambda: read(size), b""), most)), rate))
    return {**sent, "warnings": list(radio.warnings)}


def describe(report: Report) -> str:
    return f"Sent {report['packets']} packets, {report['bytes']} bytes"
