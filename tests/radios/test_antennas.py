"""Both channels of a radio. The simulated second antenna is a quarter of a cycle ahead."""

import numpy as np
import pytest
from gnuradio import blocks, gr, pace
from gnuradio.pace.standards.gnuradio.sending import modulate

import lte_cell
from flowgraphs import finish
from radio_air import Bench, Refusal

pytestmark = pytest.mark.usefixtures("radio")


def test_measure_keeps_the_antennas_phases(tmp_path, random, capsys):
    bench = Bench("lime", tmp_path)
    bench.play(0.2 * lte_cell.frames(random, 123, 6, 5, 128), 1.92e6)
    tuned = {"device": bench.device, "frequency": 796e6, "gain": 26, "antenna": "LNAW"}
    result = pace.measure(None, "lte", **tuned, antennas=2, duration=0.045)
    first, second = result.channel
    assert np.vdot(first, second) / np.vdot(first, first) == pytest.approx(1j, abs=0.01)
    assert (result.summary["antennas"], result.summary["radio"]["gain_db"]) == (2, 26)
    for setting in ("frequency", "filter", "LNA"):
        assert bench.history(f"{setting}1") == bench.history(setting) != []
    assert capsys.readouterr().err == ""


def test_rx_on_two_antennas_that_are_resampled(tmp_path, random):
    bench = Bench("bladerf", tmp_path)
    bench.play(np.pad(next(modulate([[random.bytes(96)] * 10], 2)), 999), 5e5)
    report = bench.run("rx", "--antennas", 2, "--sample-rate", 5e5, "--duration", 0.05)
    assert (report["packets"], report["antennas"], report["warnings"]) == (10, 2, [])
    assert min(report["antenna_snr_db"]) > 25


@pytest.mark.parametrize("rate", [2e6, 5e5])
def test_companions_blocks(tmp_path, rate):
    bench, top = Bench("bladerf", tmp_path), gr.top_block()
    sink = pace.companion.radio(bench.device, 915e6, rate, 21, "", True, antennas=2)
    for port, level in enumerate((0.3, 0.4)):
        top.connect(blocks.vector_source_c([level] * 2000), (sink, port))
    finish(top)
    top, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    source = pace.companion.radio(f"{bench.device},clean=1", 915e6, rate, 22, "", False, antennas=2)
    for port, each in enumerate(sinks):
        top.connect((source, port), blocks.head(gr.sizeof_gr_complex, 1000), each)
    finish(top)
    heard = [each.data()[-1] for each in sinks]
    assert heard == pytest.approx([0.3 + 0.4j, -0.4 + 0.3j], abs=0.01)


@pytest.mark.parametrize(
    ("name", "antennas", "cause"),
    [
        ("hackrf", 2, "--antennas is 2, but this radio can receive on only 1; give 1"),
        ("lime", 3, "on only 2; give 2"),
        ("lime", 0, "--antennas is 0"),
    ],
)
def test_refusals(tmp_path, name, antennas, cause):
    with pytest.raises(Refusal, match=cause):
        Bench(name, tmp_path).run("rx", "--antennas", antennas)
