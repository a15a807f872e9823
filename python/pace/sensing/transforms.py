"""From a channel's carriers to its delays, with a taper and without the marks of empty carriers."""

from typing import Any

import numpy as np
from scipy import fft, linalg

from ..checks import Array, refusal
from .delay_spread import mean_delay_and_spread

# Each pass learns the delays from what the last one filled in, and lowers the floor by about 10 dB.
_FILLING_PASSES = 6
# Past this many empty carriers, a band is two bands, and solving for them takes seconds.
_MOST_HOLES = 1024
# The delays are learned from so many rows, and down to this share of the strongest one's power.
_LEARNING_ROWS, _LEARNING_RANGE = 64, 1e-10
_PROFILE_OVERSAMPLING = 8
# A profile is cut to the delays within this of its peak, and a margin.
_SHOWN_DB = 28


def taper(count: int, window: Any = "hann") -> Array:
    """With a mean of 1, and no weight wasted on zeros at the ends."""
    if isinstance(window, str) and window == "hann":
        values = np.hanning(count + 2)[1:-1]
    else:
        # Importing it takes a third of a second.
        from scipy.signal import get_window

        try:
            values = get_window(window, count + 2, fftbins=False)[1:-1]
        except (TypeError, ValueError):
            remedy = 'give one of scipy.signal.get_window, such as "boxcar" or ("kaiser", 9)'
            raise refusal("window", window, remedy) from None
    return values / values.mean()


def tapered_band(rows: Array, carriers: Array, window: Any = "hann") -> Array:
    """`rows` are on the ascending `carriers`. The result has every carrier from first to last.

    An empty carrier would spread over all delays, so it gets the value that its row's delays imply.
    """
    used, size = carriers - carriers[0], carriers[-1] - carriers[0] + 1
    band = np.zeros((*rows.shape[:-1], size), np.complex64)
    band[..., used] = rows * taper(size, window)[used].astype(np.float32)
    holes = np.setdiff1d(np.arange(size), used)
    if 0 < holes.size <= _MOST_HOLES and band.any():
        flat = band.reshape(-1, size)
        flat[:, holes] = flat[:, used] @ _filling(flat, used, holes)
    return band


def _filling(band: Array, used: Array, holes: Array) -> Array:
    """The weights that put least power at the delays where the rows have little."""
    live = np.flatnonzero(band.any(axis=1))
    sample = band[live[:: -(-live.size // _LEARNING_ROWS)]].astype(complex)
    size = fft.next_fast_len(2 * band.shape[1])
    for _ in range(_FILLING_PASSES):
        power = np.mean(np.abs(fft.ifft(sample, size)) ** 2, axis=0)
        precision = fft.fft(1 / (power / power.max() + _LEARNING_RANGE))
        among, to_used = (precision[np.subtract.outer(holes, each)] for each in (holes, used))
        weights = -linalg.lu_solve(linalg.lu_factor(among), to_used).T
        sample[:, holes] = sample[:, used] @ weights
    return weights


def to_delays(band: Array, first_carrier: int, size: int, steps: Array) -> Array:
    """The mean of H(k) exp(2j pi k step / size) over a band, for each of the whole `steps`."""
    phases = np.exp(2j * np.pi * first_carrier * steps / size).astype(np.complex64)
    return fft.ifft(band, size, norm="forward")[..., steps % size] * (phases / band.shape[-1])


def delay_profile(rows: Array, carriers: Array, active: Array) -> tuple[Array, Array]:
    """Delays in samples, and the rows' power at each, in dB from the peak.

    `carriers` and `active` are a layout's. A receiver's timing moves, so each row's delays are
    taken from their own mean. Only the stretch that holds the notable delays is given.
    """
    ascending = np.argsort(carriers)
    rows, used = rows[:, ascending], carriers[ascending][active[ascending]]
    centring = np.outer(mean_delay_and_spread(rows)[0], used) / active.size
    band = tapered_band(rows[:, active[ascending]] * np.exp(2j * np.pi * centring), used)
    size = _PROFILE_OVERSAMPLING * active.size
    steps = np.arange(size) - size // 2
    power = np.sum(np.abs(to_delays(band, used[0], size, steps)) ** 2, axis=0, dtype=float) + 1e-300
    delays, power_db = steps / _PROFILE_OVERSAMPLING, 10 * np.log10(power / power.max())
    shown = notable_stretch(power_db, 2 * _PROFILE_OVERSAMPLING * active.size // band.shape[1])
    return delays[shown], power_db[shown]


def notable_stretch(power_db: Array, least_margin: int, range_db: float = _SHOWN_DB) -> slice:
    """From the first to the last value within `range_db` of the peak, and a margin."""
    first, last = np.flatnonzero(power_db >= power_db.max() - range_db)[[0, -1]]
    margin = (last - first) // 4 + least_margin
    return slice(max(first - margin, 0), last + margin + 1)
