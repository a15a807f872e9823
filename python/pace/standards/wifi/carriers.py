"""The cells of each format (IEEE 802.11-2016, 17.3 and 19.3)."""

from functools import cache

import numpy as np

from ... import _native
from ...checks import Array
from ...layouts.layout import Layout, with_active
from ...layouts.wifi_legacy import DATA_CARRIERS, FFT_LEN, PILOT_CARRIERS, pilot_symbols, wifi

WIDEST_HZ = 20e6
GUARD_LEN = 16
_HT_EDGES = {-28: 1, -27: 1, 27: -1, 28: -1}
_SHORT_TRAINING = "+-+--+0--++++"  # on every fourth carrier


@cache
def legacy_layout() -> Layout:
    """The long training, SIGNAL and the data."""
    return _layout(DATA_CARRIERS, pilot_symbols(), wifi().pilot_values[0])


@cache
def ht_layout() -> Layout:
    """The HT training and the data. The pilots' pattern moves on by one in each symbol."""
    training = wifi().pilot_values[0].copy()
    training[np.add(list(_HT_EDGES), FFT_LEN // 2)] = list(_HT_EDGES.values())
    legacy = pilot_symbols()
    # SIGNAL and HT-SIG have used three of the polarities.
    pilots = [
        legacy[(n + 3) % len(legacy), 0] * np.roll(legacy[0], -n) for n in range(4 * len(legacy))
    ]
    return _layout(tuple(sorted([*DATA_CARRIERS, *_HT_EDGES])), np.array(pilots), training)


def _layout(data_carriers: tuple[int, ...], pilots: Array, training: Array) -> Layout:
    return with_active(
        Layout(FFT_LEN, data_carriers, PILOT_CARRIERS, pilots, [training]), training != 0
    )


def plan_of(layout: Layout) -> _native.WifiPlan:
    values = layout.pilot_values
    return _native.WifiPlan(values[0], np.flatnonzero(layout.data[1]).tolist(), list(values[1:]))


def short_training() -> Array:
    word = np.zeros(FFT_LEN, complex)
    word[8:57:4] = ["-0+".index(sign) - 1 for sign in _SHORT_TRAINING]
    return word * (1 + 1j) * (13 / 6) ** 0.5
