"""An NR allocation as it lies in its carrier: its slot, its place and its pilots' boost."""

import numpy as np
import pytest
from gnuradio import pace

from reference import nmse_db, noise

RECORDED = {"dmrs_symbols": (2, 7, 11), "n_id": 500, "scs_khz": 15, "frequency_hz": 1842.5e6}


def nearest(points, levels):
    """Of a square QAM with unit power and so many levels on each axis."""
    unit = (1.5 / (levels**2 - 1)) ** 0.5
    parts = 2 * np.floor(points.astype(complex).view(float) / unit / 2) + 1
    return unit * np.clip(parts, 1 - levels, levels - 1).view(complex)


def equalized(layout, symbols):
    """The data after the control symbols, and the estimate's warnings."""
    estimate, cells = pace.estimate(layout, symbols), layout.data[: len(symbols)].copy()
    cells[:2] = False
    return symbols[cells] / estimate.channel[cells], estimate.report["warning_codes"]


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_py3gpp(seed):
    py3gpp, random = pytest.importorskip("py3gpp"), np.random.default_rng(seed)
    config_type, width, slot = 1 + seed % 2, int(random.integers(20, 80)), int(random.integers(20))
    first, end = sorted(random.choice(width + 1, 2, replace=False).tolist())
    carrier, pdsch = py3gpp.nrCarrierConfig(), py3gpp.nrPDSCHConfig()
    carrier.SubcarrierSpacing, carrier.NSlot = 30, slot
    pdsch.NSizeBWP, pdsch.NStartBWP, pdsch.PRBSet = width, 0, list(range(first, end))
    pdsch.SymbolAllocation = [0, 14]
    pdsch.DMRS.DMRSConfigurationType, pdsch.DMRS.DMRSAdditionalPosition = config_type, 1
    pdsch.DMRS.DMRSTypeAPosition, pdsch.DMRS.NIDNSCID = 2, 777
    expected = np.zeros((14, 12 * width), complex)
    expected.flat[py3gpp.nrPDSCHDMRSIndices(carrier, pdsch)] = py3gpp.nrPDSCHDMRS(pdsch, carrier)

    place = {"first_slot": slot, "carrier_prb": width, "first_prb": first}
    layout = pace.layouts.nr_dmrs(end - first, config_type, (2, 11), 777, **place, boost_db=6)
    guard = layout.fft_len // 2 - 6 * width
    np.testing.assert_allclose(
        layout.pilot_values[:14], 10**0.3 * np.pad(expected, ((0, 0), (guard, guard))), atol=1e-6
    )


@pytest.mark.parametrize(
    ("settings", "data_carriers"),
    [
        ({}, [1, 3, 5]),
        ({"port": 2}, [0, 2, 4]),
        ({"boost_db": 3}, []),
        ({"boost_db": 2}, [1, 3, 5]),
        ({"boost_db": 3, "cdm_groups_without_data": 1}, [1, 3, 5]),
        ({"cdm_groups_without_data": 2}, []),
        ({"config_type": 2, "boost_db": 3}, [4, 5]),
        ({"config_type": 2, "boost_db": 4.77, "port": 4}, []),
    ],
)
def test_which_cells_of_a_pilot_symbol_have_data(settings, data_carriers):
    layout = pace.layouts.nr_dmrs(2, scs_khz=15, **settings)
    assert np.flatnonzero(layout.data[2, layout.active][:6]).tolist() == data_carriers
    assert layout.data[3].sum() == 24


@pytest.mark.parametrize("reference_prb", [-3, 0, 31])
def test_a_boosted_slot_with_bundles_and_the_phase_term(random, tmp_path, reference_prb):
    place = {"first_slot": 7, "carrier_prb": 51, "first_prb": 32, "reference_prb": reference_prb}
    pace.layouts.nr_dmrs(
        16, dmrs_symbols=(2, 7, 11), **place, boost_db=3, bundle_prb=4, frequency_hz=3500.01e6
    ).save(tmp_path / "slot.json")
    layout = pace.Layout.load(tmp_path / "slot.json")
    sent = nearest(noise(random, 28, 1024), 8) * layout.data[:28] + layout.pilot_values[:28]
    # At 30.72 MS/s. The phase restarts with each subframe, and slot 7 is the second of its own.
    ends = np.roll(np.cumsum(np.tile([88] + [72] * 13, 2) + 1024) - 1024, 14)
    bundles = ((layout.carriers + 6 * 51) // 12 - reference_prb) // 4
    cycles = random.random((2, 64)).repeat(14, 0)[:, bundles] - 3500.01 / 30.72 * ends[:, None]
    symbols = sent * np.exp(2j * np.pi * cycles) + 0.01 * noise(random, 28, 1024)
    points, warnings = equalized(layout, symbols)
    assert nmse_db(points, sent[2:][layout.data[2:28]]) < -36
    assert warnings == []


@pytest.mark.parametrize(
    ("name", "n_prb", "settings", "levels"),
    [
        ("nr_sib1", 7, {"reference_prb": 1, "boost_db": 3}, 2),
        ("nr_pdsch", 48, {"first_slot": 1, "boost_db": 3}, 4),
    ],
)
def test_recorded_slots_equalize(recordings, name, n_prb, settings, levels):
    samples = np.fromfile(recordings / f"{name}.cf32", np.complex64)
    starts = np.add.outer([0, 7680], 80 + 1096 * np.arange(7)).ravel()
    slot = np.fft.fftshift(np.fft.fft(samples[starts[:, None] + np.arange(1024)]), axes=1)
    layout = pace.layouts.nr_dmrs(n_prb, **RECORDED, carrier_prb=52, first_prb=1, **settings)
    points, warnings = equalized(layout, slot)
    assert nmse_db(points, nearest(points, levels)) < -60
    assert warnings == []


@pytest.mark.parametrize(
    "settings",
    [
        {"first_slot": 20},
        {"carrier_prb": 5, "first_prb": 2},
        {"reference_prb": 1},
        {"boost_db": float("nan")},
        {"cdm_groups_without_data": 3},
        {"cdm_groups_without_data": 1, "port": 2},
        {"fft_len": 512, "carrier_prb": 52},
    ],
)
def test_what_does_not_fit_is_refused(settings):
    with pytest.raises(ValueError, match=f"^{next(iter(settings))} is"):
        pace.layouts.nr_dmrs(4, **settings)
