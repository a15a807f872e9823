"""What `ofdm_rx` says of each packet, and of the link."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pace

from flowgraphs import source, tag
from packet_air import Received, bursts_of, on_air, packets, sync_word
from reference import nmse_db

QPSK = {"bps_payload": 2}


def time_tag(offset, seconds, fraction):
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return gr.python_to_tag({"offset": offset, "key": pmt.intern("rx_time"), "value": value})


@pytest.mark.parametrize("given", ["tag", "argument"])
def test_each_packet_has_its_place_time_offset_and_check(random, given):
    bursts = bursts_of(packets(random, 8, 100))
    bursts[3, 600:700] = 0
    period = 537 + bursts.shape[1]
    samples = np.convolve(on_air(random, bursts, 25, cfo=-2.37), [0.7, 0, 0, 0, 0, 1j])
    tags = [time_tag(0, 1_700_000_000, 0.999), time_tag(5 * period, 12, 0.5)]
    tags += [tag(0, "rx_rate", 1e6)] * (given == "tag")
    rate = 1e6 if given == "argument" else None
    fields = [
        each
        for each, _ in Received.of(samples, ["channel"], tags, sample_rate=rate).messages["channel"]
    ]
    assert [each["crc_ok"] for each in fields] == [number != 3 for number in range(8)]
    for number, each in enumerate(fields):
        assert each["sample_index"] == 537 + number * period
        assert each["cfo_carriers"] == pytest.approx(-2.37, abs=0.005)
        assert each["cfo_hz"] == pytest.approx(-2.37e6 / 64, abs=80)
        first, seconds, fraction = (
            (0, 1_700_000_000, 0.999) if number < 5 else (5 * period, 12, 0.5)
        )
        whole, fraction = divmod(fraction + (each["sample_index"] - first) / 1e6, 1)
        assert each["rx_time"] == (seconds + whole, pytest.approx(fraction, abs=1e-9))


def test_a_time_without_a_rate_is_not_guessed(random):
    samples = on_air(random, bursts_of(packets(random, 1, 50)), 25)
    found = Received.of(samples, ["channel"], [time_tag(600, 5, 0)])
    assert "rx_time" not in found.messages["channel"][0][0]
    assert "give sample_rate" in found.status["warnings"][0]
    assert found.status["warning_codes"] == ["no_sample_rate"]


@pytest.mark.parametrize("bits", [1, 3, 8])
def test_the_channel_is_right_whatever_the_payload_is_taken_for(random, bits):
    bursts = np.array(
        [np.convolve(row, [1, 0, 0.5j]) for row in bursts_of(packets(random, 9, 200), **QPSK)]
    )
    found = Received.of(on_air(random, bursts, 30, gap=50), ["channel"], bps_payload=bits)
    truth = abs(np.fft.fftshift(np.fft.fft([1, 0, 0.5j], 64))) * pace.layouts.gnuradio().active
    estimates = np.array([abs(each) for _, each in found.messages["channel"]])
    assert len(estimates) == 9
    assert nmse_db(estimates / estimates.mean(), truth / truth.mean()) < -30
    assert found.status["cause"] == "another modulation"
    assert "bps_payload=2" in found.status["warnings"][0]


@pytest.mark.parametrize(
    ("bits", "snr_db"), [(1, 6.5), (2, 11.5), (3, 12), (4, 12), (6, 18), (8, 24)]
)
def test_soft_bits_are_as_sure_as_they_should_be(random, bits, snr_db):
    link, sent = {"bps_payload": bits, "scramble_bits": True}, packets(random, 100, 200)
    bursts = np.array([np.convolve(row, [0.9, 0.4j]) for row in bursts_of(sent, **link)])
    found = Received.of(on_air(random, bursts, snr_db), ["soft_bits"], **link)
    numbers, ratios = zip(
        *((f["packet_num"], v) for f, v in found.messages["soft_bits"]), strict=True
    )
    assert len(numbers) > 80
    assert len(found.packets) < 50
    wrong = (np.array(ratios) > 0) != np.unpackbits(sent[list(numbers)], axis=1, bitorder="little")
    expected = np.mean(np.exp(-np.logaddexp(0, np.abs(ratios))))
    assert wrong.mean() == pytest.approx(expected, rel=0.3)


def clipped(samples):
    return np.clip(samples.real, -0.7, 0.7) + 1j * np.clip(samples.imag, -0.7, 0.7)


@pytest.mark.parametrize(
    ("cause", "snr_db", "sent_with", "harm"),
    [
        ("", 25, {}, np.array),
        ("noise", 11, {}, np.array),
        ("no signal", -30, {}, np.array),
        ("clipping", 35, {}, clipped),
        ("clipping", 35, {}, lambda x: x / np.maximum(abs(x), 0.8)),
        ("other sync words", 25, {"sync_word1": (2, 1)}, np.array),
        ("other sync words", 25, {"sync_word2": (1, 0)}, np.array),
        ("another header", 25, {"scramble_bits": True}, np.array),
        ("another header", 25, {"bps_header": 2}, np.array),
        ("another modulation", 35, {"bps_payload": 6}, np.array),
    ],
)
def test_the_status_counts_and_names_the_cause(random, cause, snr_db, sent_with, harm):
    link = {"bps_payload": 4} | {
        key: sync_word(random, *value) if "word" in key else value
        for key, value in sent_with.items()
    }
    samples = harm(on_air(random, bursts_of(packets(random, 200, 150), **link), snr_db))
    found = Received.of(samples, ["status"], bps_payload=4)
    status, reports = found.status, found.messages["status"]
    assert (status["cause"], len(status["warnings"])) == (cause, bool(cause))
    assert status["warning_codes"] == [cause.replace(" ", "_")] * bool(cause)
    assert status["detections"] == (0 if cause in ("no signal", "other sync words") else 200)
    assert status["packets"] == len(found.packets)
    assert (status["bad_headers"] > 100) == (cause == "another header")
    assert status["packets"] + status["bad_headers"] + status["bad_crcs"] == status["detections"]
    assert len(reports) > 1
    assert reports[-1] == status


def test_a_port_that_nobody_hears_has_no_subscriber():
    top, receiver = gr.top_block(), pace.ofdm_rx()
    top.connect(source(np.zeros(10)), receiver, blocks.null_sink(1))
    top.msg_connect(receiver, "points", blocks.message_debug(), "store")
    top.run()
    for port in ("channel", "points", "soft_bits", "status"):
        subscribers = receiver._receiver.message_subscribers(pmt.intern(port))
        assert pmt.is_null(subscribers) == (port != "points")
