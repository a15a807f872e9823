"""A simulated link's samples through a radio's faults and the synchroniser."""

from typing import Any, NamedTuple

import numpy as np

from ..checks import Array
from ..filter_design.statistics import delay_ramps
from ..layouts.layout import Layout
from ..waveforms.demodulation import demodulate
from .link import with_carrier_offset, with_clock_error

# Of silence before and after the signal. It is no whole number, so the start is unknown.
_SILENT_SYMBOLS = 2.37
# As a share of the signal, more than any clock error moves its end.
_MOST_DRIFT = 2e-3


class Radio(NamedTuple):
    cfo: float  # in carriers
    clock_ppm: float


class Synchronised(NamedTuple):
    numbers: Array  # of the symbols that were found, among those sent
    symbols: Array
    turns: Array  # the phase and delay that they have beyond the ideal ones, on each bin
    report: dict[str, Any]


def synchronised(
    layout: Layout, samples: Array, cp_len: int, ideal: Array, radio: Radio
) -> Synchronised:
    """`ideal` are the same symbols, transformed at the true times.

    A synchroniser has its own origin of delay, and fixed weights must be told theirs. So one
    delay is taken out of all symbols, and any wander about it stays.
    """
    fft_len, symbol_len = layout.fft_len, layout.fft_len + cp_len
    lead = round(_SILENT_SYMBOLS * symbol_len)
    air = np.pad(samples, (lead, lead + round(_MOST_DRIFT * samples.size)))
    air = with_carrier_offset(with_clock_error(air, radio.clock_ppm), radio.cfo / fft_len)
    found = demodulate(layout, air, cp_len, max_cfo=fft_len / 2)
    times = found.sample_index * (1 + radio.clock_ppm * 1e-6) - lead
    numbers = np.round(times / symbol_len).astype(int)
    was_sent = (numbers >= 0) & (numbers < len(ideal))
    if not was_sent.any():
        raise ValueError(
            "the synchroniser found no symbol; raise --snr-db or --symbols, or lower --clock-ppm"
        )
    numbers, symbols = numbers[was_sent], found.symbols[was_sent]
    products = symbols * ideal[numbers].conj() * layout.active
    delays = _delays(products, layout)
    ramps = delay_ramps(layout.carriers, delays, fft_len).T
    phases = np.exp(1j * np.angle(np.sum(products * ramps.conj(), axis=1)))
    origin = delay_ramps(layout.carriers, np.median(delays, keepdims=True), fft_len).T.conj()
    report = {
        **radio._asdict(),
        "symbols_found": len(np.unique(numbers)),
        "false_symbols": len(was_sent) - len(np.unique(numbers)),
        "breaks": found.report["breaks"],
        "found_cfo": float(np.mean(found.cfo_carriers)),
        # The simulation reads the signal faster, as a receiver whose clock is slow would.
        "found_clock_ppm": -found.report["clock_ppm"],
    }
    return Synchronised(numbers, symbols * origin, phases[:, None] * ramps * origin, report)


def _delays(products: Array, layout: Layout) -> Array:
    """Each row's, in samples: roughly from neighbouring bins, and then from distant ones."""
    delays = np.zeros(len(products))
    for lag in (1, np.count_nonzero(layout.active) // 2):
        turns = np.sum(products[:, lag:] * products[:, :-lag].conj(), axis=1)
        radians_per_sample = -2 * np.pi * lag / layout.fft_len
        delays += np.angle(turns * np.exp(-1j * radians_per_sample * delays)) / radians_per_sample
    return delays
