"""Runs a receiver for each antenna, and lines up what they give."""

import math
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from gnuradio import blocks, gr

from ..blocks.streaming import StreamingFlowgraph

T = TypeVar("T")


def split_graph(antennas: int) -> tuple[StreamingFlowgraph, list[Any]]:
    """With a port for each antenna. It takes chunks transposed."""
    graph = StreamingFlowgraph(antennas)
    if antennas == 1:
        return graph, [graph.input]
    split = blocks.vector_to_streams(gr.sizeof_gr_complex, antennas)
    graph.top.connect(graph.input, split)
    return graph, [(split, antenna) for antenna in range(antennas)]


class Merger(Generic[T]):
    """Groups the antennas' items whose positions are within `tolerance`."""

    def __init__(self, antennas: int, tolerance: float) -> None:
        self._antennas, self._tolerance = antennas, tolerance
        self._waiting: list[tuple[float, int, T]] = []

    def add(self, antenna: int, items: Iterable[tuple[float, T]]) -> None:
        self._waiting += [(position, antenna, item) for position, item in items]

    def take(self, complete: float = math.inf) -> list[list[list[T]]]:
        """Each group's items for each antenna, given that all before `complete` have come.

        A lone antenna has nothing to wait for, and each of its items is a group.
        """
        waiting, self._waiting = self._waiting, []
        if self._antennas == 1:
            return [[[item]] for *_, item in waiting]
        waiting.sort(key=lambda each: each[0])
        groups: list[list[list[T]]] = []
        end = -math.inf
        for number, (position, antenna, item) in enumerate(waiting):
            if position > end:
                if (end := position + self._tolerance) >= complete:
                    self._waiting = waiting[number:]
                    break
                groups.append([[] for _ in range(self._antennas)])
            groups[-1][antenna].append(item)
        return groups
