"""The DVB-T receiver's figures, every kind of signal, and a video."""

import json
from itertools import product

import numpy as np
import pytest
from gnuradio.pace.simulation.dvbt import Stock
from gnuradio.pace.simulation.dvbt_limits import Broadcast
from gnuradio.pace.simulation.link import with_carrier_offset
from gnuradio.pace.standards.dvbt.parameters import (
    CODE_RATES,
    CONSTELLATIONS,
    GUARDS,
    HIERARCHIES,
    Parameters,
)

from dvbt_air import RATE, Heard, at_rate, faded, interference, noisy, sent
from shell import call


@pytest.mark.parametrize(("mode", "guard"), list(product(("2k", "8k"), GUARDS)))
def test_every_signal(random, mode, guard):
    codings = [(each, rate) for each in CONSTELLATIONS for rate in CODE_RATES]
    for each, hierarchy in product(CONSTELLATIONS[1:], HIERARCHIES[1:]):
        high, low = map(str, random.choice(CODE_RATES, 2))
        codings.append((each, high, hierarchy, low))
    for coding in codings:
        samples, *streams = sent(mode, guard, *coding, symbols=400)
        received = noisy(random, samples[random.integers(9999) :], 34)
        for priority, packets in zip(("high", "low"), streams, strict=False):
            assert Heard.of(received, priority=priority).is_exact(packets), (coding, priority)


def test_the_table(gr_pace):
    least = gr_pace.json("dvbt")["cn_db"]
    print(least)
    for channel, most in {"white": 16, "echo_3_db": 18.2, "echo_0_db": 19.2}.items():
        assert least[channel]["pace"] < most < least[channel]["demod"]


@pytest.mark.parametrize("mode", ["2k", "8k"])
def test_what_interference_costs(random, mode):
    broadcast = Broadcast(Stock(Parameters(mode, "1/8", "64qam")), random)
    clean = broadcast.least_cn_db("pace", broadcast.samples)
    assert broadcast.lost_share("stock", broadcast.samples, 25) == 0
    costs = []
    for kind in ("tone", "25kHz", "200kHz", "impulses", "bursts"):
        added = interference(random, kind, broadcast.samples.size)
        for gain_db in range(-12, 13, 3):
            disturbed = broadcast.samples + added * 10 ** (gain_db / 20)
            if (lost := broadcast.lost_share("stock", disturbed, 25)) > 0.5:
                break
        cost = broadcast.least_cn_db("pace", disturbed) - clean
        level_db = 20 * np.log10(added[added != 0].std()) + gain_db
        print(f"{mode}, {kind} at {level_db:.0f} dB: costs {cost:.1f} dB; stock loses {lost:.0%}")
        costs.append(cost)
    assert np.max(costs) < 1.5


@pytest.mark.parametrize(
    ("settings", "doppler_hz"),
    [
        (("2k", "1/4", "64qam", "2/3"), 250),
        (("2k", "1/4", "16qam", "1/2"), 400),
        (("8k", "1/4", "64qam", "2/3"), 60),
        (("8k", "1/4", "16qam", "1/2"), 100),
    ],
    ids=str,
)
def test_doppler_on_a_typical_urban_channel(random, settings, doppler_hz):
    samples, packets = sent(*settings, symbols=1100)
    wanted = np.arange(len(packets) // 2, len(packets) * 19 // 20)
    lost = []
    for seed in range(4):
        heard = Heard.of(noisy(random, faded(samples, doppler_hz, seed), 30))
        lost.append(1 - np.isin(wanted, heard.places_in(packets)).mean())
    print(lost)
    assert np.mean(lost) < 0.005


def test_a_video_plays(gr_pace, random):
    """QPSK at rate 1/2 and guard 1/4 carries 4.976 Mb/s."""
    folder = gr_pace.folder
    pattern = "-f", "lavfi", "-i", "testsrc2=size=720x576:rate=25", "-f", "lavfi", "-i", "sine"
    coding = "-t", 3, "-c:v", "mpeg2video", "-b:v", "3M", "-muxrate", 4_976_471
    call("ffmpeg", "-v", "error", *pattern, *coding, folder / "sent.ts")
    packets = np.fromfile(folder / "sent.ts", np.uint8).reshape(-1, 188)
    samples = Stock(Parameters("8k", "1/4", "qpsk"), "1/2").transmit(packets)[0]
    received = with_carrier_offset(at_rate(noisy(random, samples, 6), 10e6 / RATE), 0.0167)
    (received * 25).astype(np.complex64).view(np.float32).round().astype(np.int8).tofile(
        folder / "tv.ci8"
    )

    arguments = "rx", "tv.ci8", "--standard", "dvbt", "--sample-rate", "10M", "--payload", "-"
    with gr_pace.start(*arguments) as process:
        (folder / "got.ts").write_bytes(process.stdout.buffer.read())
    sent_frames, got = (frame_sums(folder / name) for name in ("sent.ts", "got.ts"))
    assert len(set(got) & set(sent_frames)) >= 55
    streams = call("ffprobe", "-v", "quiet", "-of", "json", "-show_streams", folder / "got.ts")
    assert {each["codec_type"] for each in json.loads(streams)["streams"]} == {"video", "audio"}


def frame_sums(path):
    lines = call("ffmpeg", "-v", "quiet", "-i", path, "-an", "-f", "framemd5", "-").splitlines()
    return [line.split()[-1] for line in lines if not line.startswith("#")]
