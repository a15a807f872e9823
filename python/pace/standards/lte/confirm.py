"""Tests a guess at a cell against its pilots, and if they are faint against its MIB."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special

from ...checks import Array
from ...layouts.lte_crs import pilot_carriers, pilot_symbols, pilot_values
from ...learning.whole_grid import estimate
from .broadcast import BroadcastReader
from .cell import CELL_IDS, Cell
from .pilots import FEWEST_PRB, Pilots
from .schedule import DOWNLINKS, surely_sent
from .taps import Taps, leading_silence
from .timing import SUBFRAMES, SYMBOL_S, Demodulator, Timing

# They hold four frames that carry one MIB, wherever they start.
SEARCH_SUBFRAMES = 80
# Twice as wide, an offset could not be told from a delay.
_OFFSETS_HZ, _MOST_DELAY_S = np.linspace(-2.5e3, 2.5e3, 21), SYMBOL_S / 12
# The chance of one frame's pilots without the cell, below which it is certain. Further frames
# prove less, since another cell's pilots repeat as well, so they only earn a try at the MIB.
_CERTAIN, _LIKELY = 1e-12, 1e-9
# Pilots turn alike at these further offsets, but lose 6% of their power to other carriers.
_ALIASES_HZ, _ALIAS_DEVIATIONS = (0, -2e3, 2e3, -4e3, 4e3), 3.0
_NEIGHBOUR_FRAMES, _NEIGHBOUR_DELAYS = 3, np.linspace(-1, 1, 33) * SYMBOL_S / 6


def by_pilots(samples: Array, cell: Cell, demodulator: Demodulator) -> tuple[Cell, bool] | None:
    """With its power and a closer timing that starts where it does, and whether it is certain."""
    timing = cell.timing.earliest()
    symbols = demodulator.subframes(samples[None], timing, SEARCH_SUBFRAMES)
    if symbols.size == 0:
        return None
    pilots = Pilots(cell.cell_id, timing.prefix, FEWEST_PRB)
    taps = Taps(pilots.read(symbols, timing), pilots.carriers)
    is_near = np.abs(taps.delays) <= _MOST_DELAY_S
    times = timing.prefix.ends[pilot_symbols(timing.prefix.name)] * timing.period
    turns = np.exp(-2j * np.pi * np.outer(_OFFSETS_HZ, times)).astype(np.complex64)
    power = _by_frame(np.abs(turns @ taps.values[0][..., is_near]) ** 2 / 4, timing)
    sums = [(len(each), power[:, each].sum(axis=1)) for each in DOWNLINKS[cell.duplex]]
    is_certain = any(special.gammaincc(count, each.max()) < _CERTAIN for count, each in sums)
    chance, total = min(
        (
            (special.gammaincc(count * len(each), each.sum(axis=0).max()), each.sum(axis=0))
            for count, each in sums
        ),
        key=lambda pair: pair[0],
    )
    if not is_certain and not chance < _LIKELY:
        return None

    offset, delay = np.unravel_index(total.argmax(), total.shape)
    timing = replace(timing, offset_hz=timing.offset_hz + float(_OFFSETS_HZ[offset]))
    pilots = Pilots(cell.cell_id, timing.prefix, FEWEST_PRB, surely_sent(cell.duplex))

    def channel_at(further_hz: float) -> Array:
        tuned = replace(timing, offset_hz=timing.offset_hz + further_hz)
        return pilots.read(demodulator.subframes(samples[None], tuned, SEARCH_SUBFRAMES), tuned)

    channels = [channel_at(each) for each in _ALIASES_HZ]
    alias = _true_alias(channels)
    taps = Taps(channels[alias], pilots.carriers)
    paths = taps.paths()
    onset = leading_silence(taps.of_subframes(paths), taps.variance)
    timing = replace(
        timing.later(onset), offset_hz=timing.offset_hz + _ALIASES_HZ[alias]
    ).counted_from(0 if alias else -taps.delays[is_near][delay])
    return replace(cell, timing=timing, power=taps.power(paths, onset)), is_certain


def _true_alias(channels: list[Array]) -> int:
    """The first, unless another's pilots clearly keep more of their power from slot to slot."""
    wide = np.array(channels, complex)
    products = (wide[..., :2, :].conj() * wide[..., 2:, :]).reshape(len(channels), -1)
    kept = (products * np.exp(-1j * np.angle(products.sum(axis=1, keepdims=True)))).real
    gains = kept - kept[0]
    best = int(gains.sum(axis=1).argmax())
    return best if gains[best].sum() > _ALIAS_DEVIATIONS * np.linalg.norm(gains[best]) else 0


def neighbours(samples: Array, cell: Cell, demodulator: Demodulator) -> list[Cell]:
    """Guesses at the cells that share this one's timing, and so hide behind its signals."""
    timing = cell.timing
    symbols = demodulator.subframes(samples[None], timing, _NEIGHBOUR_FRAMES * SUBFRAMES)[0]
    rows, inverse = pilot_symbols(timing.prefix.name)[:, None], _all_inverses(timing.prefix.name)
    found = []
    for shift in range(6):
        carriers = pilot_carriers(FEWEST_PRB, shift)
        cells = symbols[:, rows, carriers + demodulator.fft_len // 2].astype(complex)
        cells /= 2 * np.linalg.norm(cells, axis=-1, keepdims=True) + 1e-300
        turns = np.exp(2j * np.pi * np.outer(carriers, _NEIGHBOUR_DELAYS / SYMBOL_S))
        frames = _by_frame(cells, timing).astype(np.complex64)
        channel = (inverse[shift::6, None] * frames).reshape(-1, carriers.size)
        power = np.abs(channel @ turns.astype(np.complex64)) ** 2
        power = power.reshape(-1, *frames.shape[:2], _NEIGHBOUR_DELAYS.size)
        for subframes in DOWNLINKS[cell.duplex]:
            best = power[:, :, subframes].sum(axis=2).max(axis=1)
            for group in np.flatnonzero(special.gammaincc(len(subframes), best.max(1)) < _LIKELY):
                start = timing.start + _NEIGHBOUR_DELAYS[best[group].argmax()]
                found.append(
                    Cell(6 * int(group) + shift, cell.duplex, replace(timing, start=start))
                )
    return list({each.cell_id: each for each in reversed(found)}.values())


@cache
def _all_inverses(prefix: str) -> Array:
    return pilot_values(FEWEST_PRB, np.arange(CELL_IDS), prefix).conj()


def _by_frame(values: Array, timing: Timing) -> Array:
    """Each subframe's, as `(frames, 10, ...)` by its number. Zeros fill the last frame."""
    frames = np.zeros((-(-len(values) // SUBFRAMES), SUBFRAMES, *values.shape[1:]), values.dtype)
    frames[np.arange(len(values)) // SUBFRAMES, timing.numbers(len(values))] = values
    return frames


def by_mib(samples: Array, cell: Cell, demodulator: Demodulator) -> Cell | None:
    """With its MIB, if that can be read."""
    timing, fft_len = cell.timing, demodulator.fft_len
    if (symbols := demodulator.subframes(samples[None], timing, SEARCH_SUBFRAMES)).size == 0:
        return None
    pilots = Pilots(cell.cell_id, timing.prefix, FEWEST_PRB, surely_sent(cell.duplex))
    layouts = [pilots.of_port(port).layout(fft_len, timing.subframe) for port in range(4)]
    # Ports that are not there would mislead what the estimator learns for all of them.
    for ports in (1, 2, 4):
        channel = estimate(layouts[:ports], symbols.reshape(1, -1, fft_len)).channel
        by_subframe = channel.reshape(1, ports, *symbols.shape[1:])
        if mib := BroadcastReader(cell.cell_id, timing.prefix).read(symbols, by_subframe, timing):
            return replace(cell, mib=mib)
    return None
