"""Finding the place in the known sequence, and counting errors against it."""

import math

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace.measuring.known_sequence import KnownSequence
from gnuradio.pace.measuring.sequence_errors import Errors, SequenceFollower
from gnuradio.pace.waveforms.waveform import Waveform
from scipy import special

from own_waveforms import bursts, scattered
from reference import noise


def sequence_of(layout, modulation="qpsk", frame_len=0):
    return KnownSequence(Waveform.of(layout, 16, frame_len), modulation)


def errors_of(sequence, blocks, disturb=np.copy):
    """Of those blocks, which come a few rows at a time."""
    points = sequence.constellation[sequence.numbers[blocks % len(sequence.numbers)]]
    rows = disturb((points * sequence.is_data).reshape(-1, points.shape[-1])).astype(np.complex64)
    positions = np.arange(len(rows)) % (sequence.waveform.frame_len or len(rows))
    follower, total = SequenceFollower(sequence), Errors()
    for start in range(0, len(rows), 48):
        total.add(follower.errors(rows[start : start + 48], positions[start : start + 48]))
    return total


def test_the_sequence_never_changes():
    # The two ends may have different releases.
    numbers = sequence_of(pace.layouts.selva(), "16qam").numbers
    assert numbers.shape == (64, 1, 512)
    assert numbers[0, 0, 41:49].tolist() == [4, 2, 8, 8, 8, 7, 7, 14]


@pytest.mark.parametrize(("frame_len", "gap"), [(0, 0), (12, 512)])
def test_it_is_sent_as_modulate_would(frame_len, gap):
    sequence = sequence_of(bursts(), "64qam", frame_len)
    samples = np.concatenate(sequence.transmission(), axis=None)
    plain = pace.modulate(
        bursts(), sequence.cells()[:, sequence.is_data].ravel(), 16, frame_len, gap
    )
    np.testing.assert_allclose(samples, 0.7 * plain / abs(plain).max(), atol=1e-5)


@pytest.mark.parametrize(("layout", "frame_len"), [(scattered(), 0), (bursts(), 12)])
def test_losses_cost_no_error(random, layout, frame_len):
    blocks = np.r_[17:30, 31:36, 40:70, 5:9]
    errors = errors_of(
        sequence_of(layout, "16qam", frame_len),
        blocks,
        lambda x: x + 0.05 * noise(random, *x.shape),
    )
    assert (errors.matched, errors.bit_errors) == (errors.symbols, 0)
    assert errors.mer_db == pytest.approx(26, abs=0.3)


def test_a_weak_signal_has_the_textbook_figures(random):
    errors = errors_of(
        sequence_of(scattered()), np.r_[9:300], lambda x: x + noise(random, *x.shape)
    )
    assert errors.mer_db == pytest.approx(0, abs=0.1)
    assert errors.ber == pytest.approx(special.ndtr(-1), rel=0.03)


def test_other_data_flatter_nothing(random):
    def replaced(rows):
        rows[-200:] = random.choice(sequence.constellation, rows[-200:].shape)
        return rows

    sequence = sequence_of(scattered())
    half = errors_of(sequence, np.r_[:200], replaced)
    assert (half.symbols, half.matched) == (400, pytest.approx(200, abs=1))
    assert (half.ber, half.mer_db) == (pytest.approx(0.25, abs=0.01), pytest.approx(0, abs=0.1))
    none = errors_of(sequence, np.r_[:100], replaced)
    assert math.isnan(none.mer_db)
    assert math.isnan(none.ber)
