"""What the radios do to all paths alike: steps and slow wander in gain, phase and timing."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..checks import Array
from .path_model import PathModel
from .pilots import PilotBlock, Pilots
from .sounding import Sounding

FEWEST_ROWS = 8
# A part of the wander's spectrum that is this many deviations out is a path's line.
_LINE_DEVIATIONS = 5
# The median of the square of a unit Gaussian.
_MEDIAN_SQUARE = 0.455
# The spectrum has a level for each band this wide, which must earn so many nats.
_BAND_RATIO, _BAND_COST = 1.5, 3.0
# Rows on the two sides of a step that are less alike than this show different channels.
_LEAST_COHERENCE = 0.7
# A sudden change between rows is a step if it is so many times the usual one, and has this share
# of the channel's size, which is more than a smooth estimate's kinks have.
_STEP_RATIO, _SMALLEST_STEP = 8, 0.02
_STEP_OVERSAMPLING = 8


@dataclass(frozen=True)
class Wander:
    """For each row from the first pilot's: the log of a gain, and a delay in cells."""

    log_gain: Array
    delay: Array

    def removed_from(self, pilots: Pilots) -> Pilots:
        def change(_: int, block: PilotBlock) -> PilotBlock:
            rows = block.rows - pilots.time.first
            ramp = np.outer(self.delay[rows], 2j * np.pi * pilots.band.scaled(block.carriers))
            return replace(
                block,
                values=block.values * np.exp(ramp - self.log_gain[rows, None]),
                row_weights=block.row_weights * np.exp(2 * self.log_gain[rows].real),
            )

        return pilots.mapped(change)


class Measured(NamedTuple):
    """A wander without its trends, which belong to the paths."""

    wander: Wander
    doppler: float  # in cells, as are the next two
    drift: float
    common_std: Array  # of a position
    fading: float  # the standard deviation of the gain's log
    cost: float  # in nats


class _Series(NamedTuple):
    smooth: Array
    slope: float
    slope_std: float
    level_std: float
    cost: float


def steps_in(sounding: Sounding, pilots: Pilots) -> tuple[Wander, Array]:
    """Those of the estimate, which is otherwise smooth, and a number for each row's stretch."""
    channel, carriers = sounding.channel.reshape(-1, *sounding.channel.shape[2:]), sounding.carriers
    channel = channel[:, pilots.time.first : pilots.time.last + 1].astype(complex)
    powers = np.sum(np.abs(channel) ** 2, axis=(0, 2))
    live = np.flatnonzero(powers)
    changes = _sudden_changes(channel[:, live]) * 2 / (powers[live[1:]] + powers[live[:-1]])
    steps = np.zeros((2, len(powers)), complex)
    # Packets of two rows have a step at every other one, so the lower quartile is the usual.
    usual = np.quantile(changes, 0.25) if changes.size else 0
    frequencies = pilots.band.scaled(carriers)
    size = fft.next_fast_len(_STEP_OVERSAMPLING * (np.ptp(carriers) + 1))
    for at in np.flatnonzero(changes > max(_STEP_RATIO**2 * usual, _SMALLEST_STEP**2)):
        before, after = live[at], live[at + 1]
        products = np.sum(channel[:, after] * channel[:, before].conj(), axis=0)
        spectrum = np.zeros(size, complex)
        spectrum[carriers - carriers[0]] = products
        delay = fft.fftfreq(size)[np.abs(fft.ifft(spectrum)).argmax()] * pilots.band.span
        turned = products * np.exp(2j * np.pi * delay * frequencies)
        spread = np.cov(frequencies, aweights=np.abs(products)) if carriers.size > 1 else np.inf
        centred = frequencies - np.average(frequencies, weights=np.abs(products))
        delay -= (centred @ turned / turned.sum()).imag / (2 * np.pi * spread)
        total = products @ np.exp(2j * np.pi * delay * frequencies)
        if abs(total) > _LEAST_COHERENCE * np.sqrt(powers[before] * powers[after]):
            steps[:, after] = (
                np.log(powers[after] / powers[before]) / 2 + 1j * np.angle(total),
                delay,
            )
    log_gain, delay = np.cumsum(steps, axis=1)
    starts = np.isin(pilots.time.first + np.arange(len(powers)), sounding.frame_starts)
    return Wander(log_gain, delay.real), np.cumsum(starts | (steps[0] != 0))


def _sudden_changes(channel: Array) -> Array:
    """The energy of each change between rows, less the motion that a neighbour shows too."""
    changes = np.diff(channel, axis=1)
    energy, bends = (
        np.sum(np.abs(each) ** 2, axis=(0, 2)) for each in (changes, np.diff(changes, axis=1))
    )
    energy[1:] = np.minimum(energy[1:], bends)
    energy[:-1] = np.minimum(energy[:-1], bends)
    return energy


def measured(
    pilots: Pilots, model: PathModel, earlier: Wander, noise: float, stretches: Array
) -> Measured:
    """The wander that is left against a model, added to the earlier one.

    The gain is taken to change only between `stretches`, as otherwise fading could pass for it.
    """
    steady = earlier.removed_from(pilots)
    sums = np.zeros((5, pilots.time.count), complex)
    for number, port in enumerate(steady.ports):
        for block in port:
            predicted = model.predicted(pilots, number, block)
            products = np.sum(block.values * predicted.conj(), axis=0) * block.weights
            powers = np.sum(np.abs(predicted) ** 2, axis=0) * block.weights
            ramps = pilots.band.scaled(block.carriers) ** np.arange(3)[:, None]
            sums[:, block.rows - pilots.time.first] += np.vstack(
                [ramps[:2] @ products.T, ramps @ powers.T]
            )
    rows = np.flatnonzero(sums[0])
    product, tilted, (power, first, second) = *sums[:2, rows], sums[2:, rows].real
    centre = first / power
    stiffness = np.maximum(second - first * centre, power * 1e-9) * 2 * np.pi
    delay = -((tilted - centre * product) * product.conj()).imag / np.abs(product) / stiffness
    phase = np.unwrap(np.angle(product)) + 2 * np.pi * delay * centre
    log_gain = earlier.log_gain.real[rows] + np.log(np.abs(product) / power)
    times, stretch = pilots.time.scaled(pilots.time.first + rows), stretches[rows]
    stretch = np.unique(stretch, return_inverse=True)[1]
    phases, delays = (
        _smoothed(times, values, stretch, np.sqrt(noise / np.median(precision)))
        for values, precision in (
            (earlier.log_gain.imag[rows] + phase, 2 * power),
            (earlier.delay[rows] + delay, 4 * np.pi * stiffness),
        )
    )
    gains = _means(log_gain, stretch)
    wander = Wander(np.zeros(pilots.time.count, complex), np.zeros(pilots.time.count))
    wander.log_gain[rows] = gains - gains[0] + 1j * phases.smooth
    wander.delay[rows] = delays.smooth
    return Measured(
        wander,
        phases.slope / (2 * np.pi),
        delays.slope,
        np.array([delays.level_std, phases.slope_std / (2 * np.pi)]),
        float(np.std(log_gain - gains)),
        phases.cost + delays.cost,
    )


def _means(values: Array, stretch: Array) -> Array:
    return (np.bincount(stretch, values) / np.bincount(stretch))[stretch]


def _smoothed(times: Array, values: Array, stretch: Array, deviation: float) -> _Series:
    """Each stretch's mean, and a Wiener filter with a level for each band of what is left."""
    within = times - _means(times, stretch)
    leverage = within @ within
    slope = within @ values / leverage if leverage else 0.0
    levels = _means(values - slope * times, stretch)
    terms = fft.dct((values - slope * times - levels) / deviation, norm="ortho")
    edges, cost = FEWEST_ROWS / 2 * _BAND_RATIO ** np.arange(times.size.bit_length() * 2), 0.0
    for band in np.split(terms, edges[edges < times.size / 1.2].astype(int)):
        if band.size >= FEWEST_ROWS:
            band[band**2 > _LINE_DEVIATIONS**2 * np.median(band**2) / _MEDIAN_SQUARE] = 0
        variance = max(np.mean(band**2), 1)
        if band.size * (variance - 1 - np.log(variance)) / 2 < _BAND_COST:
            band[:] = 0
            continue
        band *= 1 - 1 / variance
        cost += _BAND_COST + band.size * (np.log(variance) + 1 - 1 / variance) / 2
    slow = fft.idct(terms, norm="ortho") * deviation
    # A random walk's trend over a stretch is about six times the RMS of what is left of it.
    from_wander = 6**2 * slow.var() * (stretch[-1] + 1)
    slope_std = np.sqrt(deviation**2 / leverage + from_wander) if leverage else np.inf
    # All is taken from the first stretch, whose own level is unsure.
    level_std = deviation / np.sqrt(np.sum(stretch == 0)) * (stretch[-1] > 0)
    return _Series(levels - levels[0] + slow, slope, slope_std, level_std, cost)
