"""A radio as one block of a flowgraph, at the rate that was asked of it."""

from typing import Any

from gnuradio import analog, blocks, gr

from ..dsp.resampling import resampler
from .flushing import Flusher

# GNU Radio crashes if a Python block is freed, and a program need not keep its sink in a variable.
_flushers: list[Flusher] = []
# With the default, threads would wake too often at a radio's rates.
_BUFFER_ITEMS = 1 << 17
# More than the resampler's filter spans.
_LEAD_SAMPLES = 64


class _Chain(gr.hier_block2):
    """What it lacks itself, such as `set_gain`, is the stock block's."""

    def __init__(self, name: str, inputs: int, outputs: int, device: Any) -> None:
        ports = (gr.io_signature(n, n, bool(n) * gr.sizeof_gr_complex) for n in (inputs, outputs))
        super().__init__(name, *ports)
        self._device = device

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            return getattr(self._device, name)


def source(device: Any, device_rate: float, sample_rate: float, antennas: int) -> Any:
    resamplers = [resampler(device_rate, sample_rate) for _ in range(antennas)]
    if not resamplers[0]:
        return device
    chain = _Chain("pace_radio_source", 0, antennas, device)
    for port, to_rate in enumerate(resamplers):
        # That tag would give the radio's rate for the stream's.
        gate = blocks.tag_gate(gr.sizeof_gr_complex)
        gate.set_single_key("rx_rate")
        gate.set_min_output_buffer(0, _BUFFER_ITEMS)
        device.set_min_output_buffer(port, _BUFFER_ITEMS)
        chain.connect((device, port), to_rate, gate, (chain, port))
    return chain


def sink(device: Any, device_rate: float, sample_rate: float, antennas: int) -> Any:
    """If its input ends, it ends only when the last sample has been sent."""
    chain = _Chain("pace_radio_sink", antennas, 0, device)
    for port, target in enumerate(_in_step(chain, device, antennas)):
        _flushers.append(flusher := Flusher(sample_rate, device_rate))
        to_rate = resampler(sample_rate, device_rate)
        resampling = [_lead(), to_rate, *_limiter()] if to_rate else []
        chain.connect((chain, port), flusher.entry, flusher, *resampling, target)
    return chain


def _in_step(chain: _Chain, device: Any, antennas: int) -> list[tuple[Any, int]]:
    """Where each antenna's samples go.

    The stock Soapy sink takes as much from every input as the first one has. So all are written
    by one block, and the first is written last.
    """
    if antennas == 1:
        return [(device, 0)]
    joined = blocks.streams_to_vector(gr.sizeof_gr_complex, antennas)
    split = blocks.vector_to_streams(gr.sizeof_gr_complex, antennas)
    joined.set_min_output_buffer(0, _BUFFER_ITEMS)
    chain.connect(joined, split)
    places = range(antennas)[::-1]
    for port, place in enumerate(places):
        split.set_min_output_buffer(place, _BUFFER_ITEMS)
        chain.connect((split, place), (device, port))
    return [(joined, place) for place in places]


def _lead() -> Any:
    """A resampler swallows its first samples, which would cut the first symbol."""
    delay = blocks.delay(gr.sizeof_gr_complex, _LEAD_SAMPLES)
    delay.set_min_output_buffer(0, _BUFFER_ITEMS)
    return delay


def _limiter() -> list[Any]:
    """Resampling makes new peaks, and a HackRF's driver wraps what is past full scale."""
    split = blocks.vector_to_stream(gr.sizeof_float, 2)
    chain = [split, analog.rail_ff(-1, 1), blocks.stream_to_vector(gr.sizeof_float, 2)]
    for block in chain:
        block.set_min_output_buffer(0, _BUFFER_ITEMS)
    return chain
