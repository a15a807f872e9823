"""Names, arguments, attributes, and the ports and messages of blocks."""

import inspect

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, pace, pdu

import reference
from flowgraphs import Sink, finish, source, tag
from release.facts import key_paths, spelled

# They have no underscore, but the manual never offered them.
INTERNAL = {"connect", "parts", "survive_restarts"}
LAYOUT = pace.layouts.lte(6, 0)
PORTS = [LAYOUT, pace.layouts.lte(6, 0, port=1)]
# Unlike the number of ports, so that shapes show which axis is which.
ANTENNAS = 3
PDUS = {
    "a complex PDU": pmt.is_c32vector,
    "a PDU of floats": pmt.is_f32vector,
    "a PDU of bytes": pmt.is_u8vector,
}
RADIO_TIME = tag(0, "rx_time")
RADIO_TIME.value = pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0.5))


def objects():
    """One of each public class that can be made."""
    weights, stock = pace.design(LAYOUT, 2, 20), pace.layouts.gnuradio()
    carriers = stock.occupied_carriers, stock.pilot_carriers, stock.pilot_symbols
    return {
        "Layout": LAYOUT,
        "Weights": weights,
        "channel_estimator": pace.channel_estimator(weights),
        "adaptive_estimator": pace.adaptive_estimator(LAYOUT),
        "channel_monitor": pace.channel_monitor(PORTS, antennas=ANTENNAS),
        "equalizer": pace.equalizer(LAYOUT),
        "multipath_channel": pace.multipath_channel([(0, 1)], 64, 16),
        "dvbt_demod": pace.dvbt_demod(),
        "ofdm_equalizer": pace.ofdm_equalizer(64, digital.constellation_qpsk(), *carriers),
        "ofdm_mod": pace.ofdm_mod(LAYOUT, 9),
        "ofdm_demod": pace.ofdm_demod(LAYOUT, 9),
        "ofdm_rx": pace.ofdm_rx(),
        "ofdm_tx": pace.ofdm_tx(),
        "mimo_estimator": pace.mimo_estimator(PORTS, ANTENNAS),
        "mimo_equalizer": pace.mimo_equalizer(PORTS, ANTENNAS),
        "soft_demapper": pace.soft_demapper(digital.constellation_qpsk(), LAYOUT),
        "dvbt_rx": pace.dvbt_rx(),
        "lte_demod": pace.lte_demod(1.92e6),
        "nr_rx": pace.nr_rx(7.68e6),
        "wifi_rx": pace.wifi_rx(),
        "wifi_tx": pace.wifi_tx(),
    }


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        # Python cannot see those of a method that is written in C++.
        return ["callable"]
    facts = ["callable"]
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts.append(f"takes any {each.kind.description} arguments")
            continue
        if each.kind != each.KEYWORD_ONLY:
            facts.append(f"{each.name} at {place}")
        if each.kind != each.POSITIONAL_ONLY:
            facts.append(f"{each.name} by name")
        is_required = each.default is each.empty
        facts.append(
            f"requires {each.name}" if is_required else f"{each.name} = {spelled(each.default)}"
        )
    return facts


def described(value):
    is_array = isinstance(value, np.ndarray)
    return ["a value", *([f"{value.dtype} of shape {value.shape}"] if is_array else ())]


def own_members(made):
    """Without those that GNU Radio gives, which differ between its versions."""
    names = set() if isinstance(made, digital.ofdm_tx) else set(vars(made))
    for kind in type(made).__mro__:
        if "pace" in kind.__module__ or kind.__module__ == "_native":
            names |= set(vars(kind))
    return sorted(name for name in names - INTERNAL if name[0] != "_")


def test_names_and_arguments(hold):
    facts = {}
    modules = {name: getattr(pace, name) for name in ("layouts", "channel_models", "companion")}
    for prefix, module in {"pace": pace, **modules}.items():
        facts[prefix] = sorted(module.__all__)
        for name in facts[prefix]:
            # Weights come from `design`, and a warning's arguments are Python's.
            is_called = name not in ("Weights", "SparsePilotsWarning")
            if callable(value := getattr(module, name)) and is_called:
                facts[f"{prefix}.{name}"] = arguments(value)
    hold("names", facts)
    assert isinstance(pace.__version__, str)
    assert issubclass(pace.SparsePilotsWarning, UserWarning)
    assert issubclass(pace.ofdm_tx, digital.ofdm_tx)


def test_attributes_and_methods(hold):
    facts, made_of_kind = {}, objects()
    classes = {name for name in pace.__all__ if inspect.isclass(getattr(pace, name))}
    assert set(made_of_kind) == classes - {"SparsePilotsWarning"}
    for kind, made in made_of_kind.items():
        assert isinstance(made, getattr(pace, kind))
        for name in own_members(made):
            value = getattr(made, name)
            facts[f"{kind}.{name}"] = arguments(value) if callable(value) else ["a value"]
            if isinstance(value, np.ndarray) and kind in ("Layout", "Weights"):
                facts[f"{kind}.{name}"] = described(value)
    hold("members", facts)


def test_stream_ports(hold):
    facts = {}
    variants = {
        "mimo_equalizer with alamouti": pace.mimo_equalizer(PORTS, ANTENNAS, alamouti=True),
        "soft_demapper without a layout": pace.soft_demapper(digital.constellation_qpsk()),
    }
    for kind, made in (objects() | variants).items():
        for side in ("input", "output") if hasattr(made, "to_basic_block") else ():
            ports = getattr(made.to_basic_block(), f"{side}_signature")()
            sizes = map(ports.sizeof_stream_item, range(ports.max_streams()))
            facts[f"{kind} {side}s"] = [
                *(f"{port} has {size} bytes" for port, size in enumerate(sizes)),
                *(f"requires {port}" for port in range(ports.min_streams())),
            ]
    hold("ports", facts)


def keys_from(block, samples, ports, outputs=(np.complex64,), tags=()):
    """Runs a block, and gives the keys of its messages and of its tags.

    Samples with three axes have one for the block's inputs.
    """
    top, stores = gr.top_block(), {port: blocks.message_debug() for port in ports}
    for port, values in enumerate(samples if samples.ndim == 3 else [samples]):
        top.connect(source(values, tags), (block, port))
    sinks = [Sink(top, block, port, dtype) for port, dtype in enumerate(outputs)]
    for port, store in stores.items():
        top.msg_connect(block, port, store, "store")
    finish(top)
    keys = {}
    for port, store in stores.items():
        found = set()
        for message in map(store.get_message, range(store.num_messages())):
            vector = pmt.cdr(message) if pmt.is_pair(message) else pmt.PMT_NIL
            kind = next((name for name, fits in PDUS.items() if fits(vector)), None)
            fields = pmt.to_python(pmt.car(message) if kind else message) or {}
            found |= {kind or "a dictionary", *key_paths(fields)}
        keys[f"message {port}"] = sorted(found)
    for port, sink in enumerate(sinks):
        keys[f"tags {port}"] = sorted({key for _, key, _ in sink.output().tags})
    return keys


def test_reports(hold, random):
    channel = reference.response(LAYOUT, [1, 4.5], np.tile([1, 0.5j], (280, 1)))
    symbols = reference.received(LAYOUT, channel, 20, random)
    facts = {"learn": key_paths(pace.learn(LAYOUT, symbols).report)}
    for name, rate in (("without a rate", None), ("with a rate", 1.92e6)):
        block = pace.adaptive_estimator(LAYOUT, sample_rate=rate, cp_len=9)
        facts[f"message {name}"] = keys_from(block, symbols, ["report"])["message report"]
        facts[f"report() {name}"] = key_paths(block.report())
    hold("reports", facts)


def on_antennas(random):
    """280 symbols of both ports' pilots, through two paths to each antenna."""
    channel = reference.response(LAYOUT, [1, 4.5], reference.noise(random, ANTENNAS, 2, 1, 2))
    sent = np.array([each.pilot_values[each.rows(280)] for each in PORTS])
    return (channel * sent).sum(axis=1) + 0.1 * reference.noise(random, ANTENNAS, *sent.shape[1:])


def test_reports_of_several_antennas(hold, random):
    facts, symbols = {}, on_antennas(random)
    for name, rate in (("without a rate", None), ("with a rate", 1.92e6)):
        block = pace.mimo_estimator(PORTS, ANTENNAS, sample_rate=rate, cp_len=9)
        facts[f"message {name}"] = keys_from(block, symbols, ["report"])["message report"]
        facts[f"report() {name}"] = key_paths(block.report())
    hold("mimo_reports", facts)


def test_results_of_arrays(hold, random):
    facts, received, qpsk = {}, on_antennas(random), digital.constellation_qpsk()
    for name, layout, symbols in (
        ("one pair", LAYOUT, received[0]),
        ("antennas", LAYOUT, received),
        ("ports", PORTS, received[0]),
        ("antennas and ports", PORTS, received),
    ):
        estimate = pace.estimate(layout, symbols)
        detected = pace.detect(symbols, estimate)
        for function, result in (("estimate", estimate), ("detect", detected)):
            for member in own_members(result):
                facts[f"{function}().{member} of {name}"] = described(getattr(result, member))
        facts[f"report of {name}"] = key_paths(estimate.report)
        ratios = pace.soft_bits(detected.symbols, detected.variance, qpsk)
        facts[f"soft_bits() of {name}"] = described(ratios)
    one_layer = pace.detect(received, pace.estimate(PORTS, received), alamouti=True)
    facts["detect().symbols with alamouti"] = described(one_layer.symbols)
    facts["report of silence"] = key_paths(pace.estimate(LAYOUT, 0 * received[0]).report)
    hold("arrays", facts)


def test_dvbt_status_and_tags(hold, broadcast):
    # The wrong constellation brings out the key "mismatch".
    block = pace.dvbt_demod(constellation="16qam")
    facts = keys_from(block, broadcast[1], ["status"], [np.complex64] * 2)
    hold("dvbt_demod", facts | {"status()": key_paths(block.status())})


def test_packet_messages_and_tags(hold, packet_samples):
    block, ports = pace.ofdm_rx(bps_payload=2), ["channel", "points", "soft_bits", "status"]
    facts = keys_from(block, packet_samples, ports, [np.uint8])
    hold("ofdm_rx", facts | {"status()": key_paths(block.status())})
    timed = pace.ofdm_rx(bps_payload=2, sample_rate=2e6)
    hold("ofdm_rx_timed", keys_from(timed, packet_samples, ports[:3], [np.uint8], [RADIO_TIME]))


def test_television_status(hold, broadcast):
    block = pace.dvbt_rx()
    facts = {"status() at first": key_paths(block.status())}
    facts |= keys_from(block, broadcast[1], ["status"], [np.uint8])
    hold("dvbt_rx", facts)


def test_lte_status_and_tags(hold, lte_samples):
    block = pace.lte_demod(1.92e6)
    facts = {"status() at first": key_paths(block.status())}
    facts |= keys_from(block, lte_samples, ["status"], [np.complex64] * 2)
    hold("lte_demod", facts)


def test_wifi_messages(hold, wifi_samples):
    block = pace.wifi_rx()
    facts = keys_from(block, wifi_samples, ["frames", "channel", "status"], [], [RADIO_TIME])
    hold("wifi_rx", facts | {"status()": key_paths(block.status())})


def test_wifi_bursts(hold):
    top, block = gr.top_block(), pace.wifi_tx()
    frames = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    top.connect(blocks.vector_source_b(list(b"hello"), False, 1, [tag(0, "length", 5)]), frames)
    top.msg_connect(frames, "pdus", block, "frames")
    sink = Sink(top, block)
    finish(top)
    hold("wifi_tx", {"tags 0": sorted({key for _, key, _ in sink.output().tags})})
