"""Buffer sizes for stock blocks."""

from typing import Any


def reserve_output(block: Any, packet_items: int) -> None:
    """Makes room for a tagged packet, which must fit in half a buffer."""
    # The overload for all ports skips blocks with any number of them, and logs to standard output.
    for port in range(max(block.output_signature().max_streams(), 1)):
        block.set_min_output_buffer(port, 2 * packet_items + 2)
