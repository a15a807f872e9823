"""A radio as one block of a flowgraph, at the rate that was asked of it."""

from typing import Any

from gnuradio import gr

from ..dsp.resampling import resampler
from .flushing import Flusher

# GNU Radio crashes if a Python block is freed, and a program need not keep its sink in a variable.
_flushers: list[Flusher] = []


class _Chain(gr.hier_block2):
    """What it lacks itself, such as `set_gain`, is the stock block's."""

    def __init__(self, name: str, inputs: int, device: Any) -> None:
        ports = (gr.io_signature(n, n, n * gr.sizeof_gr_complex) for n in (inputs, 1 - inputs))
        super().__init__(name, *ports)
        self._device = device

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            return getattr(self._device, name)


def source(device: Any, device_rate: float, sample_rate: float) -> Any:
    if not (to_rate := resampler(device_rate, sample_rate)):
        return device
    chain = _Chain("pace_radio_source", 0, device)
    chain.connect(device, to_rate, chain)
    return chain


def sink(device: Any, device_rate: float, sample_rate: float) -> Any:
    """If its input ends, it ends only when the last sample has been sent."""
    chain, flusher = _Chain("pace_radio_sink", 1, device), Flusher(sample_rate, device_rate)
    _flushers.append(flusher)
    to_rate = resampler(sample_rate, device_rate)
    chain.connect(chain, flusher.entry, flusher, *([to_rate] if to_rate else []), device)
    return chain
