"""What the radios do to all paths alike: steps and slow wander in gain, phase and timing."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..checks import Array
from .path_model import PathModel, fitted
from .path_search import TOLERANCE, Search, distances, search
from .periodogram import Region
from .pilots import PilotBlock, Pilots
from .sounding import Sounding

# Wander gives a path sidebands: weaker paths with its delay, to within so many cells.
_SAME_DELAY = 0.25
# Rounds of measuring the wander against the paths, and of fitting the paths without it.
_SEARCHES, _ROUNDS = 2, 4
# A part of the wander's spectrum that is this many deviations out is a path's line.
_LINE_DEVIATIONS = 4
# The median of the square of a unit Gaussian.
_MEDIAN_SQUARE = 0.455
# What an octave of the wander must earn, in nats, for having a level of its own.
_OCTAVE_COST = 3.0
_FEWEST_ROWS = 8
# Rows on the two sides of a step that are less alike than this show different channels.
_LEAST_COHERENCE = 0.7
# A change between rows is a step if it is so many times the median change.
_STEP_RATIO = 8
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


def steadiest_search(sounding: Sounding, pilots: Pilots, region: Region) -> tuple[Search, float]:
    """Takes out the steps and the wander if that explains more, and gives the phase's RMS wander."""
    shows_drift = pilots.time.count > 1 and pilots.band.count > 1
    drift = sounding.drift / sounding.cell(pilots).prod() if shows_drift else None
    found = search(pilots, region, drift)
    if sounding.has_steps and (_has_sidebands(found.model) or not found.is_complete):
        trial = search(_steps(sounding, pilots).removed_from(pilots), region, drift)
        if trial.cost(1) < found.cost(1):
            return _steadied(trial, region, with_gain=True)
    return _steadied(found, region, with_gain=False)


def _steps(sounding: Sounding, pilots: Pilots) -> Wander:
    """From the estimate, whose rows are otherwise smooth."""
    channel, carriers = sounding.channel.reshape(-1, *sounding.channel.shape[2:]), sounding.carriers
    channel = channel[:, pilots.time.first : pilots.time.last + 1].astype(complex)
    powers = np.sum(np.abs(channel) ** 2, axis=(0, 2))
    live = np.flatnonzero(powers)
    changes = np.sum(np.abs(np.diff(channel[:, live], axis=1)) ** 2, axis=(0, 2))
    changes /= powers[live[1:]] + powers[live[:-1]]
    steps = np.zeros((2, len(powers)), complex)
    # Packets of two rows have a step at every other one, so the lower quartile is the usual.
    usual = np.quantile(changes, 0.25) if changes.size else 0
    frequencies = pilots.band.scaled(carriers)
    size = fft.next_fast_len(_STEP_OVERSAMPLING * (np.ptp(carriers) + 1))
    for at in np.flatnonzero(changes > _STEP_RATIO**2 * usual):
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
    return Wander(log_gain, delay.real)


def _steadied(found: Search, region: Region, with_gain: bool) -> tuple[Search, float]:
    """The gain is taken to wander only after steps, as otherwise fading could pass for it."""
    pilots, model = found.pilots, found.model
    if pilots.time.count < _FEWEST_ROWS or not _has_sidebands(model):
        return found, 0.0
    wander = Wander(np.zeros(pilots.time.count, complex), np.zeros(pilots.time.count))
    strongest = np.sum(np.abs(model.gains) ** 2, axis=(0, 1)).argmax()
    model = PathModel.at(pilots, model.positions[[strongest]], model.drift)
    noise = min(found.noise, 1)
    for attempt in range(_SEARCHES):
        for _ in range(_ROUNDS if attempt else 1):
            wander, cost = _measured(pilots, model, wander, noise, with_gain)
            steady = wander.removed_from(pilots)
            model = fitted(steady, model.positions, model.drift, TOLERANCE * noise)
        trial = search(steady, region, None if pilots.band.count == 1 else model.drift or 0.0)
        if not len(model := trial.model):
            return found, 0.0
    if len(model) < len(found.model) and trial.cost(noise) + cost * noise < found.cost(noise):
        return trial, float(wander.log_gain.imag.std())
    return found, 0.0


def _has_sidebands(model: PathModel) -> bool:
    delays = model.positions[:, 0]
    is_aligned = np.abs(delays[:, None] - delays) < _SAME_DELAY
    return bool(np.any(is_aligned & (distances(model) > 0)))


def _measured(
    pilots: Pilots, model: PathModel, earlier: Wander, noise: float, with_gain: bool
) -> tuple[Wander, float]:
    """The wander that is left against a model, added to the earlier one, and its cost in nats."""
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
    series = [
        (earlier.log_gain.imag[rows] + phase, 2 * power),
        (earlier.delay[rows] + delay, 4 * np.pi * stiffness),
        ((earlier.log_gain.real[rows] + np.log(np.abs(product) / power)) * with_gain, 2 * power),
    ]
    smooth, cost = np.zeros((3, pilots.time.count)), 0.0
    for out, (values, precision) in zip(smooth, series, strict=True):
        out[rows], own = _smoothed(rows, values, np.sqrt(noise / np.median(precision)))
        cost += own
    return Wander(smooth[2] + 1j * smooth[0], smooth[1]), cost


def _smoothed(rows: Array, values: Array, deviation: float) -> tuple[Array, float]:
    """A Wiener filter with a level for each octave. The trend is left to the paths."""
    if rows.size < _FEWEST_ROWS:
        return np.zeros(rows.size), 0.0
    level = values - np.polyval(np.polyfit(rows, values, 1), rows)
    terms, cost = fft.dct(level / deviation, norm="ortho"), 0.0
    for octave in np.split(terms, 2 ** np.arange(2, int(np.log2(rows.size)))):
        usual = np.median(octave**2) / _MEDIAN_SQUARE
        if octave.size >= _FEWEST_ROWS:
            octave[octave**2 > _LINE_DEVIATIONS**2 * usual] = 0
        variance = max(np.mean(octave**2), 1)
        if octave.size * (variance - 1 - np.log(variance)) / 2 < _OCTAVE_COST:
            octave[:] = 0
            continue
        octave *= 1 - 1 / variance
        cost += _OCTAVE_COST + octave.size * (np.log(variance) + 1 - 1 / variance) / 2
    return fft.idct(terms, norm="ortho") * deviation, cost
