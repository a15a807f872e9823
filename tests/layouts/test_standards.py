import numpy as np
import pytest
from gnuradio import digital, dtv, gr, pace

from flowgraphs import run_block
from reference import noise


def test_gnuradio_is_the_stock_transmitters_default():
    stock, layout = digital.ofdm_tx(), pace.layouts.gnuradio()
    assert layout.occupied_carriers == (tuple(stock.occupied_carriers[0]),)
    assert layout.pilot_carriers == stock.pilot_carriers
    assert layout.pilot_symbols == stock.pilot_symbols
    np.testing.assert_allclose(layout.sync_words, stock.sync_words)


def test_wifi_training_is_the_recorded_one(recordings):
    recorded = np.load(recordings / "wifi_ltf_grid.npz")["pilot_values"]
    np.testing.assert_array_equal(pace.layouts.wifi().pilot_values[:2], recorded[:2])


@pytest.mark.parametrize(("cell", "n_prb"), [(301, 100), (360, 50)])
def test_lte_is_the_recorded_pattern(recordings, cell, n_prb):
    recorded = np.load(recordings / f"lte_cell{cell}_grid.npz")["pilot_values"]
    layout = pace.layouts.lte(n_prb, cell, fft_len=1280)
    np.testing.assert_allclose(layout.pilot_values, recorded, atol=1e-6)
    assert layout.active.sum() == 12 * n_prb


@pytest.mark.parametrize(
    ("cell", "port", "is_sent"), [(301, 1, True), (302, 1, False), (301, 2, False)]
)
def test_lte_ports_that_are_on_the_air_give_a_smooth_channel(recordings, cell, port, is_sent):
    symbols = np.load(recordings / "lte_cell301_grid.npz")["symbols"]
    values = pace.layouts.lte(100, cell, port, 1280).pilot_values
    channel = (symbols[values != 0] / values[values != 0]).reshape(-1, 200)
    coherence = abs(np.mean(channel[:, 1:] * channel[:, :-1].conj())) / np.mean(abs(channel) ** 2)
    assert coherence > 0.7 if is_sent else coherence < 0.1


def test_lte_extended_prefix_follows_the_standards_formula():
    cell, slot, symbol = 77, 13, 3
    seed = 1024 * (7 * (slot + 1) + symbol + 1) * (2 * cell + 1) + 2 * cell
    x1, x2 = [1] + [0] * 30, [seed >> n & 1 for n in range(31)]
    for n in range(1900):
        x1.append(x1[n] ^ x1[n + 3])
        x2.append(x2[n] ^ x2[n + 1] ^ x2[n + 2] ^ x2[n + 3])
    signs = 1 - 2 * (np.array(x1) ^ x2)[1600 + 2 * 104 :][:24]
    layout = pace.layouts.lte(6, cell, prefix="extended")
    assert np.flatnonzero(layout.pilot_values.any(axis=1)).tolist() == list(range(0, 120, 3))
    sent = layout.pilot_values[6 * slot + symbol, layout.active][(3 + cell) % 6 :: 6]
    np.testing.assert_allclose(sent * 2**0.5, signs[::2] + 1j * signs[1::2], atol=1e-6)


def test_lte_ports_2_and_3_alternate_between_slots():
    firsts = {
        port: [
            np.flatnonzero(row)[0] - 28 for row in pace.layouts.lte(6, 1, port).pilot_values[1:16:7]
        ]
        for port in (2, 3)
    }
    assert firsts == {2: [1, 4, 1], 3: [4, 1, 4]}


@pytest.mark.parametrize(
    ("config_type", "n_prb", "first_prb"), [(1, 273, 0), (2, 51, 0), (1, 7, 5)]
)
def test_nr_agrees_with_py3gpp(config_type, n_prb, first_prb):
    py3gpp = pytest.importorskip("py3gpp")
    carrier, pdsch = py3gpp.nrCarrierConfig(), py3gpp.nrPDSCHConfig()
    carrier.SubcarrierSpacing, carrier.NSlot = 30, 13
    pdsch.NSizeBWP, pdsch.NStartBWP = first_prb + n_prb, 0
    pdsch.PRBSet = list(range(first_prb, first_prb + n_prb))
    pdsch.SymbolAllocation = [0, 14]
    pdsch.DMRS.DMRSConfigurationType, pdsch.DMRS.DMRSAdditionalPosition = config_type, 1
    pdsch.DMRS.DMRSTypeAPosition, pdsch.DMRS.NIDNSCID = 2, 777
    expected = np.zeros((14, 12 * pdsch.NSizeBWP), complex)
    expected.flat[py3gpp.nrPDSCHDMRSIndices(carrier, pdsch)] = py3gpp.nrPDSCHDMRS(pdsch, carrier)

    layout = pace.layouts.nr_dmrs(n_prb, config_type, (2, 11), 777, first_prb=first_prb)
    slot = layout.pilot_values[13 * 14 : 14 * 14, layout.active]
    np.testing.assert_allclose(slot, expected[:, 12 * first_prb :], atol=1e-6)


@pytest.mark.parametrize("config_type", [1, 2])
def test_nr_ports_are_orthogonal(config_type):
    ports = range(2 * config_type + 2)
    rows = np.array([pace.layouts.nr_dmrs(4, config_type, port=p).pilot_values[2] for p in ports])
    gram = rows @ rows.conj().T
    np.testing.assert_allclose(gram / gram[0, 0], np.eye(len(rows)), atol=1e-6)


@pytest.mark.parametrize(
    ("mode", "stock_mode", "cells"), [("2k", dtv.T2k, 1512), ("8k", dtv.T8k, 6048)]
)
def test_dvbt_is_what_the_stock_modulator_sends(random, mode, stock_mode, cells):
    layout = pace.layouts.dvbt(mode)
    modulator = dtv.dvbt_reference_signals(
        gr.sizeof_gr_complex, cells, layout.fft_len, dtv.MOD_QPSK, dtv.NH, dtv.C1_2, dtv.C1_2,
        dtv.GI_1_32, stock_mode, 0, 0,
    )  # fmt: skip
    data = noise(random, 8, cells)
    sent = np.fft.fftshift(np.fft.fft(run_block(modulator, data).data), axes=1)
    rows = layout.rows(8)
    sent *= np.linalg.norm(data) / np.linalg.norm(sent[layout.data[rows]])
    values = layout.pilot_values[rows]
    np.testing.assert_allclose(sent[values != 0], values[values != 0], atol=1e-3)
    np.testing.assert_allclose(sent[layout.data[rows]], data.ravel(), atol=1e-3)
    np.testing.assert_array_equal(abs(sent).max(axis=0) > 0.01, layout.active)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pace.layouts.lte(5, 0), "n_prb is 5"),
        (lambda: pace.layouts.lte(6, 504), "cell_id is 504"),
        (lambda: pace.layouts.lte(6, 0, fft_len=72), "fft_len is 72"),
        (lambda: pace.layouts.nr_dmrs(274), "n_prb is 274"),
        (lambda: pace.layouts.nr_dmrs(4, dmrs_symbols=()), "dmrs_symbols"),
        (lambda: pace.layouts.nr_dmrs(4, port=4), "port is 4"),
        (lambda: pace.layouts.dvbt("4k"), "choose from 2k, 8k"),
    ],
)
def test_settings_outside_a_standard_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
