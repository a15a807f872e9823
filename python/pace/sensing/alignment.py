"""Takes each packet's own gain, phase and delay out of its channel, so that motion shows.

A packet's row is g exp(-2jπ k τ) H(k), with a complex g and a delay τ that say more about the two
radios than about the room. Both are fitted against the mean of the aligned rows before it. That
mean settles, so a row's result comes to depend on its own channel alone. Fitting against the row
before would add up errors, and would turn a moving echo into a drift of the whole channel.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from .. import checks
from ..checks import Array

NO_TRACK = -1
# Below this, a reference explains less than half of a row's power, and other delays fit as well.
LEAST_COHERENCE = 0.5
# Above this, the reference still describes the channel. An echo 6 dB down does not spoil it.
_GOOD_COHERENCE = 0.75
# The rows that a reference still averages while it hurries after the channel.
_SHORTEST_MEMORY = 4
# Of one sender in one format: the beams or antennas that it may go back to.
_MOST_TRACKS = 8
# Forged addresses must not fill the memory.
_MOST_SENDERS = 1024
# With fewer, a gain and a delay fit anything.
_LEAST_CARRIERS = 4
_MOST_CARRIER = 1 << 15
# Within this factor of 1, no product of two powers leaves the range of a float.
_MOST_SIZE = 1e60
_TINY = np.finfo(float).tiny
# The search then starts within an eighth of the main lobe, where Newton's method is sure.
_OVERSAMPLING, _NEWTON_STEPS = 4, 3


class Fit(NamedTuple):
    """A row is its aligned row times `gain * exp(-2jπ * carriers * delay)`."""

    gain: Array  # for each gain control, all with the same phase
    delay: float
    coherence: float


_NO_FIT = Fit(np.ones(1), 0.0, 0.0)


@dataclass(eq=False)
class _Track:
    number: int
    format: Hashable
    reference: Array  # in a row's shape, 0 where nothing has been heard
    memory: float = 1  # in rows

    def add(self, aligned: Array, coherence: float) -> None:
        """A plain mean while the channel stays near it, and a short one while it moves away."""
        if coherence < _GOOD_COHERENCE and self.memory > _SHORTEST_MEMORY:
            self.memory = max(self.memory / 2, _SHORTEST_MEMORY)
        else:
            self.memory += 1
        shared = (aligned != 0) & (self.reference != 0)
        before = self.reference * shared
        mean = before + (aligned * shared - before) / self.memory
        # Averaging loses power, and the rows would shrink with it.
        mean /= _sizes(mean, before)[:, None, None]
        self.reference = np.where(shared, mean, self.reference + aligned)


class Aligner:
    """Aligns rows as they come, in constant memory."""

    def __init__(self, carriers: Array) -> None:
        self._slopes = 2j * np.pi * carriers
        self._bins = carriers - carriers.min()
        self._search_len = fft.next_fast_len(_OVERSAMPLING * (int(self._bins.max()) + 1))
        # Both the senders and their tracks are in the order of their last use.
        self._senders: dict[Hashable, list[_Track]] = {}
        self.tracks = 0

    def add(self, row: Array, sender: Hashable, format: Hashable) -> tuple[Array, int, Fit]:
        """The aligned row, its track and its fit.

        A row is `(gain controls, links behind each, carriers)`, with 0 for what is not known.
        """
        if np.count_nonzero(row.any(axis=(0, 1))) < _LEAST_CARRIERS:
            return np.zeros_like(row), NO_TRACK, _NO_FIT
        row = row.astype(complex)
        tracks = self._senders[sender] = self._senders.pop(sender, [])
        if len(self._senders) > _MOST_SENDERS:
            del self._senders[next(iter(self._senders))]
        own = [each for each in tracks if each.format == format]
        track, fit = self._best(row, own)
        if track and fit.coherence >= LEAST_COHERENCE:
            aligned = self._undone(row, fit)
            track.add(aligned, fit.coherence)
            tracks.remove(track)
        else:
            # It starts as near to the sender's other rows as it can.
            _, fit = self._best(row, tracks)
            aligned = self._undone(row, fit)
            track = _Track(self.tracks, format, aligned.copy())
            self.tracks += 1
            if len(own) == _MOST_TRACKS:
                # A burst of bad rows must not push out the channel that comes back after it.
                tracks.remove(next((each for each in own if each.memory == 1), own[0]))
        tracks.append(track)
        return aligned, track.number, fit

    def _best(self, row: Array, tracks: list[_Track]) -> tuple[_Track | None, Fit]:
        """The latest that fits well, so that rows do not hop between two. Or else the best."""
        best: tuple[_Track | None, Fit] = None, _NO_FIT
        for track in reversed(tracks):
            fit = self._fit(row, track.reference)
            if fit.coherence >= _GOOD_COHERENCE:
                return track, fit
            if fit.coherence > best[1].coherence:
                best = track, fit
        return best

    def _fit(self, row: Array, reference: Array) -> Fit:
        """All links share the phase and the delay, so their differences are kept."""
        row, reference = row * (reference != 0), reference * (row != 0)
        # Least squares would make a row larger as it grew less like the reference.
        sizes = _sizes(row, reference)
        products = (1 / sizes) @ np.sum(row * reference.conj(), axis=1)
        if np.count_nonzero(products) < _LEAST_CARRIERS:
            return _NO_FIT
        delay = self._delay(products)
        correlation = products @ np.exp(self._slopes * delay)
        coherence = abs(correlation / np.vdot(reference, reference)) ** 2
        return Fit(sizes * np.exp(1j * np.angle(correlation)), delay, float(coherence))

    def _delay(self, products: Array) -> float:
        """Where |Σ products(k) exp(2jπ k τ)|² peaks."""
        spread = np.zeros(self._search_len, complex)
        spread[self._bins] = products
        delay = np.abs(fft.ifft(spread)).argmax() / self._search_len
        largest_step = 1 / self._search_len
        for _ in range(_NEWTON_STEPS):
            terms = products * np.exp(self._slopes * delay)
            value, first, second = terms.sum(), terms @ self._slopes, terms @ self._slopes**2
            curvature = abs(first) ** 2 + (second * value.conjugate()).real
            if curvature >= 0:
                break
            step = -(first * value.conjugate()).real / curvature
            delay += max(-largest_step, min(step, largest_step))
        return float((delay + 0.5) % 1 - 0.5)

    def _undone(self, row: Array, fit: Fit) -> Array:
        return row * (np.exp(self._slopes * fit.delay) / fit.gain[:, None, None])


def _sizes(row: Array, reference: Array) -> Array:
    """The RMS of one over the other, for each gain control. One with no cells gets the whole's."""
    powers = np.sum(np.abs([row, reference]) ** 2, axis=(2, 3))
    powers = np.where(powers.all(axis=0), powers, powers.sum(axis=1, keepdims=True) + _TINY)
    return np.sqrt(powers[0] / powers[1])


@dataclass(frozen=True, eq=False)
class Alignment:
    """What `align` gives.

    Attributes:
        channel: the aligned responses, in their own shape, and 0 where they were not known.
        track: rows with the same number can be compared. It is -1 for a row that is empty or has
            no sender, whose channel is 0.
        gain, delay: what was taken out of each row. The gain has the responses' shape without
            the carriers. A response is its aligned row times
            `gain * exp(-2jπ * carriers * delay)`, so `delay * fft_len` is in samples.
        coherence: the share of the row's power that the sender's earlier rows explain, from 0
            to 1. Noise and motion lower it, and it is 0 for a sender's first row.
    """

    channel: Array = field(repr=False)
    track: Array
    gain: Array = field(repr=False)
    delay: Array = field(repr=False)
    coherence: Array = field(repr=False)


def align(
    responses: Any,
    carriers: Any = None,
    *,
    senders: Any = None,
    formats: Any = None,
    shared_gain: bool = False,
) -> Alignment:
    """Gives the channels of a sender's packets the same gain, phase and delay.

    Each sender has a track for each of its formats, and a further one whenever its channel is
    suddenly another. Subtract each track's own mean to see what moves.

    Args:
        responses: a row for each packet in order of time, as `(rows, carriers)`, `(antennas,
            rows, carriers)` or `(antennas, ports, rows, carriers)`. 0 and NaN mean not known.
            Antennas and ports keep their differences in phase and delay.
        carriers: each column's carrier number. By default they are FFT bins with DC in the middle.
        senders: a number or a string for each row. Rows of different senders are never aligned to
            each other, and None, NaN or -1 means no sender. By default, all have the same.
        formats: a number or a string for each row, which names a way of sending that may have a
            channel of its own, such as Wi-Fi's "legacy" and "ht".
        shared_gain: whether the antennas keep their differences in gain too. By default each
            gets a steady level, as many Wi-Fi cards control each one's gain by itself.
    """
    given = checks.numeric_array("responses", responses)
    if not 2 <= given.ndim <= 4 or given.dtype.kind != "c" or given.shape[-1] < _LEAST_CARRIERS:
        raise ValueError(
            f"responses is {given.dtype} with shape {given.shape}; give complex values as (rows, "
            f"carriers) or (antennas, rows, carriers), with at least {_LEAST_CARRIERS} carriers"
        )
    checks.instance("shared_gain", shared_gain, bool, "give True or False")
    *links, count, width = given.shape
    if not all(links):
        raise ValueError(f"responses has shape {given.shape}; give at least one antenna and port")
    controls = links[0] if links and not shared_gain else 1
    aligner = Aligner(_carriers(carriers, given.shape))
    labels = zip(
        _labels("senders", senders, count), _labels("formats", formats, count), strict=True
    )
    channel = np.zeros(given.shape, given.dtype)
    track, gain = np.full(count, NO_TRACK), np.zeros(given.shape[:-1], complex)
    delay, coherence = np.zeros(count), np.zeros(count)
    for n, (sender, format) in enumerate(labels):
        if sender not in (None, -1):
            row = _known(given[..., n, :])
            aligned, track[n], fit = aligner.add(row.reshape(controls, -1, width), sender, format)
            channel[..., n, :] = aligned.reshape(row.shape)
            gain.T[n], delay[n], coherence[n] = fit.gain.squeeze(), fit.delay, fit.coherence
    return Alignment(channel, track, gain, delay, coherence)


def _known(row: Array) -> Array:
    """With 0 for NaN and infinity."""
    row = np.where(np.isfinite(row), row, 0).astype(complex)
    if (size := np.abs(row).max()) and not 1 / _MOST_SIZE < size < _MOST_SIZE:
        raise ValueError(f"responses has a row of size {size:g}; scale it to be nearer to 1")
    return row


def _carriers(carriers: Any, shape: tuple[int, ...]) -> Array:
    width = shape[-1]
    if width > 2 * _MOST_CARRIER:
        raise ValueError(f"responses has shape {shape}; give at most {2 * _MOST_CARRIER} carriers")
    if carriers is None:
        return np.arange(width) - width // 2
    numbers = checks.finite_array("carriers", carriers)
    # MATLAB's vectors have two axes.
    if np.squeeze(numbers).shape != (width,):
        raise ValueError(
            f"carriers has shape {numbers.shape}, and responses {shape}; give one number for each "
            "column, and put the carriers on the last axis of responses"
        )
    numbers = numbers.ravel()
    whole = np.clip(numbers.real.astype(float), -_MOST_CARRIER, _MOST_CARRIER).astype(int)
    if np.any(whole != numbers) or np.unique(whole).size < width:
        raise checks.refusal(
            "carriers",
            numbers.tolist(),
            f"give different whole numbers from {-_MOST_CARRIER} to {_MOST_CARRIER}",
        )
    return whole


def _labels(name: str, labels: Any, count: int) -> list[Hashable]:
    """With None for NaN, which would differ from itself."""
    if labels is None:
        return [0] * count
    values = np.asarray(labels, object)
    if values.shape != (count,) or not all(isinstance(each, Hashable) for each in values):
        raise checks.refusal(name, labels, f"give a number or a string for each of {count} rows")
    return [each if each == each else None for each in values]
