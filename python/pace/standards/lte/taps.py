"""A cell's pilots by delay, where a weak cell's few paths stand out from the noise."""

import numpy as np
from scipy import fft

from ...checks import Array
from .timing import SYMBOL_S, Timing

# Paths are those with this many standard deviations, and they count in full from this share of
# the strongest's power.
_LEAST_PATH_SIGNIFICANCE, _FULL_PATH_SHARE = 3.0, 0.25
# Where the pilots have this many standard deviations in a subframe, the mean delay needs no
# help from the paths known so far, and so sees new ones at once.
_CLEAR = 4.0
# A signal is there if it has this share of its best frame's strength.
_PRESENT_SHARE = 0.25
_BEST_SUBFRAMES = 10


class Taps:
    """Each pilot symbol's impulse response, in units of its own mean power.

    So a burst of interference, or TDD's uplink, counts no more than any other symbol.

    Attributes:
        values: `(antennas, subframes, 4, delays)`.
        delays: in seconds, over the third of a symbol that a subframe's pilots tell apart.
        excess: `(subframes, delays)`, the power of a subframe's sum beyond what noise gives.
        variance: of each subframe's excess, for noise.
    """

    def __init__(self, channel: Array, carriers: Array) -> None:
        size = 1 << int(np.ptp(carriers) * 1.5).bit_length()
        self._pilots = carriers.shape[1]
        self._oversampling = size / (6 * self._pilots)
        peak = np.abs(channel).max(axis=-1, keepdims=True, initial=np.finfo(np.float32).tiny)
        scaled = channel / peak
        lengths = np.linalg.norm(scaled, axis=-1, keepdims=True)
        self._pilot_power = (lengths * peak.astype(float))[..., 0] ** 2 / self._pilots
        grid = np.zeros((*channel.shape[:-1], size), np.complex64)
        grid[..., np.arange(len(carriers))[:, None], carriers] = scaled / np.maximum(lengths, 1)
        places = np.arange(-(size // 6), size // 6 + 1)
        self.values = fft.ifft(grid, norm="forward", overwrite_x=True)[..., places]
        self.delays = places * SYMBOL_S / size
        self._is_live = lengths > 0
        self._add_up()

    def keep(self, sent: Array) -> None:
        """Leaves out the symbols that are not marked."""
        self.values *= sent[..., None]
        self._is_live &= sent[..., None]
        self._add_up()

    def _add_up(self) -> None:
        counts = self._is_live.sum(axis=2, dtype=np.float32)
        self.excess = np.mean(np.abs(self.values.sum(axis=2)) ** 2 - counts, axis=0)
        self.variance = np.mean(counts[..., 0], axis=0) ** 2

    def paths(self) -> Array:
        """`paths_of` all these subframes."""
        return paths_of(self.excess.sum(axis=0), self.variance.sum())

    def of_symbols(self, paths: Array) -> Array:
        """`(subframes, 4)`: the standard deviations by which each shows these paths."""
        excess = np.mean(np.abs(self.values) ** 2 - self._is_live, axis=0)
        return np.sum(excess * paths, axis=-1) / self._spread(paths)

    def of_subframes(self, paths: Array) -> Array:
        """The same for each subframe, times the root of its `variance`."""
        # A tone raises all delays alike.
        return np.sum(self.excess * (paths - paths.mean()), axis=-1) / self._spread(paths)

    def mean_delays(self, paths: Array, lag: int) -> Array:
        """For each subframe, a value whose phase `delay_of` reads, scaled as `of_subframes`."""
        turns = np.exp(-2j * np.pi * lag * self.delays / SYMBOL_S)
        overall = np.sum(self.excess * turns, axis=-1) / self._spread(np.ones(turns.size))
        if np.abs(overall).sum() > _CLEAR * np.sqrt(self.variance).sum():
            return overall
        return np.sum(self.excess * paths * turns, axis=-1) / self._spread(paths)

    def carrier_offset_hz(self, paths: Array, timing: Timing) -> float:
        """From each pilot symbol to the next, which fast fading leaves more alike than slots."""
        steps = np.sum(
            self.values[:, :, :-1].conj() * self.values[:, :, 1:] * paths, axis=(0, 1, 3)
        )
        # So weighted, the steps average a quarter of a subframe, and their carriers' shifts cancel.
        return float(np.angle(np.sum(steps * [1, 2, 1])) * 2 / (np.pi * timing.period))

    def power(self, paths: Array, first: int) -> float:
        """Of a pilot, on these paths, from a subframe on."""
        shares = np.sum(self.excess[first:] * (paths > 0), axis=-1) / self._oversampling
        counts = np.maximum(np.sqrt(self.variance[first:]), 1)
        powers = self._pilot_power[:, first:].sum(axis=2).mean(axis=0) / counts
        return float(np.sum(shares * powers) / (self._pilots * np.sum(counts**2) or 1))

    def _spread(self, weights: Array) -> float:
        return float(np.sqrt(self._oversampling * np.sum(weights**2)))


def paths_of(excess: Array, variance: float) -> Array:
    """A weight from 0 to 1 for each delay, from sums of `Taps.excess` and its variance."""
    strongest = excess.max()
    is_path = excess >= min(_LEAST_PATH_SIGNIFICANCE * variance**0.5, strongest / 2)
    if not strongest > 0:
        return np.ones(excess.size)
    return is_path * np.minimum(excess / (_FULL_PATH_SHARE * strongest), 1)


def delay_of(value: Array | complex, lag: int) -> Array:
    """In seconds, from `Taps.mean_delays`."""
    return -np.angle(value) * SYMBOL_S / (2 * np.pi * lag)


def leading_silence(strengths: Array, variance: Array) -> int:
    """How many subframes pass before the cell is there, from `Taps.of_subframes`."""
    frame = np.ones(_BEST_SUBFRAMES)
    frames = np.convolve(strengths, frame)
    best = frames.max() / max(np.convolve(variance, frame).max(), 1)
    shortfalls = strengths - _PRESENT_SHARE * best * np.maximum(variance, 1e-3)
    sums = np.cumsum(shortfalls[: np.argmax(frames >= 0.9 * frames.max()) + 1])
    # Subframes without pilots go with the silence before them, but are no sign of any.
    return 0 if sums.min() >= -best else int(sums.argmin()) + 1
