"""Transmit OFDM packets or your own waveform with a radio."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import islice
from pathlib import Path
from threading import Event

import numpy as np
from tqdm import tqdm

from .. import checks
from ..checks import Array
from ..diagnostics import as_fields
from ..measuring.sources import open_radio
from ..radios.streams import transmit
from ..receiver.settings import Settings, refuse
from ..receiver.standard import Sender
from . import tx_waveform
from .interrupts import stop_on_interrupt
from .layout_options import add_layout, known_sequence, read_link
from .radio import add_link, announce
from .report import Report
from .standard_options import add_standard_options

_BATCH_S = 0.15
_BYTES = 96


def add_arguments(parser: ArgumentParser) -> None:
    add_link(parser)
    add = parser.add_argument
    add_standard_options(parser, "tx")
    add("--payload", type=Path, metavar="FILE", help="send this file once, not random bytes")
    add("--bytes", type=int, default=_BYTES, help=f"in a packet (default {_BYTES})")
    add("--packets", type=int, help="stop after so many packets or bursts")
    add_layout(parser, "it is filled with a known sequence", receives=False)


def run(options: Namespace) -> Report:
    settings, standard = read_link(options)
    if standard.sender:
        return _send_packets(options, settings, standard.sender(settings))
    return {"standard": standard.name, **_send_sequence(options, settings)}


def _send_sequence(options: Namespace, settings: Settings) -> Report:
    if options.bytes != _BYTES:
        raise ValueError("--bytes does not apply to --layout; give --frame-len for bursts")
    if not options.frame_len:
        refuse(options, ("packets",), "a continuous signal")
    sender = tx_waveform.SequenceSender(known_sequence(settings))
    per_second = options.sample_rate / sender.block_samples
    chunks = partial(sender.chunks, _most(options, per_second), int(per_second * _BATCH_S) + 1)
    of_radio = _send(settings, chunks)
    return sender.report() | of_radio


def _most(options: Namespace, per_second: float) -> int | None:
    limits = [max(round(options.duration * per_second), 1)] if options.duration else []
    if options.packets is not None:
        limits.append(checks.integer("--packets", options.packets, 1, 2**53))
    return min(limits, default=None)


def _send(settings: Settings, chunks: Callable[[Event], Iterator[Array]]) -> Report:
    """The chunks are to end when the event is set. Returns what a report says of the radio."""
    radio = open_radio(settings, transmits=True)
    with stop_on_interrupt() as stop:
        announce(radio)
        warnings = transmit(radio, chunks(stop))
    return {"radio": radio.fields(), **as_fields(warnings)}


def _send_packets(options: Namespace, settings: Settings, sender: Sender) -> Report:
    size = checks.integer("--bytes", options.bytes, 1, sender.most_bytes)
    per_second = options.sample_rate / sender.packet_samples(size)
    most, sent = _most(options, per_second), {"packets": 0, "bytes": 0}

    def batches(payloads: Iterator[bytes], stop: Event) -> Iterator[list[bytes]]:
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
        payloads = islice(iter(lambda: read(size), b""), most)
        of_radio = _send(settings, lambda stop: sender.modulate(batches(payloads, stop)))
    return sent | of_radio


def describe(report: Report) -> str:
    if "standard" in report:
        return tx_waveform.describe(report)
    return f"Sent {report['packets']} packets, {report['bytes']} bytes"
