import numpy as np
import pytest
from gnuradio import pace

from flowgraphs import run_block, tag
from reference import noise

LAYOUT = pace.layouts.wifi()
BOTH = (np.complex64, np.float32)


@pytest.mark.parametrize("method", ["zf", "mmse"])
def test_variance_is_the_measured_error(random, method):
    sent = noise(random, 4000, 64)
    channel = np.tile(noise(random, 64), (4000, 1))
    symbols = channel * sent + 0.1**0.5 * noise(random, 4000, 64)
    out, variance = run_block(pace.equalizer(LAYOUT, method, 0.1), symbols, channel, outputs=BOTH)
    measured = np.mean(abs(out.data - sent) ** 2, axis=0)
    np.testing.assert_allclose(variance.data[0, LAYOUT.active], measured[LAYOUT.active], rtol=0.1)
    assert not out.data[:, ~LAYOUT.active].any()


@pytest.mark.parametrize("gain", [1e-6, 1, 1e4])
def test_zero_forcing_divides(random, gain):
    sent, channel = noise(random, 5, 64), gain * noise(random, 5, 64)
    out = run_block(pace.equalizer(LAYOUT), sent * channel, channel).data
    np.testing.assert_allclose(out, sent * LAYOUT.active, rtol=1e-5)


@pytest.mark.parametrize("method", ["zf", "mmse"])
@pytest.mark.parametrize(("symbol", "channel"), [(1, 0), (0, 0), (np.nan, 1), (1, np.inf)])
def test_unusable_bins_are_erased(method, symbol, channel):
    inputs = np.full((2, 64), symbol), np.full((2, 64), channel)
    out, variance = run_block(pace.equalizer(LAYOUT, method, 0.1), *inputs, outputs=BOTH)
    assert not out.data.any()
    assert (variance.data == np.float32(1e30)).all()


def test_tags_on_both_inputs_come_out_once():
    ones = np.ones((4, 64))
    out = run_block(pace.equalizer(LAYOUT), ones, ones, tags=[tag(2, "frame", 5)])
    assert out.tags == [(2, "frame", 5)]


@pytest.mark.parametrize(("name", "value"), [("method", "dfe"), ("noise_variance", -1)])
def test_wrong_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} is"):
        pace.equalizer(LAYOUT, **{name: value})
