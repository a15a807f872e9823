"""`gr-pace tx --layout`: a user's own waveform, filled with the known sequence."""

import math
from collections.abc import Iterator
from threading import Event

import numpy as np

from ..checks import Array
from ..measuring.known_sequence import KnownSequence
from .report import Report


class SequenceSender:
    """Sends whole blocks, which are bursts or periods of the pattern, and counts them."""

    def __init__(self, sequence: KnownSequence) -> None:
        self._sequence, self._sent = sequence, 0
        self._lead, self._blocks = sequence.transmission()
        self.block_samples = self._blocks.shape[1]

    def chunks(self, most: int | None, at_once: int, stop: Event) -> Iterator[Array]:
        yield self._lead
        while not stop.is_set() and (count := min(at_once, (most or math.inf) - self._sent)):
            numbers = np.arange(self._sent, self._sent + count) % len(self._blocks)
            self._sent += len(numbers)
            yield self._blocks[numbers].ravel()

    def report(self) -> Report:
        sequence = self._sequence
        return {
            "symbols": sequence.lead + self._sent * len(sequence.is_data),
            "frames": self._sent if sequence.waveform.frame_len else 1,
            "frame_len": sequence.waveform.frame_len,
            "modulation": sequence.modulation,
            "power_dbfs": 10 * math.log10(np.mean(np.abs(self._blocks) ** 2)),
        }


def describe(report: Report) -> str:
    bursts = " in {frames} bursts" * bool(report["frame_len"])
    text = f"Sent {{symbols}} symbols of {{modulation}}{bursts}, at a mean {{power_dbfs:.1f}} dBFS"
    return text.format(**report)
