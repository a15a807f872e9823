"""A flowgraph with every block that Companion can write as C++."""

import numpy as np
from gnuradio import digital, pace

import own_waveforms
from companion.editing import add

QPSK = "digital.constellation_qpsk()"
LTE_PREFIXES = "[10] + [9] * 6"
OUTPUTS = {
    "bits": ("float", 1),
    "fixed": ("complex", 128),
    "layer0": ("float", 1),
    "layer1": ("float", 1),
}


def write_inputs(folder, random):
    """Returns the bits that each output of soft bits should give."""
    layout, points = own_waveforms.bursts(), digital.constellation_qpsk().points()
    layout.save(folder / "it's mine.json")
    values = random.integers(4, size=(3, 60 * 9 * layout.data[1].sum()))
    sent = np.array(points)[values] / abs(points[0])
    samples = pace.modulate(layout, sent[0], 16, frame_len=10, gap=500)
    own_waveforms.on_air(random, samples, 0.002).tofile(folder / "samples")
    for port in (0, 1):
        sent[1 + port].astype(np.complex64).tofile(folder / f"points{port}")
    bits = (values[..., None] >> [1, 0] & 1).reshape(3, -1)
    return dict(zip(("bits", "layer0", "layer1"), bits, strict=True))


def flowgraph(platform, folder, language):
    """It reads what `write_inputs` wrote, and writes its outputs where it runs."""
    graph = platform.make_flow_graph()
    settings = {"id": "modem", "generate_options": "no_gui", "run_options": "run"}
    for name, value in (settings | {"output_language": language}).items():
        graph.options_block.params[name].set_value(value)
    for name in ("samples", "points0", "points1"):
        add(graph, "blocks_file_source", id=name, file=f'"{folder / name}"', repeat="False")
    for name, (kind, width) in OUTPUTS.items():
        add(graph, "blocks_file_sink", id=name, file=f'"{name}"', type=kind, vlen=str(width))
    wires = _own_waveform(graph, folder) + _two_layers(graph)
    graph.rewrite()
    for wire in wires:
        source, output, sink, into = wire.split()
        graph.connect(
            graph.get_block(source).get_source(output), graph.get_block(sink).get_sink(into)
        )
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
    return graph


def _own_waveform(graph, folder):
    file = str(folder / "it's mine.json")
    add(graph, "variable_pace_layout", id="mine", standard="file", layout_file=file)
    add(graph, "variable", id="prefix", value="16")
    add(graph, "variable", id="noise", value="0.01")
    framed = {"layout": "mine", "frame_tag": "frame"}
    add(graph, "pace_ofdm_demod", id="demod", layout="mine", cp_len="prefix", frame_len="2 * 5")
    learning = {"cp_len": "prefix", "lookahead": "2", "delay_range": "(-2, 33 / 2)"}
    learning |= {
        "sample_rate": "1e6",
        "constellation": "[1j ** (n + 0.5) for n in range(4)]",
    }
    add(graph, "pace_adaptive_estimator", id="learner", **framed, **learning)
    add(graph, "pace_channel_estimator", id="told", delay_spread="12", **framed)
    add(graph, "pace_equalizer", id="divider", layout="mine", method="mmse", noise_variance="noise")
    add(graph, "pace_soft_demapper", id="demapper", constellation=QPSK, scale="1 / 4", **framed)
    add(graph, "blocks_message_debug", id="log")
    return [
        *("samples 0 demod 0", "demod 0 learner 0", "learner 1 divider 0", "learner 0 divider 1"),
        *("divider 0 demapper 0", "divider 1 demapper 1", "demapper 0 bits 0"),
        *("demod 0 told 0", "told 0 fixed 0", "demod status log store"),
    ]


def _two_layers(graph):
    add(graph, "variable_pace_layout", id="port0", standard="lte", n_prb="6")
    ports, two = "[port0, pace.layouts.lte(6, 0, 1)]", {"antennas": "2"}
    add(graph, "pace_ofdm_mod", id="sender", layout=ports, cp_len=LTE_PREFIXES)
    add(graph, "pace_ofdm_demod", id="finder", layout=ports, cp_len=LTE_PREFIXES, **two)
    add(graph, "pace_mimo_estimator", id="pairs", layouts=ports, frame_tag="frame", **two)
    add(graph, "pace_mimo_equalizer", id="combiner", layouts=ports, frame_tag="frame", **two)
    wires = [f"pairs {port} combiner {into}" for port, into in enumerate((1, 0, 2, 3))]
    for n in (0, 1):
        add(graph, "pace_soft_demapper", id=f"demapper{n}", layout=ports, frame_tag="frame")
        wires += [f"points{n} 0 sender {n}", f"sender {n} finder {n}", f"finder {n} pairs {n}"]
        wires += [f"combiner {n} demapper{n} 0", f"combiner {n + 2} demapper{n} 1"]
        wires += [f"demapper{n} 0 layer{n} 0"]
    return wires
