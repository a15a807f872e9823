"""A block whose receiver is a generator in Python."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from ..blocks.lockstep import Lockstep
from ..blocks.messages import to_message
from ..checks import Array
from ..diagnostics import Diagnostic, as_fields
from ..dsp.cleaning import CLEANED_SAMPLES, cleaned
from ..waveforms.iq_image import ImageCanceller, Mimicry, image_field

# A radio must not overflow while a signal is being found, or it would be lost at once.
_BACKLOG_S, _MOST_BACKLOG = 1.0, 1 << 24


class Rows(NamedTuple):
    """For the two stream outputs."""

    symbols: Array
    channel: Array
    tags: list[tuple[int, str, int]]


class Message(NamedTuple):
    port: str
    pmt: Any


# A dictionary is a status.
News = Rows | Message | dict[str, Any]
Process = Callable[[Iterator[Array]], Iterator[News]]


def unlocked(*causes: Diagnostic) -> dict[str, Any]:
    return {"locked": False, **as_fields(causes)}


class ChunkedReceiver(_native.ChunkedReceiver):
    """`process` is given cleaned chunks of one size, each with a row for its one antenna."""

    def __init__(
        self, name: str, rate: float, process: Process, ports: Sequence[str] = (), fft_len: int = 0
    ) -> None:
        # The block owns this, so it runs on even if Python lets go of the block.
        self._control = control = _Control(process)
        backlog = min(round(_BACKLOG_S * rate), _MOST_BACKLOG)
        super().__init__(
            name, [*ports, "status"], fft_len, CLEANED_SAMPLES, backlog, control.receive
        )

    def status(self) -> dict[str, Any]:
        """Whether it is `locked`, the cell, and what has been learned of its channel."""
        return dict(self._control.latest)


class _Control:
    def __init__(self, process: Process) -> None:
        self._process, self.latest = process, unlocked()
        self._running: Lockstep[News] | None = None
        self._images = ImageCanceller(1, Mimicry())

    def receive(self, samples: Array, is_last: bool) -> _native.Delivery:
        running = self._running = self._running or Lockstep(self._process)
        news = running.push(self._images.passed(cleaned(samples))[None])
        image = image_field(self._images.image_db())
        if is_last:
            news += running.push(None)
            self._running, self._images = None, ImageCanceller(1, Mimicry())
        symbols, channel, tags, messages, rows = [samples[:0]], [samples[:0]], [], [], 0
        for each in news:
            if isinstance(each, Rows):
                symbols.append(each.symbols.ravel())
                channel.append(each.channel.ravel())
                tags += [(rows + row, key, value) for row, key, value in each.tags]
                rows += len(each.channel)
            elif isinstance(each, Message):
                messages.append(each)
            else:
                self.latest = each | image
                messages.append(Message("status", to_message(self.latest)))
        return _native.Delivery(np.concatenate(symbols), np.concatenate(channel), tags, messages)
