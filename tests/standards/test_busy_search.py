"""Other signals use up the packet search's budget, and must not cost it packets."""

import numpy as np
import pytest
from scipy import signal

import packet_air
import wifi_air
from reference import noise

COUNT, JUNK = 40, 6000


def junk(random, kind):
    """It repeats nearly everywhere, as a preamble does."""
    if kind == "narrow":
        return 4 * signal.lfilter(*signal.butter(4, 0.1), noise(random, JUNK))
    pieces = [np.tile(noise(random, 16), 10) for _ in range(JUNK // 160 + 1)]
    return np.concatenate(pieces)[:JUNK]


@pytest.mark.parametrize("kind", ["narrow", "repeats"])
@pytest.mark.parametrize(
    "link",
    [None, {}, {"sync_word2": ()}, packet_air.plan(64, 10, (-7, 7))],
    ids=["wifi", "stock", "one word", "few carriers"],
)
def test_weak_packets_between_other_signals(random, kind, link):
    if link is None:
        bursts, snr_db = [wifi_air.legacy(random.bytes(30), 6) for _ in range(COUNT)], 3
    else:
        bursts, snr_db = packet_air.bursts_of(packet_air.packets(random, COUNT, 20), **link), 12
    rows = [np.r_[junk(random, kind), np.zeros(200), each] for each in bursts]
    samples = wifi_air.on_air(random, rows, snr_db, (1, 0.3j), cfo=3.3)
    if link is None:
        assert len(wifi_air.Heard.of(samples).frames) == COUNT
    else:
        assert len(packet_air.Received.of(samples, **link).packets) == COUNT
