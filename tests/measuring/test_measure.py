"""pace.measure, on the standards."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from unittest import mock

import numpy as np
import pytest
from gnuradio import pace
from gnuradio.pace import cli
from gnuradio.pace.measuring import api, keywords
from gnuradio.pace.receiver.settings import Settings

import dvbt_air
import lte_cell
import reference
import wifi_air
from radio_air import report_of

RATE = 1.92e6


@pytest.fixture(scope="module")
def cell():
    """With two ports, at two antennas."""
    random = np.random.default_rng(0)
    sent = lte_cell.frames(random, 123, 6, 4, 128, gains=(1, 0.5j))
    return np.array([lte_cell.received(random, gain * sent, 128, RATE, 30) for gain in (1, 1j)])


def pilot_error_db(result, antenna=...):
    """Of the first port's pilots, by the channel of the same row."""
    pilots = result.layout.pilot_values[result.layout.rows(result.summary["estimates"])]
    expected = (result.channel[antenna][0] * pilots)[pilots != 0]
    errors = result.symbols[antenna][pilots != 0] - expected
    return 20 * np.log10(np.linalg.norm(errors) / np.linalg.norm(expected))


def test_it_gives_what_the_command_prints_and_saves(cell, tmp_path):
    path, output = tmp_path / "a_1.92Msps.cf32", tmp_path / "a.npz"
    cell[0].tofile(path)
    printed = report_of("estimate", path, "--standard", "lte", "--output", output)
    saved = dict(np.load(output))
    # Only the main thread may handle signals, so this shows that none is handled.
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(pace.measure, path, "LTE", output=output, force=True).result()
    assert result.summary == printed
    np.testing.assert_array_equal(result.channel, saved["port_estimates"])
    np.testing.assert_array_equal(result.segments, saved["segments"])
    assert result.symbols.shape == result.channel.shape[1:]
    assert pilot_error_db(result) < -25


def test_an_array_of_antennas_with_a_fixed_window(cell):
    window = {"delay_spread": 4, "delay_offset": -2}
    result = pace.measure(cell.astype(complex), "lte", sample_rate=RATE, **window)
    assert result.channel.shape == (2, 2, result.summary["estimates"], 128)
    assert pilot_error_db(result, 1) < -20
    turn = np.vdot(result.channel[0], result.channel[1]) / np.linalg.norm(result.channel[0]) ** 2
    assert turn == pytest.approx(1j, abs=0.03)


def test_television_gives_its_data_cells():
    samples = dvbt_air.sent(constellation="qpsk")[0]
    result = pace.measure(samples, "dvbt", sample_rate=dvbt_air.RATE)
    is_data = result.layout.data[result.layout.rows(len(result.channel))]
    np.testing.assert_array_equal(np.isfinite(result.symbols), is_data)
    cells = result.symbols[is_data] / result.channel[is_data]
    assert np.quantile(abs(cells**4 + 1), 0.99) < 0.05


def test_packets_have_no_symbols(random):
    samples = wifi_air.on_air(random, [wifi_air.legacy(bytes(30), 12)] * 3, 30)
    result = pace.measure(samples, "wifi", sample_rate=20e6)
    assert (result.symbols, result.channel.shape) == (None, (3, 64))
    assert result.segments["mbps"].tolist() == [12] * 3


def test_a_grid(random, tmp_path):
    layout = pace.layouts.selva()
    channel = reference.response(layout, [1, 6.5], reference.noise(random, 20, 2))
    symbols = reference.received(layout, channel, 30, random)
    np.savez(tmp_path / "a.npz", symbols=symbols, pilot_values=layout.pilot_values)
    result = pace.measure(tmp_path / "a.npz", delay_spread=8, snr_db=30)
    np.testing.assert_allclose(result.symbols, symbols, rtol=1e-6)
    np.testing.assert_allclose(result.channel, channel * layout.active, atol=0.3)
    assert result.segments["row"].size == 0


def test_arrays_past_the_limit_are_refused(cell, tmp_path):
    with mock.patch.object(api, "MOST_BYTES", 1 << 20), pytest.raises(ValueError, match="GiB"):
        pace.measure(cell[0], "lte", sample_rate=RATE, output=tmp_path / "a.npz")
    assert not list(tmp_path.iterdir())


def test_every_flag_is_a_keyword():
    flags = vars(cli._parser().parse_args(["estimate"])).keys() - {"command", "json"}
    assert flags == {each.name for each in fields(Settings)} - {
        "samples",
        "modulation",
        "mbps",
        "priority",
    }
    assert flags - keywords._CHECKS.keys() == {"input", "standard"}


@pytest.mark.parametrize(
    ("standard", "options", "cause"),
    [
        ("lte", {"sample_rate": None}, "no sample rate; add one, as in sample_rate=10e6$"),
        ("lte", {"samplerate": 1}, "no option samplerate; leave it out, or give sample_rate$"),
        ("lte", {"sample_rate": "2M"}, "^sample_rate is '2M'; give a number"),
        ("lte", {"cell": 504}, "^cell is 504"),
        ("lte", {"offset": 1e6}, "^offset is 1e.06 Hz, outside"),
        ("lte", {"datatype": "cu8"}, "^datatype does not apply to an array"),
        ("wifi", {"delay_spread": 3}, "^delay_spread does not apply to wifi"),
        ("wifi", {"sender": "x"}, "^sender is 'x'"),
        ("lte", {"plot": __file__}, "^plot is .* ends in .png"),
        ("gsm", {}, "^standard is 'gsm'"),
        (None, {}, "^standard is missing"),
    ],
)
def test_errors_name_the_keyword(standard, options, cause):
    with pytest.raises(ValueError, match=cause):
        pace.measure(np.ones(99, complex), standard, **{"sample_rate": RATE} | options)


@pytest.mark.parametrize("source", [np.ones(9), np.ones((99, 2), complex), np.ones(0, complex), {}])
def test_a_bad_source_is_refused(source):
    with pytest.raises(ValueError, match=r"^source is"):
        pace.measure(source, "lte", sample_rate=RATE)
