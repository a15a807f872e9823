"""Buffer sizes for stock blocks."""

from typing import Any


def reserve_output(block: Any, packet_items: int) -> None:
    """Makes room for a tagged packet, which must fit in half a buffer."""
    # GNU Radio would announce the change on standard output.
    level = block.log_level()
    block.set_log_level("warn")
    block.set_min_output_buffer(2 * packet_items + 2)
    block.set_log_level(level)
