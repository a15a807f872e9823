import numpy as np
import pytest
from gnuradio import pace

import reference

LAYOUT = pace.layouts.selva()
WINDOW = {"delay_spread": 8, "snr_db": 30}


def measured(folder, symbols, pilot_values=LAYOUT.pilot_values, **options):
    np.savez(folder / "grid.npz", symbols=symbols, pilot_values=pilot_values)
    return pace.measure(folder / "grid.npz", **options)


def on_antennas(random, gains):
    paths = np.exp(2j * np.pi * random.random((len(gains), 1, 2))) * np.reshape(gains, (-1, 1, 1))
    channel = reference.response(LAYOUT, [1, 6.5], np.repeat(paths, 40, axis=1))
    return channel, np.array([reference.received(LAYOUT, each, 30, random) for each in channel])


@pytest.mark.parametrize("options", [{}, WINDOW])
def test_several_antennas(random, tmp_path, options):
    channel, symbols = on_antennas(random, [0, 1, 0.5])
    result = measured(tmp_path, symbols, output=tmp_path / "out.npz", **options)
    assert np.array_equal(result.symbols, symbols)
    assert reference.nmse_db(result.channel[:, 20:], channel[:, 20:]) < -30
    assert np.array_equal(np.load(tmp_path / "out.npz")["antenna_estimates"][:, 0], result.channel)
    assert result.summary["antennas"] == 3
    assert result.summary["holdout_db"]["pace"] < -25
    if not options:
        assert result.summary["antenna_snr_db"][1:] == pytest.approx([33, 27], abs=1.5)
        assert result.summary["warning_codes"] == ["dead_antenna"]


def test_each_packet_is_a_segment(random, tmp_path):
    _, symbols = on_antennas(random, [1, 1])
    pilot_values = np.broadcast_to(LAYOUT.pilot_values, symbols.shape)
    result = measured(tmp_path, symbols, pilot_values, frame_len=12, output=tmp_path / "out.npz")
    assert result.segments["row"].tolist() == [0, 12, 24, 36]
    assert np.array_equal(np.load(tmp_path / "out.npz")["segments"], result.segments)


@pytest.mark.parametrize(
    ("shape", "pilot_values", "cause"),
    [
        ((9, 2, 16), np.ones((2, 16)), "up to 8 antennas"),
        ((0, 2, 16), np.ones((2, 16)), "up to 8 antennas"),
        ((2, 2, 2, 16), np.ones((2, 16)), "up to 8 antennas"),
        ((2, 16, 2), np.ones((2, 16)), "give both the same shape"),
        ((2, 2, 16), np.arange(64).reshape(2, 2, 16), "differ between antennas"),
    ],
)
def test_refusals(tmp_path, shape, pilot_values, cause):
    with pytest.raises(ValueError, match=cause):
        measured(tmp_path, np.ones(shape, complex), pilot_values)
