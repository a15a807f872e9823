"""The NR receiver as a block."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pace

import nr_air
from nr_air import Cell, on_air

RATE = 3.84e6


def received(samples, receiver, most_items=1 << 20):
    top, stores = gr.top_block(), {port: blocks.message_debug() for port in ("channel", "status")}
    top.connect(blocks.vector_source_c(samples), receiver)
    for port, store in stores.items():
        top.msg_connect(receiver, port, store, "store")
    top.run(most_items)
    return [
        [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
        for store in stores.values()
    ]


def test_each_block_gives_its_channel_whatever_the_scheduler_does():
    cell = Cell(77, "A", 40e3, (0, None, -6), paths=[(0, 0.1), (2e-6, 0.05j)])
    samples, receiver = on_air([cell], RATE, 0.05, 45), pace.nr_rx(RATE)
    channels, statuses = received(samples, receiver)
    for (fields, channel), (time_s, beam, frame, _) in zip(
        channels, cell.blocks(0.05), strict=True
    ):
        assert (fields["cell_id"], fields["beam"], fields["frame_number"]) == (77, beam, frame)
        truth = {"paths": cell.paths, "spacing": 15e3, "start_s": time_s}
        channel = channel[8:248] * 10 ** (-cell.beams_db[beam] / 20)
        assert nr_air.squared_error(channel, fields["time_s"], truth) < 1e-3 * 0.1**2
    status = receiver.status()
    assert statuses[-1] == status
    assert (status["locked"], status["cell_id"], status["blocks"]) == (True, 77, 6)
    assert (status["mib"]["frame_number"], status["warnings"]) == (4, [])
    again = received(samples, pace.nr_rx(RATE), 999)[0]
    assert np.array_equal([each for _, each in again], [each for _, each in channels])


def test_a_stream_that_ends_after_a_pause_is_read_to_its_end():
    class pausing(gr.sync_block):
        def __init__(self):
            super().__init__("pausing", None, [np.complex64])
            self.left = on_air([Cell(5, "A")], RATE, 0.002)

        def work(self, _, outputs):
            if not self.left.size:
                time.sleep(0.2)
                return -1
            part, self.left = np.split(self.left, [len(outputs[0])])
            outputs[0][: part.size] = part
            return part.size

    top, source, receiver = gr.top_block(), pausing(), pace.nr_rx(RATE)
    top.connect(source, receiver)
    top.run()
    assert receiver.status()["blocks"] == 1


def test_a_new_beam_is_noticed_and_a_new_cell_takes_over():
    def repeated(cell, count):
        return np.tile(on_air([cell], RATE, 0.02), count)

    late = Cell(5, "A", beams_db=(None, 0), start_s=0.015)
    first = repeated(Cell(5, "A"), 27)
    first[-round(0.3 * RATE) :] += repeated(late, 15)
    samples = np.r_[first, repeated(Cell(301, "A", 90e3), 36)]
    channels, statuses = received(samples, pace.nr_rx(RATE))
    heard = dict.fromkeys((fields["cell_id"], fields["beam"]) for fields, _ in channels)
    assert list(heard) == [(5, 0), (5, 1), (301, 0)]
    assert [each["warning_codes"] for each in statuses if not each["locked"]] == [["signal_lost"]]


def test_without_its_cell_it_says_why(random):
    for samples, code in (
        (nr_air.noise(random, 20_000), "no_signal"),
        (on_air([Cell(5, "A")], RATE, 0.003), "other_cell"),
    ):
        channels, (status,) = received(samples, pace.nr_rx(RATE, 6, frequency=1842.5e6))
        assert (channels, status["locked"], status["warning_codes"]) == ([], False, [code])


@pytest.mark.parametrize(
    ("name", "value"), [("sample_rate", 2e6), ("cell_id", 1008), ("frequency", "n78")]
)
def test_refusals(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        pace.nr_rx(**{"sample_rate": 10e6, name: value})
