"""A signal whose receiver changed its frequency along the way."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..dsp.cleaning import cleaned
from ..dsp.sample_reader import SampleReader
from ..recordings.signal import Signal

# People type frequencies to the kilohertz, and a tuner's steps are finer.
_SAME_HZ = 1e3
_LISTED = 8


class Capture(NamedTuple):
    """The part of a signal from one retune to the next."""

    start_s: float
    frequency: float | None
    reader: SampleReader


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
    chunks = (
        chunk if own == nearest else np.zeros_like(chunk)
        for own, capture in captures(signal)
        for chunk in capture
    )
    return replace(signal, chunks=chunks, frequency=nearest, retunes=())


def captures(signal: Signal) -> Iterator[tuple[float | None, Iterator[Array]]]:
    """Each capture's frequency and chunks, which must be read before the next."""
    hertz = [signal.frequency, *(each for _, each in signal.retunes)]
    ends = [*(round(seconds * signal.sample_rate) for seconds, _ in signal.retunes), math.inf]

    def parts() -> Iterator[tuple[float | None, Array]]:
        position = number = 0
        for chunk in signal.chunks:
            while chunk.shape[-1]:
                while ends[number] <= position:
                    number += 1
                count = int(min(chunk.shape[-1], ends[number] - position))
                yield hertz[number], chunk[..., :count]
                chunk, position = chunk[..., count:], position + count

    for frequency, own in groupby(parts(), itemgetter(0)):
        yield frequency, map(itemgetter(1), own)


def readers(signal: Signal) -> Iterator[Capture]:
    """Each gives cleaned samples, with a row for each antenna."""
    samples = 0

    def counted(chunks: Iterator[Array]) -> Iterator[Array]:
        nonlocal samples
        for chunk in chunks:
            samples += chunk.shape[-1]
            yield chunk

    for frequency, own in captures(signal):
        start_s, chunks = samples / signal.sample_rate, counted(own)
        rows = (cleaned(each).reshape(signal.antennas, -1) for each in chunks)
        yield Capture(start_s, frequency, SampleReader(rows))
        deque(chunks, maxlen=0)
