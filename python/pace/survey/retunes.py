"""A signal whose receiver changed its frequency along the way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..checks import Array
from ..recordings.signal import Signal

# People type frequencies to the kilohertz, and a tuner's steps are finer.
_SAME_HZ = 1e3
_LISTED = 8


def frequencies(signal: Signal) -> list[float]:
    """Each that it was captured at, in order of first use."""
    stated = [signal.frequency, *(hertz for _, hertz in signal.retunes)]
    return list(dict.fromkeys(filter(None, stated)))


def listed(hertz: list[float]) -> str:
    """As they would be typed."""
    more = f" and {len(hertz) - _LISTED} more" * (len(hertz) > _LISTED)
    return ", ".join(f"{each / 1e6:.9g}M" for each in hertz[:_LISTED]) + more


def tuned_to(signal: Signal, frequency: float) -> Signal:
    """With silence where it has another frequency. One that states none gets this one."""
    if not (stated := frequencies(signal)):
        return replace(signal, frequency=frequency)
    nearest = min(stated, key=lambda each: abs(each - frequency))
    if abs(nearest - frequency) > _SAME_HZ:
        raise ValueError(
            f"--frequency is {listed([frequency])}, but the file was captured at {listed(stated)}; "
            "give that or leave it out, and give --offset for a signal off the centre"
        )
    if not signal.retunes:
        return signal
    starts = np.round([0, *(seconds * signal.sample_rate for seconds, _ in signal.retunes)])
    is_kept = np.array([signal.frequency, *(hertz for _, hertz in signal.retunes)]) == nearest

    def chunks() -> Iterator[Array]:
        first = 0
        for chunk in signal.chunks:
            captures = starts.searchsorted(np.arange(first, first + chunk.shape[-1]), "right") - 1
            first += chunk.shape[-1]
            yield np.where(is_kept[captures], chunk, np.complex64(0))

    return replace(signal, chunks=chunks(), frequency=nearest, retunes=())
