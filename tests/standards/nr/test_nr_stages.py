"""Each stage of the NR receiver alone, against py3gpp."""

import numpy as np
import py3gpp
import pytest
from gnuradio.pace import _native
from gnuradio.pace.standards.nr import broadcast, search, structure
from gnuradio.pace.standards.nr.listening import Carrier, listen
from gnuradio.pace.standards.nr.spectrum import Band, Spectrum

import nr_air
from nr_air import noise


@pytest.mark.parametrize("cell_id", [0, 337, 670, 1007])
def test_the_pilots_are_py3gpps(cell_id):
    beam = cell_id % 8
    grid, is_data = nr_air.block_grid(cell_id, beam), structure.is_data(cell_id)
    assert np.array_equal(np.flatnonzero(is_data), py3gpp.nrPBCHIndices(cell_id))
    np.testing.assert_allclose(structure.pilots(cell_id)[beam], grid * ~is_data, atol=1e-6)


def test_the_raster_has_the_standards_points():
    # GSCN 4606 to 4608, 7498 to 7500, and 7855.
    assert structure.raster(1842e6, 1843e6).tolist() == [1842.05e6, 1842.15e6, 1842.25e6]
    assert structure.raster(2999e6, 3002e6).tolist() == [2999.05e6, 3000e6, 3001.44e6]
    assert structure.raster(3512e6, 3513e6).tolist() == [3512.64e6]


@pytest.mark.parametrize(
    ("most_beams", "beam", "half", "frame"),
    [(8, 0, 0, 0), (8, 2, 1, 1023), (8, 5, 0, 514), (8, 7, 1, 77), (4, 1, 0, 6), (4, 3, 1, 300)],
)
def test_the_broadcast_is_decoded_and_encoded_again(random, most_beams, beam, half, frame):
    sent = nr_air.block_grid(321, beam, frame, half, most_beams)[structure.is_data(321)]
    dmrs_index = beam + 4 * half * (most_beams == 4)
    read = broadcast.decode(sent + 2 * noise(random, 432), 321, dmrs_index)
    assert read.mib == (frame, half, 30e3, 6, 2, 10, 3, False, True)
    assert read.beam == beam
    np.testing.assert_allclose(read.points, sent, atol=1e-6)


def test_each_field_of_the_mib_has_its_own_bits():
    fields = "".join(["0", "1001", "1", "0101", "1100", "0", "1", "0"])
    sent = nr_air.block_grid(8, fields=fields)[structure.is_data(8)]
    assert broadcast.decode(sent, 8, 0).mib == (0, 0, 15e3, 9, 3, 5, 12, True, False)


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_soft_bits_that_say_nothing_are_no_mib(value):
    # The word of all zeros has a good CRC.
    with np.errstate(invalid="ignore"):
        assert broadcast.decode(np.full(432, value, complex), 0, 0) is None


def test_a_good_crc_on_a_few_soft_bits_is_no_mib(random):
    sent = nr_air.block_grid(321)[structure.is_data(321)]
    sent[random.permutation(432)[:30]] *= 100
    assert broadcast.decode(sent, 321, 0) is None


def test_the_correlator_is_the_plain_sum(random):
    patterns, values = noise(random, (3, 50)), noise(random, 5000)
    windows = np.lib.stride_tricks.sliding_window_view(values, 50)
    shares = abs(windows @ patterns.conj().T) ** 2
    shares /= np.outer(np.sum(abs(windows) ** 2, axis=1), np.sum(abs(patterns) ** 2, axis=1))
    beside = np.pad(shares, ((1, 1), (0, 0)))
    wanted = np.argwhere((shares > 0.1) & (shares > beside[:-2]) & (shares > beside[2:]))
    peaks = np.sort(_native.NrCorrelator(patterns).peaks(values, 0.1))
    assert len(wanted) > 20
    assert np.array_equal(np.c_[peaks["position"], peaks["pattern"]], wanted)
    np.testing.assert_allclose(peaks["share"], shares[tuple(wanted.T)], rtol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_both_searches_place_a_block(seed):
    samples, rate, truth = nr_air.lone_block(seed, 10, has_echoes=False)
    spacing, offset_hz = truth["spacing"], truth["offset_hz"]
    for sign, own in ((1, samples), (-1, samples.conj())):
        best = search.glimpses(Spectrum(Band(own[None], rate)), spacing, -rate / 2, rate / 2)[0]
        assert best.is_mirrored == (sign < 0)
        assert best.offset_hz == pytest.approx(sign * offset_hz, abs=spacing / 2)
        assert best.time_s == pytest.approx(truth["start_s"], abs=0.25 / spacing)
    band = Spectrum(Band(samples[None], rate)).cut(offset_hz + 7.2 * spacing, 192 * spacing)
    best = search.candidates(band, spacing, 8)[0]
    assert best.cell_id == truth["cell_id"]
    assert best.offset_hz == pytest.approx(offset_hz, abs=spacing / 2)
    assert best.time_s == pytest.approx(truth["start_s"], abs=1 / band.rate)


@pytest.mark.parametrize(("snr_db", "most_nmse_db"), [(0, -19), (30, -45)])
def test_a_blocks_figures_are_true(snr_db, most_nmse_db):
    rows = []
    for seed in range(10):
        samples, rate, truth = nr_air.lone_block(seed, snr_db, has_echoes=True)
        spacing, offset_hz = truth["spacing"], truth["offset_hz"]
        (block,) = listen(Band(samples[None], rate), Carrier(spacing, offset_hz + 0.3 * spacing))
        error = nr_air.squared_error(block.channel[0], block.time_s, truth)
        rows.append([error, block.error[0], block.power[0], block.noise[0]])
        # Six times the Cramer-Rao bound, whatever the phase term.
        assert abs(block.offset_hz - offset_hz) < 0.085 * spacing * 10 ** (-snr_db / 20)
    error_db, expected_db, power_db, noise_db = 10 * np.log10(np.mean(rows, axis=0))
    assert error_db < most_nmse_db
    assert expected_db == pytest.approx(error_db, abs=1.5)
    assert (power_db, noise_db) == pytest.approx((0, -snr_db), abs=0.3)
