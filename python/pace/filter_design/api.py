"""From a layout and what is known of the channel to weights."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from .. import checks
from ..checks import Array
from ..layouts.layout import Layout, check_fixed_layout
from .assembler import OverTime, assemble, wiener_solver
from .baselines import best_ml_taps, linear_filter, ml_filter
from .blas import single_threaded
from .lanes import MAX_CYCLE, MAX_LANES, Lanes
from .patterns import PilotPatterns, active_carriers, widest_spread
from .statistics import ChannelSamples, DelayProfile
from .tiles import Filter
from .time_taps import Fading
from .weights import Weights

METHODS = ("pe", "ml", "linear")
MAX_LOOKAHEAD = 256
TOLERANCE_DB = 0.1


class SparsePilotsWarning(UserWarning):
    """The pilots are too far apart for the delay window."""


@single_threaded()
def design(
    layout: Layout,
    delay_spread: float,
    snr_db: float,
    delay_offset: float = 0.0,
    method: str = "pe",
    *,
    doppler: float | None = None,
    lookahead: int = 0,
    tolerance_db: float = TOLERANCE_DB,
    ml_taps: Sequence[int] | None = None,
) -> Weights:
    """Designs weights for a channel whose paths lie in a window of delays.

    The default method is J. Selva's, which his paper calls PE, for "proposed estimator". With
    T = delay_spread / fft_len and pilots on carriers p, its weights for carrier k are

        (G + D)^-1 g(k)     G[m, n] = sinc(T (p[m] - p[n]))     g(k)[m] = sinc(T (k - p[m]))

    where D = diag(1 / (snr |pilot value|^2)), between phase ramps that centre the window.

    Args:
        layout: the pilots, and the bins to estimate.
        delay_spread: the window's length in samples. Too short is far worse than too long.
        snr_db: channel power over noise power, for a carrier of unit power. Infinity assumes
            that there is no noise.
        delay_offset: the window's start in samples; may be negative.
        method: "pe", or for comparison "ml" (a maximum-likelihood fit of taps one sample
            apart) or "linear" (interpolation). The window and SNR set every method's `mse`.
        doppler: the largest Doppler shift in cycles per symbol: hertz times the symbol's
            duration, prefix included. It turns on filtering over time, with the same sinc
            kernel. 0 is a channel that stands still.
        lookahead: how many later symbols an estimate may wait for. It needs `doppler`.
        tolerance_db: how much extra error any bin may have, in return for speed. With 0 the
            weights are exact.
        ml_taps: consecutive whole delays of ML's taps, such as `range(-2, 11)`. By default,
            those with the least expected error.
    """
    fft_len = check_fixed_layout(layout).fft_len
    spread = checks.real("delay_spread", delay_spread, 0, fft_len, "samples")
    noise = checks.noise_ratio(snr_db)
    offset = checks.real("delay_offset", delay_offset, -fft_len, fft_len, "samples")
    method = checks.choice("method", method, METHODS)
    tolerance_db = checks.real("tolerance_db", tolerance_db, 0, 10, "dB")
    taps = _read_taps(ml_taps, method)

    lookahead = checks.integer("lookahead", lookahead, 0, MAX_LOOKAHEAD)
    if lookahead and doppler is None:
        raise checks.refusal("lookahead", lookahead, "give a doppler too, or leave it out")

    pilots, carriers = PilotPatterns.of(layout), active_carriers(layout)
    profile = DelayProfile.window(fft_len, offset, spread)
    wiener = wiener_solver(layout, tolerance_db)
    if doppler is not None:
        fading = Fading.bounded(checks.real("doppler", doppler, 0, 0.5, "cycles per symbol"))
        if method != "pe":
            raise checks.refusal("method", method, "use 'pe', or leave doppler out")
        lanes = _checked_lanes(layout)
        _warn_if_sparse([np.unique(lanes.carrier_of_sample)], carriers, fft_len, spread)
        return assemble(layout, pilots, profile, noise, wiener, OverTime(lanes, fading, lookahead))

    _warn_if_sparse([each.carriers for each in pilots.patterns], carriers, fft_len, spread)

    def baseline(samples: ChannelSamples) -> Filter:
        if method == "ml":
            chosen = taps or best_ml_taps(samples, carriers, offset, offset + spread)
            return ml_filter(samples, carriers, chosen)
        return linear_filter(samples.carriers, carriers)

    return assemble(layout, pilots, profile, noise, wiener if method == "pe" else baseline)


def _read_taps(ml_taps: Sequence[int] | None, method: str) -> range | None:
    if ml_taps is None:
        return None
    if method != "ml":
        raise checks.refusal("ml_taps", ml_taps, "leave it out, or set method to 'ml'")
    delays = checks.finite_array("ml_taps", ml_taps)
    if delays.ndim == 1 and delays.size:
        taps = range(int(delays[0].real), int(delays[0].real) + delays.size)
        if np.array_equal(delays, taps):
            return taps
    raise checks.refusal("ml_taps", ml_taps, "give consecutive delays, such as range(-2, 11)")


def _checked_lanes(layout: Layout) -> Lanes:
    lanes = Lanes(layout)
    if not lanes.within_limits:
        raise ValueError(
            f"layout's pilots follow {len(lanes)} patterns along time and repeat after "
            f"{lanes.cycle} symbols, past the limits of {MAX_LANES} and {MAX_CYCLE}; "
            "make them more regular, or leave doppler out"
        )
    return lanes


def _warn_if_sparse(pilots: list[Array], carriers: Array, fft_len: int, spread: float) -> None:
    widest = min(widest_spread(each, carriers, fft_len) for each in pilots)
    if spread > widest:
        warnings.warn(
            f"delay_spread is {spread:g} samples, but the pilots are too sparse for it: the "
            f"largest spread that would work is {math.floor(widest * 100) / 100:g}. "
            "Narrow the window or add pilots.",
            SparsePilotsWarning,
            stacklevel=4,
        )
