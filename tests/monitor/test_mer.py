"""The monitor's MER, against the error from the points that were really sent."""

import numpy as np
import pytest
from gnuradio.pace.monitor.mer import LEAST_POINTS, measure_mer

from reference import nmse_db, noise


def qam(side):
    levels = np.arange(1 - side, side, 2)
    points = np.add.outer(levels, 1j * levels).ravel()
    return points / points.std()


QPSK = qam(2)
# Each with an SNR at which it is clear.
USUAL = [
    ("BPSK", np.array([1, -1]), 12),
    ("QPSK", QPSK, 14),
    ("QPSK", 1j ** np.arange(4), 14),
    ("8-PSK", 1j ** (np.arange(8) / 2), 20),
    ("16-QAM", qam(4), 21),
    ("64-QAM", qam(8), 27),
    ("256-QAM", qam(16), 33),
]


@pytest.mark.parametrize(("name", "ideal", "clear_db"), USUAL)
def test_it_is_right_or_a_bound_or_unknown(random, name, ideal, clear_db):
    for snr_db in range(clear_db - 21, clear_db + 10, 3):
        for is_fading in (False, True):
            sent = random.choice(ideal, 2048)
            gains = noise(random, 2048) if is_fading else 1
            points = sent + noise(random, 2048) * 10 ** (-snr_db / 20) / gains
            true_db, mer = -nmse_db(points, sent), measure_mer(1e-3 * points)
            if snr_db >= clear_db and not is_fading:
                assert not mer.is_upper_bound
            if mer:
                assert mer.constellation == name
                assert mer.db > true_db - 0.3
                assert mer.is_upper_bound or mer.db < true_db + 0.3


@pytest.mark.parametrize("count", [LEAST_POINTS, 2048])
def test_garbage_has_none(random, count):
    for _ in range(3):
        turns = np.exp(2j * np.pi * random.random(count))
        for points in [
            noise(random, count),
            noise(random, count) / noise(random, count),
            random.uniform(-1, 1, (count, 2)) @ [1, 1j],
            turns,
            turns * random.choice(qam(4), count),
            np.ones(count, complex),
            np.zeros(count, complex),
        ]:
            assert measure_mer(points) is None


def test_jammed_carriers_make_it_a_bound(random):
    points = random.choice(qam(8), 2048) + 0.01 * noise(random, 2048)
    points[:40] = noise(random, 40)
    assert measure_mer(points).is_upper_bound


def test_a_phase_error_counts(random):
    sent = random.choice(QPSK, 2048)
    assert measure_mer(sent * np.exp(0.1j)).db == pytest.approx(20, abs=0.1)
    # These are exactly four of 16-QAM's points.
    assert measure_mer(sent * np.exp(1j * np.arctan(0.5))).db < 10
