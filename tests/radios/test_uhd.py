"""The calls to gr-uhd, against a mock: its real blocks would search the network."""

from unittest import mock

import pytest
from gnuradio import blocks, gr
from gnuradio.pace.radios.tuning import Tuning

uhd = pytest.importorskip("gnuradio.uhd")


def b210(name):
    block = mock.Mock(spec=getattr(uhd.uhd_python, name))
    block.get_usrp_info.return_value = {"mboard_id": "B210", "mboard_serial": "31A"}
    block.get_freq_range.return_value = uhd.meta_range_t(70e6, 6e9)
    block.get_gain_range.return_value = uhd.meta_range_t(0, 76)
    block.get_bandwidth_range.return_value = uhd.meta_range_t(3e6, 56e6)
    block.get_samp_rate.return_value = 2e6
    block.get_center_freq.return_value = 915e6
    block.get_bandwidth.return_value = 3e6
    block.get_gain.return_value = 35
    block.get_antennas.return_value = ["TX/RX", "RX2"]
    block.to_basic_block.return_value = blocks.null_sink(gr.sizeof_gr_complex).to_basic_block()
    return block


@pytest.mark.parametrize(
    ("device", "antennas"), [("uhd, type=b200", 1), ("driver=uhd,type=b200", 1), ("type=b200", 2)]
)
@pytest.mark.parametrize("name", ["usrp_source", "usrp_sink"])
def test_settings_reach_every_channel(name, device, antennas):
    block, channels = b210(name), list(range(antennas))
    with mock.patch.object(uhd, name, return_value=block) as make:
        radio = Tuning(device, 915e6, 2e6, None, "tx/rx", antennas).open(name == "usrp_sink", 1e6)
    assert make.call_args.args[0] == "type=b200"
    assert make.call_args.args[1].channels == channels
    assert [call for call in block.method_calls if call[0].startswith("set_")] == [
        mock.call.set_samp_rate(2e6),
        *(mock.call.set_antenna("TX/RX", each) for each in channels),
        *(mock.call.set_center_freq(915e6, each) for each in channels),
        *(mock.call.set_bandwidth(3e6, each) for each in channels),
        *(mock.call.set_gain(36 if name == "usrp_sink" else 38, each) for each in channels),
    ]
    assert str(radio).startswith("uhd (B210 31A) at 915 MHz")
    assert "gain 35 dB" in str(radio)


def test_a_usrp_with_one_channel():
    error = RuntimeError("multi_usrp: RX channel 1 out of range for configured RX frontends")
    with (
        mock.patch.object(uhd, "usrp_source", side_effect=error),
        pytest.raises(ValueError, match="--antennas is 2, but this radio can receive on only 1"),
    ):
        Tuning("type=b200", 915e6, 2e6, antennas=2).open(False, 1e6)
