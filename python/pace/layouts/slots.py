"""What a layout of 5G NR declares beyond its pilots."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Slots:
    """What NR's transmitter may change from slot to slot, and from symbol to symbol."""

    length: int  # symbols
    block_origin: int  # the carrier that resource blocks are counted from
    bundle_blocks: int  # that share a precoder; 0 if that is not declared
    row_cycles: tuple[float, ...]  # each row's phase; empty if that is not declared
    partner_delay: float  # samples by which the other code over frequency shifts a port's paths
    partner_signs: tuple[int, ...]  # the other code over time, for each symbol; empty for none
