"""The set-up that is kept with a layout is never stale, and never in the way."""

import copy
import gc
import pickle
import weakref
from dataclasses import replace

import numpy as np
from gnuradio import pace
from gnuradio.pace.layouts.ports import Ports

from reference import noise


def test_it_is_kept_for_the_same_layouts_alone():
    ports = [pace.layouts.lte(6, 0, port) for port in range(3)]
    alone, pair = Ports.of(ports[0]), Ports.of(ports[:2])
    assert Ports.of(ports[0]).native is alone.native
    assert Ports.of(ports[:2]).native is pair.native
    np.testing.assert_array_equal(Ports.of(ports[::2]).values[1], ports[2].pilot_values)


def test_options_do_not_stay(random):
    layout = pace.layouts.nr_dmrs(2)
    symbols = layout.pilot_values[:14] + 0.1 * noise(random, 14, layout.fft_len)
    first = pace.estimate(layout, symbols).channel
    other = pace.estimate(layout, symbols, cp_len=100, delay_range=(3, 9), constellation=[1, -1])
    assert not np.array_equal(other.channel, first)
    np.testing.assert_array_equal(pace.estimate(layout, symbols).channel, first)


def test_a_changed_layout_is_seen():
    layout = pace.layouts.nr_dmrs(2)
    symbols, bins = layout.pilot_values[:14].copy(), np.flatnonzero(layout.active)

    def channel():
        return pace.estimate(layout, symbols).channel[2]

    np.testing.assert_allclose(channel()[bins], 1, atol=0.01)
    layout.active = layout.active.copy()
    layout.active[bins[1]] = False
    assert channel()[bins[1]] == 0
    kept = Ports.of(layout).native
    layout._slots = replace(layout._slots, bundle_blocks=1)
    assert Ports.of(layout).native is not kept
    layout.pilot_values = -layout.pilot_values
    np.testing.assert_allclose(channel()[bins[2:]], -1, atol=0.01)
    layout.pilot_values *= 1j
    np.testing.assert_allclose(channel()[bins[2:]], 1j, atol=0.01)


def test_a_used_layout_can_be_copied_pickled_and_freed():
    layout = pace.layouts.selva()
    expected = Ports.of(layout).values
    for other in copy.deepcopy(layout), pickle.loads(pickle.dumps(layout)):
        np.testing.assert_array_equal(Ports.of(other).values, expected)
    native = weakref.ref(Ports.of(layout).native)
    del layout
    gc.collect()
    assert native() is None
