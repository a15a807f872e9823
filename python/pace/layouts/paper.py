"""The grid of the example in Selva's paper."""

import numpy as np

from .layout import Layout


def selva() -> Layout:
    """J. Selva's example: 512 bins, carriers -216..216, and a pilot of 1 on every 16th."""
    carriers = np.arange(-216, 217)
    pilots = carriers[::16]
    return Layout(512, np.setdiff1d(carriers, pilots), pilots, np.ones(pilots.size))
