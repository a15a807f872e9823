"""A channel over delay and time, and over delay and Doppler.

An estimate holds what its estimator thought worth keeping. What the pilots show beyond it is
added back here, over all the delays and Doppler shifts that they can tell apart.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import fft

from ..checks import Array
from .pilots import Pilots
from .sounding import Sounding
from .transforms import taper, tapered_band, to_delays

# Samples that are shown on each side of the delays that the estimator learned.
_MARGIN = 8


@dataclass(frozen=True, eq=False)
class _OverDelay:
    values: Array = field(repr=False)
    delays: Array = field(repr=False)
    delays_s: Array | None = field(repr=False)

    @property
    def power(self) -> Array:
        """The mean of |values|^2 over the antennas and ports."""
        return np.mean(np.abs(self.values.reshape(-1, *self.values.shape[-2:])) ** 2, axis=0)


@dataclass(frozen=True, eq=False)
class ImpulseResponse(_OverDelay):
    """What `impulse_response` gives. A path's peak is its complex gain.

    Attributes:
        values: `(antennas, ports, rows, delays)`, with the estimate's axes.
        power: `(rows, delays)`, the mean over antennas and ports.
        delays: in samples.
        delays_s, times_s: None without a sample rate. The first row's time is 0.
    """

    times_s: Array | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class DelayDoppler(_OverDelay):
    """What `delay_doppler` gives. A path's peak is its complex gain in the first row.

    Attributes:
        values: `(antennas, ports, dopplers, delays)`, with the estimate's axes.
        power: `(dopplers, delays)`, the mean over antennas and ports.
        delays: in samples.
        dopplers: in cycles a symbol.
        delays_s, dopplers_hz: None without a sample rate.
    """

    dopplers: Array = field(repr=False)
    dopplers_hz: Array | None = field(repr=False)


def impulse_response(sounding: Sounding, oversampling: int, window: Any) -> ImpulseResponse:
    steps, taps = _taps(sounding, oversampling, window)
    delays, times = steps / oversampling, np.arange(taps.shape[2]) * sounding.symbol_s
    values = taps.reshape(*sounding.link_shape, *taps.shape[2:])
    if not sounding.has_rate:
        return ImpulseResponse(values, delays, None, None)
    return ImpulseResponse(values, delays, delays * sounding.sample_s, times)


def delay_doppler(sounding: Sounding, oversampling: int, window: Any) -> DelayDoppler:
    steps, taps = _taps(sounding, oversampling, window)
    count, width = taps.shape[2], 1.0
    if (pilots := sounding.pilots) and pilots.time.count > 1:
        width = sounding.region(pilots).widths[1] / pilots.time.span
    size = fft.next_fast_len(oversampling * count)
    # It has a bin at no shift, and is centred on the carrier's offset.
    bins = round(sounding.cfo * size) + np.arange(shown := max(round(width * size), 1)) - shown // 2
    taps *= (taper(count, window) / count).astype(np.float32)[:, None]
    values = np.empty((*taps.shape[:2], shown, steps.size), np.complex64)
    # In strips, as the whole transform is many times what is kept of it.
    for strip in np.array_split(np.arange(steps.size), oversampling):
        values[..., strip] = fft.fft(taps[..., strip], size, axis=2)[:, :, bins % size]
    values = values.reshape(*sounding.link_shape, *values.shape[2:])
    delays, dopplers = steps / oversampling, bins / size
    if not sounding.has_rate:
        return DelayDoppler(values, delays, None, dopplers, None)
    in_seconds, in_hertz = delays * sounding.sample_s, dopplers / sounding.symbol_s
    return DelayDoppler(values, delays, in_seconds, dopplers, in_hertz)


def _taps(sounding: Sounding, oversampling: int, window: Any) -> tuple[Array, Array]:
    """Delays in steps of `1 / oversampling`, and `(antennas, ports, rows, delays)`."""
    size, carriers = oversampling * sounding.fft_len, sounding.carriers
    width: float = sounding.fft_len
    if pilots := sounding.pilots:
        width = sounding.region(pilots).widths[0] * sounding.cell(pilots)[0]
    width = max(width, np.ptp(sounding.delay_range) + 2 * _MARGIN)
    count = min(round(width * oversampling), size)
    steps = round(np.mean(sounding.delay_range) * oversampling) - count // 2 + np.arange(count)
    taps = np.empty((*sounding.channel.shape[:3], count), np.complex64)
    for link in np.ndindex(taps.shape[:2]):
        band = tapered_band(sounding.channel[link], carriers, window)
        for rows in np.array_split(np.arange(len(band)), oversampling):
            taps[link][rows] = to_delays(band[rows], carriers[0], size, steps)
    if residuals := sounding.residuals:
        for number, port in enumerate(residuals.evened().ports):
            own = _residual_taps(sounding, Pilots.of([port]), size, steps, window)
            mix = sounding.unmixing[..., number].astype(np.complex64)
            taps += np.tensordot(mix, own, 1)
    return steps, taps


def _residual_taps(
    sounding: Sounding, pilots: Pilots, size: int, steps: Array, window: Any
) -> Array:
    """One port's, as `(antennas, rows, delays)`. They are 0 where they would be an alias."""
    region, cell, carriers = sounding.region(pilots), sounding.cell(pilots), sounding.carriers
    count, first = sounding.channel.shape[2], carriers[0]
    in_band = taper(carriers[-1] - first + 1, window)
    # Only what makes a pilot worse than the usual counts, so that the taper keeps its shape.
    usual = np.median(np.concatenate([each.weights.ravel() for each in pilots.blocks()]))
    is_inside = np.abs(steps * sounding.fft_len / size / cell[0] - region.centre[0])
    is_inside = is_inside <= region.widths[0] / 2
    taps, total = np.zeros((pilots.antennas, count, is_inside.sum()), np.complex64), 0.0
    for block in pilots.blocks():
        weights = np.minimum(block.weights / usual, 1) * in_band[block.carriers - first]
        band = np.zeros((*block.values.shape[:2], in_band.size), np.complex64)
        band[..., block.carriers - first] = block.values * weights
        taps[:, block.rows] = to_delays(band, first, size, steps[is_inside])
        total += weights.sum()
    spectrum = fft.fft(taps, axis=1, overwrite_x=True)
    kept = np.zeros(count, np.float32)
    kept[region.steps(1, pilots.time, count) % count] = count * in_band.size / total
    whole = np.zeros((pilots.antennas, count, steps.size), np.complex64)
    whole[..., is_inside] = fft.ifft(spectrum * kept[:, None], axis=1, overwrite_x=True)
    return whole
