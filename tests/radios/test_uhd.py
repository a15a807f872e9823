"""The calls to gr-uhd, against a mock: its real blocks would search the network."""

from unittest import mock

import pytest
from gnuradio import blocks, gr
from gnuradio.pace.radios.tuning import Tuning

uhd = pytest.importorskip("gnuradio.uhd")


@pytest.mark.parametrize("device", ["uhd, type=b200", "driver=uhd,type=b200", "type=b200"])
@pytest.mark.parametrize("name", ["usrp_source", "usrp_sink"])
def test_settings_reach_the_block(name, device):
    block = mock.Mock(spec=getattr(uhd.uhd_python, name))
    block.get_freq_range.return_value = uhd.meta_range_t(70e6, 6e9)
    block.get_gain_range.return_value = uhd.meta_range_t(0, 76)
    block.get_bandwidth_range.return_value = uhd.meta_range_t(3e6, 56e6)
    block.get_samp_rate.return_value = 2e6
    block.get_bandwidth.return_value = 3e6
    block.get_antennas.return_value = ["TX/RX", "RX2"]
    block.to_basic_block.return_value = blocks.null_sink(gr.sizeof_gr_complex).to_basic_block()
    with mock.patch.object(uhd, name, return_value=block) as make:
        Tuning(device, 915e6, 2e6, antenna="tx/rx").open(name == "usrp_sink", 1e6)
    assert make.call_args.args[0] == "type=b200"
    assert [call for call in block.method_calls if call[0].startswith("set_")] == [
        mock.call.set_samp_rate(2e6),
        mock.call.set_antenna("TX/RX"),
        mock.call.set_center_freq(915e6),
        mock.call.set_bandwidth(3e6),
        mock.call.set_gain(36 if name == "usrp_sink" else 38),
    ]
