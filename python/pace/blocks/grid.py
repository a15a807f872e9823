"""Symbols in an array, run through estimator blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..checks import Array
from ..layouts.layout import Layout
from .arrays import ArrayFlowgraph

FRAME_TAG = "frame"


@dataclass(frozen=True)
class Grid:
    """Symbols and the layout of their pilots."""

    symbols: Array
    layout: Layout
    frame_len: int | None = None

    def positions(self) -> Array:
        """Each symbol's, in its frame."""
        return np.arange(len(self.symbols)) % (self.frame_len or len(self.symbols))

    def rows(self) -> Array:
        """The layout's row for each symbol."""
        return self.layout.rows_at(self.positions())

    def through(self, *estimators: Any) -> list[Array]:
        """Each block's estimates. Frames begin with the tag `FRAME_TAG`."""
        graph = ArrayFlowgraph()
        source = self.source_in(graph)
        for block in estimators:
            graph.top.connect(source, block)
            graph.collect(block, block, self.layout.fft_len)
        return list(graph.run().values())

    def source_in(self, graph: ArrayFlowgraph) -> Any:
        """A block that gives the symbols, with their tags."""
        source = graph.source(self.symbols)
        if not self.frame_len:
            return source
        size, width = gr.sizeof_gr_complex, self.layout.fft_len
        tagger = blocks.stream_to_tagged_stream(size, width, self.frame_len, FRAME_TAG)
        graph.top.connect(source, tagger)
        return tagger
