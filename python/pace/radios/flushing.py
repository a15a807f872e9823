"""Gets the end of a stream onto the air, though drivers drop their queue as they close."""

import time

import numpy as np
from gnuradio import blocks, gr

from ..checks import Array
from .losses import CLOCK_TOLERANCE

# Behind the queue, unseen, a HackRF has four USB transfers in flight and one that is not yet full.
_UNSEEN_SAMPLES = 5 << 17
# That long at its lowest rate. Radios that go slower hide far less.
_LONGEST_UNSEEN_S = _UNSEEN_SAMPLES / 1e6
# For a driver that is slow to begin, or a computer that is busy.
_MARGIN_S = 0.2
# Twice a Lime's queue, the longest that is known.
_MOST_QUEUED = 1 << 23
_BUFFER_S = 0.02


class Flusher(gr.basic_block):
    """Passes on what enters `entry`, and follows its end with enough silence to push it all out.

    No driver tells how much it queues. But whatever it has taken ahead of real time must be in
    that queue, so the largest such lead measures it. `sample_rate` is the stream's.
    """

    def __init__(self, sample_rate: float, device_rate: float) -> None:
        super().__init__("flusher", [np.complex64], [np.complex64])
        # A Python block cannot ask whether its input has ended, but it can ask a neighbour.
        self.entry = blocks.copy(gr.sizeof_gr_complex)
        self._rate = sample_rate
        self._unseen_s = min(_UNSEEN_SAMPLES / device_rate, _LONGEST_UNSEEN_S)
        self._most_queued_s = _MOST_QUEUED / device_rate
        self._played_at = self._queued_s = 0.0
        self._silence = 0
        for block in (self.entry, self):
            block.set_min_output_buffer(0, round(_BUFFER_S * sample_rate))

    def forecast(self, _: int, __: int) -> list[int]:
        return [0 if self.entry.detail().done() else 1]

    def general_work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if count := min(len(inputs[0]), len(outputs[0])):
            outputs[0][:count], self._silence = inputs[0][:count], 0
            self.consume_each(count)
        elif self.nitems_read(0) == self.entry.nitems_written(0):
            wanted_s = min(self._queued_s, self._most_queued_s) + self._unseen_s + _MARGIN_S
            count = min(round(wanted_s * self._rate) - self._silence, len(outputs[0]))
            if count <= 0:
                return -1
            outputs[0][:count] = 0
            self._silence += count
        # A radio whose clock is a little fast has no queue for that.
        now = time.monotonic()
        self._played_at = max(self._played_at, now) + count / self._rate / (1 + CLOCK_TOLERANCE)
        self._queued_s = max(self._queued_s, self._played_at - now)
        return count
