"""Changes a stream's sample rate."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from gnuradio import blocks, gr
from gnuradio import filter as filters
from gnuradio.fft import window

from ..blocks.streaming import StreamingFlowgraph
from ..checks import Array

# Of the lower of the two rates.
FLAT_HALF_WIDTH = 0.44
_MOST_PHASES = 20_000
MOST_DECIMATION = 256
_BUFFER_SAMPLES = 1 << 17


def resampled(
    chunks: Iterator[Array], input_rate: float, sample_rate: float, antennas: int = 1
) -> Iterator[Array]:
    """With several antennas, each chunk is `(antennas, samples)`."""
    resamplers = [resampler(input_rate, sample_rate) for _ in range(antennas)]
    return _through(resamplers, chunks) if resamplers[0] else chunks


def resampler(input_rate: float, sample_rate: float) -> Any:
    """A block that is flat up to `FLAT_HALF_WIDTH`; None if the rates agree."""
    if not 1 / MOST_DECIMATION <= sample_rate / input_rate <= MOST_DECIMATION:
        raise ValueError(
            f"the sample rate is {input_rate:g} Hz, over {MOST_DECIMATION} times off "
            f"the signal's {sample_rate:g} Hz; check --sample-rate"
        )
    slow, fast = sorted((sample_rate, input_rate))
    ratio = Fraction(slow / fast).limit_denominator(_MOST_PHASES)
    if ratio == 1:
        return None
    up, down = sorted(ratio.as_integer_ratio(), reverse=sample_rate == fast)
    taps = filters.firdes.low_pass_2(up, max(up, down), 0.5, 0.08, 70, window.WIN_KAISER, 6.5)
    block = filters.rational_resampler_ccf(up, down, taps)
    block.set_min_output_buffer(0, _BUFFER_SAMPLES)
    return block


def _through(resamplers: list[Any], chunks: Iterator[Array]) -> Iterator[Array]:
    antennas = len(resamplers)
    graph = StreamingFlowgraph(antennas)
    source = graph.input
    if antennas > 1:
        source = blocks.vector_to_streams(gr.sizeof_gr_complex, antennas)
        graph.top.connect(graph.input, source)
    for antenna, block in enumerate(resamplers):
        graph.top.connect((source, antenna), block)
    sink = graph.collect(*resamplers)
    for _ in graph.run(chunk.T for chunk in chunks):
        if (samples := sink.take()[..., 0]).size:
            yield samples if antennas > 1 else samples[0]
