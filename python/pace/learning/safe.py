"""What to assume of a channel before anything is known."""

import numpy as np

from ..filter_design.patterns import PilotPatterns, active_carriers, widest_spread
from ..filter_design.statistics import DelayProfile
from ..layouts.layout import Layout
from .record import Record
from .spectrum import earliest_delay

SAFE_NOISE = 3e-3
SAFE_DOPPLER = 1e-3
_FEWEST_SYMBOLS, _FEWEST_PILOTS = 4, 100


def safe_profile(layout: Layout, pilots: PilotPatterns) -> DelayProfile:
    """Most of what the densest pilots can resolve, up to a little over the longest prefix."""
    carriers = active_carriers(layout)
    widest = max(widest_spread(each.carriers, carriers, layout.fft_len) for each in pilots.patterns)
    earliest = 0.8 * earliest_delay(widest, layout.fft_len / (np.ptp(carriers) + 1))
    shrink = min(0.5 * layout.fft_len / widest, 1)
    return DelayProfile.window(layout.fft_len, earliest * shrink, 0.78 * widest * shrink)


def enough_to_learn(record: Record) -> bool:
    return (
        len(record) >= _FEWEST_SYMBOLS
        and np.count_nonzero(record.values[-_FEWEST_PILOTS:]) >= _FEWEST_PILOTS
    )
