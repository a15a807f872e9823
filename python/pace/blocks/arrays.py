"""Moves arrays in and out of a flowgraph.

They pass through files, because GNU Radio's vector blocks make a Python object of every value.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..checks import Array


class ArrayFlowgraph:
    """A flowgraph to run once, from arrays to arrays."""

    def __init__(self) -> None:
        self.top = gr.top_block()
        self._folder = tempfile.TemporaryDirectory(prefix="gr-pace-")
        self._sources = 0
        self._sinks: dict[Any, tuple[Any, Path, int]] = {}

    def source(self, values: Array) -> Any:
        """A block that gives complex samples, or one vector for each row."""
        self._sources += 1
        path = Path(self._folder.name, f"source{self._sources}")
        values.astype(np.complex64, copy=False).tofile(path)
        return blocks.file_source(gr.sizeof_gr_complex * values[0].size, str(path))

    def collect(self, key: Any, port: Any, width: int) -> None:
        """Keeps the complex vectors from a port, for `run` to return under `key`."""
        path = Path(self._folder.name, f"sink{len(self._sinks)}")
        sink = blocks.file_sink(gr.sizeof_gr_complex * width, str(path))
        self.top.connect(port, sink)
        self._sinks[key] = sink, path, width

    def run(self) -> dict[Any, Array]:
        """Runs to the end of the input."""
        with self._folder:
            try:
                self.top.start()
                self.top.wait()
            finally:
                self.top.stop()
                self.top.wait()
            collected = {}
            for key, (sink, path, width) in self._sinks.items():
                sink.close()
                sink.do_update()
                collected[key] = np.fromfile(path, np.complex64).reshape(-1, width)
            return collected
