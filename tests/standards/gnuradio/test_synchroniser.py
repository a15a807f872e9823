"""`ofdm_rx` on what real radios deliver."""

import os

import numpy as np
import pytest
from gnuradio import pace

from packet_air import Received, bursts_of, on_air, packets, plan, sync_word
from reference import noise

QPSK = {"bps_payload": 2}
LOOPBACK = plan(64, 6, (-6, -5, 5, 6)) | QPSK


def delivered(random, snr_db, link, count=100, size=100, **air):
    sent = packets(random, count, size)
    samples = on_air(
        random, bursts_of(sent, **link), snr_db, fft_len=link.get("fft_len", 64), **air
    )
    return Received.of(samples, **link).share_of(sent)


@pytest.mark.parametrize(
    ("bits", "snr_db"), [(1, 7.6), (2, 10), (3, 16), (4, 17.7), (6, 24), (8, 29.6)]
)
def test_sensitivity(random, bits, snr_db):
    assert delivered(random, snr_db, {"bps_payload": bits}, 600) > 0.9


@pytest.mark.parametrize("gap", [537, 0])
@pytest.mark.parametrize(
    "air",
    [
        {"tones": [(0, -15)], "cfo": 2.3},
        {"tones": [(0, 30)], "cfo": -1.5},
        {"tones": [(30, -8)]},
        {"tones": [(13.2, -8)]},
        {"tones": [(0, 6), (-10.4, -8), (0.2, -10)]},
        {"leakage": 0.35, "cfo": 3.4},
        {"leakage": 1.0},
        {"cfo": -7.5},
        {"cfo": 1, "ppm": 200},
    ],
    ids=str,
)
def test_impairments(random, air, gap):
    assert delivered(random, 20, QPSK, gap=gap, **air) >= 0.98


def test_tones_are_cancelled_deeply_enough_for_256_qam(random):
    assert delivered(random, 35, {"bps_payload": 8}, tones=[(0, 6), (11.1, -8)], cfo=1.4) >= 0.98


def test_dc_that_steps_and_a_spur_that_comes_and_goes(random):
    sent = packets(random, 300, 100)
    samples = on_air(random, bursts_of(sent, **QPSK), 20, cfo=1.3)
    part = np.arange(samples.size) * 5 // samples.size
    samples += np.array([2, -1j, -1j, -1j, 0])[part]
    samples += 0.4 * (part == 2) * np.exp(1j * np.arange(samples.size))
    assert Received.of(samples, **QPSK).share_of(sent) > 0.93


@pytest.mark.parametrize(("bits", "snr_db", "ppm"), [(1, 12, 200), (2, 14, -200), (8, 35, 200)])
def test_the_longest_packets_outlast_a_clock_error(random, bits, snr_db, ppm):
    assert delivered(random, snr_db, {"bps_payload": bits}, 5, 4091, ppm=ppm) == 1


@pytest.mark.parametrize("byte", [0, 0x41, 0xFF])
def test_data_that_repeats_is_not_taken_for_tones(random, byte):
    sent = np.full((20, 600), byte, np.uint8)
    samples = on_air(random, bursts_of(sent), 30, gap=0, cfo=0)
    assert Received.of(samples).share_of(sent) == 1


@pytest.mark.parametrize("second", [None, ()])
@pytest.mark.parametrize(("step", "first"), [(2, 1), (2, 0), (4, 0), (1, 0)])
def test_any_sync_words(random, step, first, second):
    link = {"sync_word1": sync_word(random, step, first), "sync_word2": second}
    assert delivered(random, 11, link, cfo=-2.6) >= 0.98


@pytest.mark.parametrize(
    "link",
    [
        LOOPBACK,
        LOOPBACK | {"sync_word2": ()},
        plan(16, 6, (-3, 3)),
        plan(32, 13, (-13, -6, 1, 8)),
        plan(63, 24, (-10, 10)),
        plan(100, 40, (-30, -10, 10, 30)),
        plan(1024, 400, range(-397, 400, 14)) | {"scramble_bits": True},
        {"cp_len": 1},
        {"cp_len": 64, "bps_header": 3},
    ],
)
def test_any_plan(random, link):
    assert delivered(random, 22, link, 30, 40) == 1


def test_a_strong_packet_over_a_weak_one(random):
    strong, weak = packets(random, 60, 100), packets(random, 60, 300)
    bursts = np.pad(0.1 * bursts_of(weak, **QPSK), ((0, 0), (0, 1000))).astype(complex)
    for row, burst in zip(bursts, bursts_of(strong, **QPSK), strict=True):
        start = random.integers(2200)
        row[start : start + burst.size] += burst * np.exp(0.07j * np.arange(burst.size))
    found = Received.of(on_air(random, bursts, 40), **QPSK)
    assert found.packets == [row.tobytes() for row in strong]


def test_a_stream_that_is_just_one_packet(random):
    sent = packets(random, 1, 30)
    for scale in (1e-9, 1, 1e9):
        assert Received.of(scale * bursts_of(sent)[0]).share_of(sent) == 1


def test_the_result_does_not_depend_on_how_the_stream_is_divided(random):
    samples = on_air(random, bursts_of(packets(random, 60, 100)), 7, gap=90, tones=[(0, 0)])
    whole, pieces = (Received.of(samples, ["channel"], most_items=most) for most in (8192, 37))
    assert 0 < len(whole.packets) < 60
    assert whole.packets == pieces.packets
    assert whole.status == pieces.status


@pytest.mark.parametrize("link", [{}, {"sync_word2": ()}, LOOPBACK])
@pytest.mark.parametrize("tones", [(), [(0, 20)], [(3, 10), (-4.5, 0)]])
def test_noise_gives_no_detection(random, link, tones):
    found = Received.of(on_air(random, np.zeros((1, 1_000_000)), 0, tones=tones), **link)
    assert (found.status["detections"], found.status["cause"]) == (0, "no signal")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("PACE_DAMAGE_SEEDS", 12))))
def test_damage_gives_finite_messages_and_spares_later_packets(seed):
    """`./run check` adds the sanitizers, and many more seeds."""
    random = np.random.default_rng(seed)
    fft_len = int(random.choice([12, 32, 64, 64, 75, 256]))
    edge = int(random.integers(5, fft_len // 2))
    link = plan(fft_len, edge, [-edge, 2][: random.integers(3)]) | {
        "cp_len": int(random.integers(1, fft_len)),
        "bps_payload": int(random.choice([1, 2, 3, 4, 6, 8])),
        "scramble_bits": bool(seed % 2),
        "sync_word2": [None, ()][random.integers(2)],
    }
    burst = bursts_of(packets(random, 1, random.integers(1, 120)), **link)[0]
    parts = []
    for _ in range(40):
        part = burst[: random.integers(1, 2 * burst.size)].astype(complex)
        spoiled = slice(*np.sort(random.integers(part.size, size=2)))
        harm = [0, np.nan, np.inf, 1e38, 1e11, 1e-30, -1, 1j, noise(random, 1)][random.integers(9)]
        part[spoiled] = [part[spoiled] * harm, harm, part[spoiled][::-1]][random.integers(3)]
        parts.append(part * 10.0 ** random.integers(-3, 4))
    last = packets(random, 1, 20)
    parts += [np.zeros(600 * fft_len), bursts_of(last, **link)[0]]
    ports = ["channel", "points", "soft_bits"]
    found = Received.of(np.concatenate(parts).astype(np.complex64), ports, **link)
    assert found.packets[-1] == last.tobytes()
    for fields, values in (each for port in ports for each in found.messages[port]):
        assert np.isfinite([*values, fields["snr_db"], fields["cfo_carriers"]]).all()


def test_pilots_need_not_match_but_it_says_so(random):
    sent = packets(random, 20, 100)
    for pilots in ([(1, 1, 1, -1)], [(1j, -1, 1, 1)], pace.layouts.gnuradio().pilot_symbols):
        found = Received.of(on_air(random, bursts_of(sent, pilot_symbols=pilots), 20))
        assert found.share_of(sent) == 1
        assert found.status["warning_codes"] == ["other_pilots"] * (len(pilots) == 1)
