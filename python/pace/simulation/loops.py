"""A stretch of each standard's signal that can be played round and round.

Each is at its standard's own rate, with carriers of unit power.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from gnuradio import gr
from scipy import fft

from ..checks import Array
from ..layouts import lte_crs, wifi_legacy
from ..standards.dvbt.parameters import FRAME, Parameters
from ..standards.gnuradio import sending as packet_sending
from ..standards.lte import sync_signals
from ..standards.lte.broadcast import BroadcastReader
from ..standards.lte.timing import PREFIXES
from ..standards.nr import broadcast as nr_broadcast
from ..standards.nr import structure as nr_structure
from ..standards.wifi import sending as wifi_sending
from .dvbt import Stock

_CELL_ID = 123
_PACKETS, _PACKET_BYTES = 16, 96
# A receiver's work grows with the packets, and a few hundred a second are plenty to watch.
_SAMPLES_PER_PACKET = 16_000
# The frame numbers jump back at the end, which the receiver puts up with if it is this rare.
_NR_BURSTS = 8
_DVBT_CARRIERS = 1705


def packets(random: np.random.Generator) -> Array:
    """GNU Radio's stock packets, in QPSK."""
    return _spaced(packet_sending.modulate(_payloads(random), bps_payload=2))


def wifi(random: np.random.Generator) -> Array:
    """Frames in 16-QAM."""
    return _spaced(wifi_sending.modulate(_payloads(random), mbps=24))


def lte(random: np.random.Generator) -> Array:
    """The four frames of one MIB, from a full FDD cell of 6 resource blocks and one port."""
    layout, prefix = lte_crs.lte(6, _CELL_ID), PREFIXES[0]
    data = 1j ** (0.5 + random.integers(4, size=(4, *layout.data.shape)))
    frames = layout.pilot_values + layout.data * data
    BroadcastReader(_CELL_ID, prefix).write(frames, n_prb=6)
    group, sector = divmod(_CELL_ID, sync_signals.SECTORS)
    primary, secondary = sync_signals.places("FDD", prefix)
    halves = frames.reshape(4, 2, -1, layout.fft_len)
    bins = sync_signals.CARRIERS + layout.fft_len // 2
    halves[:, :, primary, bins] = sync_signals.primary(sector)
    halves[:, :, secondary, bins] = sync_signals.secondary(sector)[:, group]
    return _samples(frames.reshape(-1, layout.fft_len), [10] + [9] * 6)


def nr(_: np.random.Generator) -> Array:
    """One beam's SS/PBCH block every 20 ms, with carriers 30 kHz apart and an FFT of 256."""
    bursts = np.zeros((_NR_BURSTS, round(nr_structure.USUAL_PERIOD_S * 30e3 * 256)), complex)
    for number, burst in enumerate(bursts):
        block = nr_structure.pilots(_CELL_ID)[0].copy()
        block[nr_structure.is_data(_CELL_ID)] = nr_broadcast.encode(_CELL_ID, 2 * number)
        samples = _samples(np.pad(block, ((2, 0), (8, 8))), [18])
        burst[: samples.size] = samples
    return bursts.ravel()


def dvbt(random: np.random.Generator) -> Array:
    """A superframe in 2k and 16-QAM, with guard 1/8 and rate 2/3. Its packets are noise."""
    stock = Stock(Parameters("2k", "1/8", "16qam"))
    # The second of several that are alike starts with the interleaver as it leaves it.
    with _errors_only():
        samples = stock.transmit(np.tile(stock.packets(4 * FRAME, random), (3, 1)))[0]
    size = 4 * FRAME * stock.parameters.symbol_len
    return samples[size : 2 * size] * (_DVBT_CARRIERS / stock.parameters.fft_len) ** 0.5


@contextmanager
def _errors_only() -> Iterator[None]:
    """gr-dtv's blocks warn of their own buffers' sizes. Before 3.10.5 that cannot be undone."""
    if not hasattr(gr, "logging"):
        yield
        return
    level = gr.logging().default_level()
    gr.logging().set_default_level(gr.log_levels.err)
    try:
        yield
    finally:
        gr.logging().set_default_level(level)


def _payloads(random: np.random.Generator) -> list[list[bytes]]:
    return [[random.bytes(_PACKET_BYTES)] for _ in range(_PACKETS)]


def _spaced(bursts: Iterable[Array]) -> Array:
    samples = np.concatenate([np.pad(x, (0, _SAMPLES_PER_PACKET - x.size)) for x in bursts])
    used = len(wifi_legacy.DATA_CARRIERS) + len(wifi_legacy.PILOT_CARRIERS)
    return samples * (used / wifi_legacy.FFT_LEN) ** 0.5 / samples[samples != 0].std()


def _samples(symbols: Array, cp_lens: list[int]) -> Array:
    times = fft.ifft(fft.ifftshift(symbols, axes=1), norm="ortho")
    lengths = np.resize(cp_lens, len(times))
    return np.concatenate([np.r_[row[-n:], row] for row, n in zip(times, lengths, strict=True)])
