"""The LTE front end as a block."""

import gc
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pace

import lte_cell
import reference
from lte_cell import PATHS


def demodulated(samples, demod, most_items=1 << 20):
    top, source = gr.top_block(), blocks.vector_source_c(samples)
    sinks, messages = (
        [blocks.vector_sink_c(demod.fft_len) for _ in range(2)],
        blocks.message_debug(),
    )
    top.connect(source, demod)
    for port, sink in enumerate(sinks):
        top.connect((demod, port), sink)
    top.msg_connect(demod, "status", messages, "store")
    top.run(most_items)
    tags = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sinks[1].tags()]
    statuses = [pmt.to_python(messages.get_message(n)) for n in range(messages.num_messages())]
    return *(np.reshape(sink.data(), (-1, demod.fft_len)) for sink in sinks), tags, statuses


@pytest.mark.parametrize(
    ("rate", "fft_len", "frames"), [(1.92e6, 128, 1), (2.4e6, 160, 12), (2e6, 160, 3)]
)
def test_the_channel_equalizes_every_symbol(random, rate, fft_len, frames):
    sent = lte_cell.frames(random, 250, 6, frames, 128)
    demod = pace.lte_demod(rate)
    samples = lte_cell.received(random, sent, 128, rate, 35, -60e3, 50, PATHS)
    symbols, channel, tags, _ = demodulated(samples, demod)
    assert symbols.shape == channel.shape == (140 * frames, fft_len)
    layout = pace.layouts.lte(6, 250, fft_len=fft_len)
    points = (symbols[-70:] / np.where(layout.active, channel[-70:], 1))[layout.data[70:]]
    assert np.median(abs(points**4 - 1)) < 0.15
    assert tags == [(0, "cell_id", 250)] + [
        (14 * n, "subframe", n % 10) for n in range(10 * frames)
    ]
    status = demod.status()
    assert (status["cell_id"], status["mib_n_prb"], status["warnings"]) == (250, 6, [])
    assert status["cfo_hz"] == pytest.approx(-60e3, abs=30)


def test_the_scheduler_changes_nothing(random):
    samples = lte_cell.received(random, lte_cell.frames(random, 2, 6, 6, 128), 128, 1.92e6)
    first, second = (demodulated(samples, pace.lte_demod(1.92e6), most)[1] for most in (99, 10**6))
    assert len(first) == 840
    assert np.array_equal(first, second)


def test_another_cell_takes_over_from_one_that_is_gone(random):
    first, second = (lte_cell.frames(random, each, 6, 2, 128) for each in (5, 301))
    samples = np.r_[first, first, np.tile(second, 30)]
    samples += 0.1 * reference.noise(random, samples.size)
    *_, tags, statuses = demodulated(samples, pace.lte_demod(1.92e6))
    assert [value for _, key, value in tags if key == "cell_id"] == [5, 301]
    assert {
        "locked": False,
        "warnings": ["Cell 5 has been lost."],
        "warning_codes": ["signal_lost"],
    } in statuses


@pytest.mark.parametrize("value", [0, np.nan, 1e38])
def test_without_a_cell_it_says_so_and_ends(value):
    demod = pace.lte_demod(1.92e6)
    assert len(demodulated(np.full(100_000, value, np.complex64), demod)[0]) == 0
    assert "No LTE cell" in demod.status()["warnings"][0]


def test_it_runs_again_and_leaves_no_thread_behind(random):
    before, samples = threading.active_count(), lte_cell.frames(random, 2, 6, 2, 128)
    top, demod, source = gr.top_block(), pace.lte_demod(1.92e6), blocks.vector_source_c(samples)
    top.connect(source, demod, sink := blocks.vector_sink_c(128))
    top.run()
    source.rewind()
    top.run()
    assert len(sink.data()) == 2 * 280 * 128
    source.set_repeat(True)
    top.start()
    while demod.nitems_read(0) < 200_000:
        pass
    top.stop()
    top.wait()
    del top, demod
    gc.collect()
    for thread in threading.enumerate()[before:]:
        thread.join(10)
    assert threading.active_count() <= before


@pytest.mark.parametrize(
    ("arguments", "cause"), [((1e6,), "sample_rate is"), ((2e6, 504), "cell_id is 504")]
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        pace.lte_demod(*arguments)


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_signal_ends_well_and_gives_finite_values(seed, capfd):
    random = np.random.default_rng(seed)
    pattern, rate = random.choice(["D" * 10, "DSUUDDSUUD"]), random.choice([1.3e6, 1.92e6, 3e6])
    samples = lte_cell.received(random, lte_cell.frames(random, 9, 6, 12, 128, pattern), 128, rate)
    for _ in range(4):
        first, size = (
            random.integers(samples.size // 3, samples.size),
            int(10 ** random.uniform(0, 4)),
        )
        part = samples[first : first + size]
        damaged = [part[:0], part * 1e9, part * 1e-30, part * np.nan, part.conj(), np.tile(part, 2)]
        samples = np.r_[samples[:first], damaged[random.integers(6)], samples[first + size :]]
    symbols, channel, *_ = demodulated(samples, pace.lte_demod(rate))
    assert len(channel) >= 140
    assert np.isfinite([symbols, channel]).all()
    assert "stopping" not in "".join(capfd.readouterr())
