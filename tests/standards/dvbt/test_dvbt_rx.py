"""The whole receiver against gr-dtv's transmitter. tests/slow has every combination."""

import os

import numpy as np
import pytest
from gnuradio import blocks, gr, pace
from gnuradio.pace.simulation.dvbt import Echo
from gnuradio.pace.simulation.link import with_carrier_offset
from gnuradio.pace.standards.dvbt.parameters import CODE_RATES, CONSTELLATIONS, GUARDS
from scipy import signal

from dvbt_air import RATE, Heard, at_rate, band_of, faded, interference, noisy, sent
from reference import noise

KEYS = "mode", "guard", "constellation", "code_rate_hp"
SETTINGS = [
    ("2k" if n % 7 else "8k", GUARDS[n % 4], CONSTELLATIONS[n % 3], CODE_RATES[n % 5])
    for n in range(15)
]


@pytest.mark.parametrize("settings", SETTINGS, ids=" ".join)
def test_each_constellation_and_code_rate(random, settings):
    samples, packets = sent(*settings, symbols=340)
    heard = Heard.of(noisy(random, samples[random.integers(9999) :], 28))
    assert heard.is_exact(packets)
    assert tuple(heard.status[key] for key in KEYS) == settings
    assert {each["cause"] for each in heard.messages} == {"searching", ""}
    assert heard.status["mer_db"] == pytest.approx(27.7, abs=0.4)


@pytest.mark.parametrize(
    ("constellation", "hierarchy"),
    [("16qam", "alpha 1"), ("16qam", "alpha 4"), ("64qam", "alpha 1"), ("64qam", "alpha 2")],
)
def test_both_streams_of_a_hierarchy(random, constellation, hierarchy):
    samples, *streams = sent("2k", "1/8", constellation, "1/2", hierarchy, "3/4")
    received = noisy(random, samples, 30)
    for priority, packets in zip(("high", "low"), streams, strict=True):
        heard = Heard.of(received, priority=priority)
        assert heard.is_exact(packets)
        assert heard.status["hierarchy"] == hierarchy
        assert heard.status["mer_db"] == pytest.approx(29.7, abs=0.5)


@pytest.mark.parametrize(("echo_db", "cn_db"), [(-np.inf, 16.5), (-3, 19), (0, 20)])
def test_sensitivity(random, echo_db, cn_db):
    samples, packets = sent()
    mixed = Echo(37, 10 ** (echo_db / 20) * 1j**0.3, np.inf).apply(samples, 2048, random)
    assert Heard.of(noisy(random, mixed, cn_db)).is_exact(packets)


@pytest.mark.parametrize("echo_db", [-24, -16, -6])
@pytest.mark.parametrize("delay", [-360, -250, 480])
def test_echoes_that_the_pilots_alone_cannot_place(random, echo_db, delay):
    samples, packets = sent("2k", "1/4")
    heard = Heard.of(Echo(delay, 10 ** (echo_db / 20), 28).apply(samples, 2048, random))
    assert heard.is_exact(packets)
    power = 10 ** (echo_db / 10)
    # Equalizing two paths raises the noise by this factor.
    assert heard.status["mer_db"] > 27.8 - 10 * np.log10((1 + power) / (1 - power))


@pytest.mark.parametrize(
    ("delay", "echo_db", "mer_db"), [(511, -3, 24), (-512, -12, 26), (535, -20, 26)]
)
def test_echoes_about_the_end_of_the_guard(random, delay, echo_db, mer_db):
    """Each symbol's pilots show a delay of 512 as none."""
    samples, packets = sent("2k", "1/4")
    heard = Heard.of(Echo(delay, 1j * 10 ** (echo_db / 20), 28).apply(samples, 2048, random))
    assert heard.is_exact(packets)
    assert heard.status["mer_db"] > mer_db


@pytest.mark.parametrize(
    ("mode", "bandwidth_hz", "sample_rate", "offset_hz", "is_swapped"),
    [
        ("2k", 8e6, 10e6, 500e3, False),
        ("8k", 8e6, RATE, -167e3, True),
        ("2k", 7e6, 8e6, 0, True),
        ("2k", 6e6, 20e6, -500e3, False),
        ("2k", 5e6, 6e6, 125e3, False),
    ],
)
def test_rates_widths_offsets_and_a_swap(
    random, mode, bandwidth_hz, sample_rate, offset_hz, is_swapped
):
    samples, packets = sent(mode, symbols=450 if mode == "2k" else 340)
    taken = at_rate(noisy(random, samples, 22), sample_rate / (bandwidth_hz * 8 / 7) * (1 + 40e-6))
    received = with_carrier_offset(taken, offset_hz / sample_rate) + 0.1
    heard = Heard.of(received.conj() if is_swapped else received, sample_rate)
    assert heard.is_exact(packets)
    assert (heard.status["bandwidth_hz"], heard.status["iq_swapped"]) == (bandwidth_hz, is_swapped)
    assert heard.status["cfo_hz"] == pytest.approx(offset_hz, abs=30)
    assert heard.status["clock_ppm"] == pytest.approx(40, abs=2)


@pytest.mark.parametrize(
    ("kind", "cn_db"),
    [("tone", 16), ("25kHz", 16.3), ("200kHz", 16.6), ("impulses", 16.4), ("bursts", 17.2)],
)
def test_interference(random, kind, cn_db):
    samples, packets = sent()
    disturbed = samples + interference(random, kind, samples.size)
    assert Heard.of(noisy(random, disturbed, cn_db)).has_all(packets)


@pytest.mark.parametrize("kind", ["25kHz", "200kHz"])
@pytest.mark.parametrize("delay", [0, 420, -310])
def test_an_interferer_far_above_the_noise_moves_no_path(random, kind, delay):
    samples, packets = sent("2k", "1/4", symbols=700)
    mixed = Echo(delay, 0.5j, np.inf).apply(samples, 2048, random)
    disturbed = mixed + 2 * interference(random, kind, samples.size)
    assert Heard.of(noisy(random, disturbed, 45)).has_all(packets, 0.25)


@pytest.mark.parametrize(("level_db", "length"), [(5, 100), (8, 100), (11, 10)])
def test_weak_bursts_on_a_strong_signal(random, level_db, length):
    samples, packets = sent(symbols=700)
    is_hit = np.arange(samples.size) % 30_011 < length
    disturbed = samples + is_hit * noise(random, samples.size) * 10 ** (level_db / 20)
    assert Heard.of(noisy(random, disturbed, 40)).has_all(packets, 0.25)


def test_two_transmitters_with_many_echoes_each(random):
    samples, packets = sent("2k", "1/4")
    taps = np.r_[noise(random, 60), np.zeros(360), 0.5 * noise(random, 60)] / 75**0.5
    assert Heard.of(noisy(random, signal.oaconvolve(samples, taps), 26)).is_exact(packets)


def test_a_moving_receiver(random):
    samples, packets = sent("2k", "1/4", "16qam", "1/2")
    assert Heard.of(noisy(random, faded(samples, 200, 0), 30)).has_all(packets)


@pytest.mark.parametrize(("doppler_hz", "seed"), [(275, 279), (350, 3), (350, 5)])
def test_doppler_does_not_delay_the_first_packet(random, doppler_hz, seed):
    samples, packets = sent("2k", "1/4", "qpsk", "1/2", symbols=260)
    heard = Heard.of(noisy(random, faded(samples, doppler_hz, seed), 25))
    assert heard.has_all(packets, 0.55, 0.85)


@pytest.mark.parametrize(("width_hz", "sample_rate"), [(2e6, 2.4e6), (2.5e6, 8e6), (500e3, 3e6)])
def test_a_narrow_channel(random, width_hz, sample_rate):
    samples, packets = sent("2k", "1/4", "qpsk", "1/2", symbols=260)
    ratio = sample_rate / (width_hz * 8 / 7)
    taken = with_carrier_offset(at_rate(samples[: 250 * 2560], ratio), 0.02 / ratio)
    heard = Heard.of(noisy(random, taken, 6 - 10 * np.log10(ratio)), sample_rate)
    assert heard.has_all(packets, 0.55, 0.85)
    assert heard.status["bandwidth_hz"] == width_hz
    assert (heard.status["cause"], heard.status["warning_codes"]) == ("", ["unusual_width"])


def test_error_rates_and_flags(random):
    samples, packets = sent()
    heard = Heard.of(noisy(random, samples, 14.6))
    is_wrong = heard.places_in(packets) < 0
    assert 0.02 < is_wrong.mean() < 0.9
    assert (heard.is_flagged == is_wrong).all()
    assert (heard.packets[:, 0] == 0x47).all()
    assert (heard.status["packets"], heard.status["bad_packets"]) == (is_wrong.size, is_wrong.sum())

    status = Heard.of(noisy(random, samples, 16.7)).messages[-2]
    # Gray-coded 64-QAM has this rate in white noise, and EN 300 744 gives 2e-4 after decoding.
    assert status["ber_before_viterbi"] == pytest.approx(0.044, rel=0.1)
    assert 5e-5 < status["ber_after_viterbi"] < 8e-4
    assert (status["locked"], status["packet_error_rate"], status["cause"]) == (True, 0, "")


def test_damaged_sync_bytes_never_let_a_wrong_packet_pass(random):
    samples, packets = sent(symbols=3000)
    heard = Heard.of(noisy(random, samples, 14.3))
    assert 0.1 < heard.is_flagged.mean() < 0.9
    assert heard.is_flagged[heard.places_in(packets) < 0].all()


def test_a_restart_keeps_the_buffers(capfd, random):
    top, source, receiver = (
        gr.top_block(),
        blocks.vector_source_c(noise(random, 999)),
        pace.dvbt_rx(),
    )
    top.connect(source, receiver, blocks.null_sink(1))
    for _ in range(2):
        source.rewind()
        top.run()
    # GNU Radio warns of a buffer that is smaller than was asked for.
    assert "buffer" not in "".join(capfd.readouterr())
    assert receiver.status()["cause"] == "searching"


@pytest.mark.parametrize("trouble", [1, 777, 4 * 2112, 68 * 2112, "zeros", "nan", "noise"], ids=str)
def test_it_comes_back_after_a_gap(random, trouble):
    samples, packets = sent(symbols=1100)
    received, at = noisy(random, samples, 25), 330 * 2112 + 500
    if isinstance(trouble, int):
        received = np.delete(received, np.arange(at, at + trouble))
    else:
        filling = {"zeros": 0, "nan": np.nan, "noise": noise(random, 200_000)}[trouble]
        received[at : at + 200_000] = filling
    heard = Heard.of(received)
    assert heard.has_all(packets, 0.15, 0.28)
    assert heard.has_all(packets, 0.8, 0.95)
    assert heard.is_flagged[heard.places_in(packets) < 0].all()


def test_a_short_gap_costs_no_frame(random):
    samples, packets = sent(symbols=1100)
    received, at = noisy(random, samples[: 450 * 2112], 25), 250 * 2112 + 500
    received[at : at + 10 * 2112] = 0
    heard = Heard.of(received)
    assert heard.has_all(packets, 280 / 1100, 430 / 1100)


@pytest.mark.parametrize(
    "later", [("2k", "1/32", "qpsk", "7/8"), ("2k", "1/8", "16qam", "3/4")], ids=" ".join
)
def test_it_follows_a_change_of_parameters(random, later):
    (before, old), (after, new) = sent(), sent(*later, symbols=700)
    heard = Heard.of(noisy(random, np.r_[before[: 272 * 2112], after], 25))
    assert heard.has_all(old, 0.35, 0.55)
    assert heard.has_all(new, 0.6, 0.9)
    assert heard.is_flagged[heard.places_in(np.r_[old, new]) < 0].all()
    assert tuple(heard.status[key] for key in KEYS) == later


@pytest.mark.parametrize("level", [0, 1, np.nan])
def test_no_signal_is_reported(random, level):
    heard = Heard.of(level * noise(random, 1_200_000))
    assert heard.packets.size == 0
    assert {(each["locked"], each["cause"]) for each in heard.messages} == {(False, "no signal")}


@pytest.mark.parametrize(
    ("mode", "true", "stated"),
    [("2k", 10e6, RATE), ("2k", RATE, 10e6), ("2k", 20e6, 10e6), ("8k", 10e6, 20e6)],
)
def test_a_wrong_rate_is_named(random, mode, true, stated):
    samples = sent(mode, "1/8", symbols=400 if mode == "2k" else 120)[0]
    heard = Heard.of(at_rate(noisy(random, samples, 20), true / RATE)[:1_000_000], stated)
    # At twice the stated rate, it is just what an amateur's 4 MHz would be.
    code = "unusual_width" if true == 2 * stated else "wrong_sample_rate"
    warnings = dict(zip(heard.status["warning_codes"], heard.status["warnings"], strict=True))
    assert (heard.messages[0]["cause"] == "wrong sample rate") == (code == "wrong_sample_rate")
    fitting = float(warnings[code].split("fits ")[1].split()[0])
    assert fitting == pytest.approx(true / 1e6, rel=1e-3)


@pytest.mark.parametrize("sample_rate", [RATE, 6e6])
def test_a_narrow_band_is_named(random, sample_rate):
    cut = at_rate(band_of(sent()[0], 5e6), sample_rate / RATE)
    status = Heard.of(noisy(random, cut, 30), sample_rate).status
    assert (status["locked"], status["cause"]) == (False, "band too narrow")
    assert status["warning_codes"][0] == "band_cut"


def test_a_lock_that_gives_no_packet_is_dropped_and_made_afresh(random):
    messages = Heard.of(noisy(random, sent(symbols=1600)[0], 8)).messages
    has_signalling = ["mode" in each for each in messages]
    dropped = has_signalling.index(False)
    assert dropped >= 8
    assert has_signalling[dropped + 1]


def test_a_weak_signal_is_named(random):
    status = Heard.of(noisy(random, sent()[0], 8)).status
    assert (status["locked"], status["cause"], status["constellation"]) == (False, "noise", "64qam")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((10,), "sample_rate.*in Hz"), ((1e9,), "sample_rate"), ((RATE, "top"), "priority")],
)
def test_refusals(arguments, words):
    with pytest.raises(ValueError, match=words):
        pace.dvbt_rx(*arguments)


@pytest.mark.parametrize("seed", range(int(os.environ.get("PACE_DAMAGE_SEEDS", 12)) // 4))
def test_forged_and_damaged_signals(seed):
    """`./run check` adds the sanitizers, and many more seeds."""
    random = np.random.default_rng(seed)
    samples, packets = sent(symbols=1100)
    symbols = np.fft.fft(samples[: 400 * 2112].reshape(-1, 2112)[:, 64:])
    is_data = np.fft.ifftshift(pace.layouts.dvbt().data, 1)[np.arange(400) % 4]
    forged = is_data & (random.random((400, 1)) < random.random() ** 4)
    symbols[forged] = noise(random, forged.sum()) * 10.0 ** random.integers(-2, 4)
    damaged = np.fft.ifft(symbols)[:, np.r_[-64:2048]].ravel()
    for _ in range(random.integers(12)):
        at, length = random.integers(damaged.size), int(2 ** random.uniform(0, 16))
        harm = [0, np.nan, np.inf, 1e38, 1e11, 1e-30, -1, 1j, 30][random.integers(9)]
        spoiled = slice(at, at + length)
        with np.errstate(all="ignore"):
            damaged[spoiled] = [damaged[spoiled] * harm, harm][random.integers(2)]
        damaged = np.delete(damaged, slice(at, at + length * (random.random() < 0.2)))
    # A clock this far off makes it take the other FFT.
    stated = RATE * (1 + 2e-5 * (seed % 2))
    # If the damage fails a search, the search's budget makes it pause for most of a second.
    for repeats in (1, 5):
        with np.errstate(all="ignore"):
            heard = Heard.of(np.r_[damaged, np.tile(samples, repeats)].astype(np.complex64), stated)
        if heard.has_all(packets, 0.7, 0.9):
            break
    assert heard.has_all(packets, 0.7, 0.9)
    assert heard.is_flagged[heard.places_in(packets) < 0].all()
