from functools import cache

import numpy as np
import pmt
import pytest
from gnuradio import blocks, pace
from gnuradio.pace.blocks.arrays import ArrayFlowgraph
from gnuradio.pace.simulation.dvbt import Echo, Stock, error_power
from gnuradio.pace.standards.dvbt.parameters import Parameters

from flowgraphs import Sink, finish, run_block
from reference import decibels, nmse_db, noise

USUAL = "2k", "1/32", "64qam"


@cache
def broadcast(settings, symbols=400):
    """gr-dtv's blocks, and the packets, samples and cells that they sent."""
    stock = Stock(Parameters(*settings))
    packets = stock.packets(symbols, np.random.default_rng(0))
    return stock, packets, *stock.transmit(packets)


def mer_db(settings, echo, random):
    stock, _, samples, cells = broadcast(settings)
    received = echo.apply(samples, stock.parameters.fft_len, random)[random.integers(20000) :]
    return -decibels(error_power([pace.dvbt_demod(*settings)], received, cells))


def transport_stream(stock, front_end, samples):
    graph, back_end = ArrayFlowgraph(), stock.back_end()
    graph.top.connect(graph.source(samples), *front_end, *back_end)
    sink = Sink(graph.top, back_end[-1], dtype=np.uint8)
    finish(graph.top)
    return sink.output().data.tobytes()


@pytest.mark.parametrize("guard", ["1/4", "1/32"])
@pytest.mark.parametrize("seed", range(6))
def test_any_echo_within_the_guard(guard, seed):
    random = np.random.default_rng(seed)
    share = [0.1, 0.9, -0.9, 1 / 3, random.uniform(0.1, 0.9), -random.uniform(0.1, 0.9)][seed]
    delay = round(share * 2048 / int(guard[2:]))
    echo = Echo(
        delay,
        0.708 * 1j ** (4 * random.random()),
        cfo=random.uniform(-8, 8),
        clock_ppm=50 * (seed % 3 - 1),
    )
    assert mer_db(("2k", guard, "64qam"), echo, random) > 24.5


@pytest.mark.parametrize(
    "settings", [("2k", "1/16", "qpsk"), ("2k", "1/8", "16qam"), ("8k", "1/8", "qpsk")]
)
def test_other_settings_with_a_clock_error(random, settings):
    assert mer_db(settings, Echo(100, 0.708j, cfo=-3.5, clock_ppm=50), random) > 24.5


def test_without_an_echo_it_is_no_worse_than_stock(random):
    stock, _, samples, cells = broadcast(USUAL, 900)
    received = Echo().apply(samples, 2048, random)
    assert error_power([pace.dvbt_demod()], received, cells) < error_power(
        stock.front_end(), received, cells
    )


@pytest.mark.parametrize("settings", [("2k", "1/4", "64qam"), ("8k", "1/32", "64qam")])
def test_a_transport_stream_passes_where_stock_gives_none(random, settings):
    stock, packets, samples, _ = broadcast(settings, 620)
    received = Echo(stock.parameters.guard_len * 4 // 5, 0.708j).apply(
        samples, stock.parameters.fft_len, random
    )
    ours = transport_stream(stock, [pace.dvbt_demod(*settings)], received)
    assert len(ours) > 0.5 * packets.size
    assert packets.tobytes().find(ours) % 188 == 0
    theirs = transport_stream(stock, stock.front_end(), received)
    assert not {theirs[at : at + 188] for at in range(0, len(theirs), 188)} & {
        row.tobytes() for row in packets
    }


@pytest.mark.parametrize("trouble", [1, 777, 2112, 4 * 2112, "zeros", "nan"], ids=str)
def test_it_locks_again_and_tags_every_vector(random, trouble):
    _, _, samples, cells = broadcast(USUAL, 900)
    received = Echo(40, 0.5).apply(samples, 2048, random)
    at = 330 * 2112 + 500
    if isinstance(trouble, int):
        received = np.delete(received, np.arange(at, at + trouble))
    else:
        received[at : at + 100_000] = 0 if trouble == "zeros" else np.nan
    graph, block = ArrayFlowgraph(), pace.dvbt_demod()
    graph.top.connect(graph.source(received), block)
    sink = Sink(graph.top, block)
    finish(graph.top)
    out = sink.output()
    assert np.isfinite(out.data).all()
    assert [at for at, key, _ in out.tags if key == "symbol_index"] == list(range(len(out.data)))
    starts = [at for at, key, _ in out.tags if key == "superframe_start"]
    assert starts[0] == 0
    # A slip of one sample needs no new lock.
    resumed = 272 if trouble == 1 else starts[1]
    assert nmse_db(out.data[resumed:][:200], cells[544:744]) < -25


def test_status_names_a_wrong_constellation_and_the_estimate_is_the_channel(random):
    samples = Echo(20, 0.5, cfo=1.25).apply(broadcast(USUAL)[2], 2048, random)
    graph, block, messages = (
        ArrayFlowgraph(),
        pace.dvbt_demod(constellation="16qam"),
        blocks.message_debug(),
    )
    graph.top.connect(graph.source(samples), block, blocks.null_sink(8 * 1512))
    graph.top.msg_connect(block, "status", messages, "store")
    graph.collect("estimate", (block, 1), 2048)
    estimate = abs(graph.run()["estimate"][-1])
    status = pmt.to_python(messages.get_message(messages.num_messages() - 1))
    assert (status["locked"], status["code_rate_hp"], status["guard"]) == (True, "2/3", "1/32")
    assert status["mismatch"] == "constellation is set to 16qam, but the signal has 64qam"
    assert status["cfo_carriers"] == pytest.approx(1.25, abs=0.01)
    layout = pace.layouts.dvbt()
    truth = abs(1 + 0.5 * np.exp(-2j * np.pi * layout.carriers * 20 / 2048)) * layout.active
    assert nmse_db(estimate / np.linalg.norm(estimate), truth / np.linalg.norm(truth)) < -40


@pytest.mark.parametrize("wrong", [{"guard": "1/4"}, {"mode": "8k"}])
def test_a_wrong_guard_or_mode_is_named(wrong):
    block = pace.dvbt_demod(**wrong)
    assert run_block(block, broadcast(USUAL)[2][:400_000]).data.size == 0
    assert block.status()["mismatch"].startswith(
        "{} is set to {}, but".format(*wrong, *wrong.values())
    )
    assert block.status()["warning_codes"] == ["wrong_settings"]


@pytest.mark.parametrize("level", [0, 1, np.nan])
def test_no_signal_gives_no_lock(random, level):
    block = pace.dvbt_demod()
    assert run_block(block, level * noise(random, 300_000)).data.size == 0
    assert (block.status()["locked"], block.status()["warning_codes"]) == (False, ["no_signal"])
