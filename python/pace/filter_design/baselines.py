"""The estimators that PE is compared with."""

from functools import cache

import numpy as np
from scipy import linalg

from ..checks import Array
from .expected_error import expected_error
from .statistics import NOISE_FLOOR, ChannelSamples
from .tiles import Filter, Stage, Tile, carrier_spans

MAX_TAPS_TIMES_CARRIERS = 1 << 22


def linear_filter(pilots: Array, carriers: Array) -> Filter:
    """Straight lines between pilots, and the outermost pilot's value beyond it."""
    stage: Stage = []
    for span in carrier_spans(carriers, 16):
        place = np.interp(span, pilots, np.arange(pilots.size))
        near = np.arange(int(place[0]), int(np.ceil(place[-1])) + 1)
        stage.append(Tile(span[0], near[0], np.maximum(1 - np.abs(place[:, None] - near), 0)))
    return Filter(0.0, [stage])


def ml_filter(samples: ChannelSamples, carriers: Array, taps: range) -> Filter:
    """Maximum likelihood for a channel that has a tap at each of these whole delays."""
    if len(taps) > samples.carriers.size:
        raise ValueError(
            f"ml_taps has {len(taps)} taps, but a symbol has {samples.carriers.size} pilots; "
            "use no more taps than pilots"
        )
    if len(taps) * carriers.size > MAX_TAPS_TIMES_CARRIERS:
        raise ValueError(
            f"method 'ml' needs {len(taps)} taps on {carriers.size} carriers, past the limit of "
            f"{MAX_TAPS_TIMES_CARRIERS} for their product; use method 'pe'"
        )
    center = (taps[0] + taps[-1]) / 2
    delays = np.array(taps) - center

    def responses(on: Array) -> Array:
        # Taps pair up about their centre, so cosines and sines span the same responses.
        angles = 2 * np.pi * np.outer(on, delays) / samples.profile.fft_len
        return np.cos(angles) + np.sin(angles)

    scale = np.maximum(samples.noise / samples.noise.max(initial=1e-300), NOISE_FLOOR) ** -0.5
    left, gains, right = linalg.svd(
        responses(samples.carriers) * scale[:, None], full_matrices=False, check_finite=False
    )
    # Tap combinations that the pilots cannot see would only amplify rounding.
    seen = gains > 1e-6 * gains[0]
    span = np.arange(carriers[0], carriers[-1] + 1)
    fit = Tile(0, 0, left[:, seen].T * scale)
    expand = Tile(span[0], 0, responses(span) @ (right[seen].T / gains[seen]))
    return Filter(center, [[fit], [expand]])


def best_ml_taps(samples: ChannelSamples, carriers: Array, first: float, last: float) -> range:
    """The taps with the least expected error, searched outward from a window of delays."""

    @cache
    def error(taps: range) -> float:
        if not 0 < len(taps) <= samples.carriers.size:
            return np.inf
        return float(expected_error(ml_filter(samples, carriers, taps), samples, carriers).mean())

    def centred(count: int) -> range:
        start = round((first + last - count + 1) / 2)
        return range(start, start + count)

    # Too many taps are so ill-conditioned that no small step from them shows the way.
    most = min(round(last - first) + 1, samples.carriers.size)
    best = min(
        (centred(max(round(most * share), 1)) for share in (1, 0.8, 0.6, 0.4, 0.2)), key=error
    )
    while True:
        moves = ((0, 0), (-1, 1), (1, -1), (-1, 0), (0, 1), (1, 0), (0, -1))
        step = min((range(best.start + low, best.stop + high) for low, high in moves), key=error)
        if step == best:
            return best
        best = step
