"""Runs blocks in flowgraphs."""

import threading
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr


def tag(offset, key, value=True):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": pmt.to_pmt(value)})


def source(values, tags=(), repeat=False):
    values = np.asarray(values)
    return blocks.vector_source_c(values.ravel(), repeat, values[0].size, list(tags))


def finish(top, seconds=60):
    """Runs to the end, and fails rather than hangs if the flowgraph stalls."""
    top.start()
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    if waiter.is_alive():
        top.stop()
        raise AssertionError("the flowgraph stalled")


@dataclass
class Output:
    data: np.ndarray
    tags: list


class Sink:
    """Collects a port's items and tags."""

    def __init__(self, top, block, port=0, dtype=np.complex64):
        self._dtype = dtype
        self._width = block.output_signature().sizeof_stream_item(port) // np.dtype(dtype).itemsize
        kinds = {np.complex64: "c", np.float32: "f", np.uint8: "b"}
        self._block = getattr(blocks, f"vector_sink_{kinds[dtype]}")(self._width)
        top.connect((block, port), self._block)

    def output(self):
        data = np.array(self._block.data(), self._dtype)
        tags = [(t.offset, str(t.key), pmt.to_python(t.value)) for t in self._block.tags()]
        return Output(data.reshape(-1, self._width) if self._width > 1 else data, tags)


def run_block(block, *inputs, tags=(), outputs=(np.complex64,), chunk=None):
    """Feeds arrays to a block, with the tags on each, and returns its outputs."""
    top = gr.top_block()
    for port, values in enumerate(inputs):
        top.connect(source(values, tags), (block, port))
    sinks = [Sink(top, block, port, dtype) for port, dtype in enumerate(outputs)]
    if chunk:
        block.set_max_noutput_items(chunk)
    finish(top)
    results = [sink.output() for sink in sinks]
    return results if len(results) > 1 else results[0]
