import json
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, pace
from gnuradio.pace.simulation.dvbt import Echo, Parameters, Stock

import lte_cell
import wifi_air
from flowgraphs import finish, tag
from reference import noise
from release.facts import losses

HERE = Path(__file__).parent


@pytest.fixture(autouse=True)
def _one_blas_thread(monkeypatch):
    """These runs are so small that more threads would only spin."""
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def hold():
    """Compares a topic's facts, as lists by subject, with those of every release."""

    def compare(topic, facts):
        release = os.environ.get("PACE_RECORD_RELEASE")
        if release and not (new := HERE / release / "offered" / f"{topic}.json").exists():
            new.parent.mkdir(parents=True, exist_ok=True)
            lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items())
            new.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        records = sorted(HERE.glob(f"*/offered/{topic}.json"))
        assert records, f"no release has a record of {topic}"
        lost = [
            f"{record.parents[1].name}: {loss}"
            for record in records
            for loss in losses(json.loads(record.read_text()), facts)
        ]
        assert not lost, "\n".join(lost)

    return compare


@pytest.fixture(scope="session")
def broadcast():
    """A transport stream, and its samples in DVB-T's 2k mode with guard 1/32 and 64-QAM."""
    random, stock = np.random.default_rng(0), Stock(Parameters("2k", "1/32", "64qam"))
    packets = stock.packets(500, random)
    return packets, Echo(20, 0.3).apply(stock.transmit(packets)[0], 2048, random)


@pytest.fixture(scope="session")
def packet_samples():
    """120 stock packets of 96 bytes in QPSK, with gaps."""
    random = np.random.default_rng(0)
    tags = [tag(96 * number, "packet_length", 96) for number in range(120)]
    top, sink = gr.top_block(), blocks.vector_sink_c()
    payload = blocks.vector_source_b(list(random.bytes(96 * len(tags))), False, 1, tags)
    top.connect(payload, pace.ofdm_tx(bps_payload=2), sink)
    finish(top)
    samples = np.pad(np.reshape(sink.data(), (len(tags), -1)), ((0, 0), (400, 0))).ravel()
    samples = np.pad(samples, (0, 4000))
    return (0.02 * samples + 1e-3 * noise(random, samples.size)).astype(np.complex64)


@pytest.fixture(scope="session")
def wifi_samples():
    """60 pairs of an 802.11a and an 802.11n frame, from the address that `gr-pace rx` keeps."""
    frame = bytes.fromhex(
        "08000000 ffffffffffff 027061636500 ffffffffffff 0000 aaaa0300000088b5 01"
    )
    bursts = [wifi_air.legacy(frame, 12), wifi_air.ht(wifi_air.with_fcs(frame), 1)] * 60
    return (0.1 * wifi_air.on_air(np.random.default_rng(0), bursts, 30)).astype(np.complex64)


@pytest.fixture(scope="session")
def lte_samples():
    """0.2 seconds of cell 123 at 1.92 MS/s, with an echo after 3 microseconds."""
    random, paths = np.random.default_rng(0), [(0, 0.2), (3e-6, 0.07)]
    sent = lte_cell.frames(random, 123, 6, 20, 128)
    return lte_cell.received(random, sent, 128, 1.92e6, 40, paths=paths)
