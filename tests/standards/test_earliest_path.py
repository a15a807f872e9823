"""Where the packet receivers say that a packet begins, on random channels."""

import numpy as np
import pytest

import packet_air
import wifi_air
from reference import noise

COUNT, PERIOD, START = 300, 2048, 500


def wifi(random):
    psdu = wifi_air.with_fcs(random.bytes(20))
    bursts = [wifi_air.legacy(psdu, 12), wifi_air.ht(psdu, 0), wifi_air.ht(psdu, 2, True)]
    return bursts, lambda samples: wifi_air.Heard.of(samples).fields


def stock(random):
    def fields(samples):
        return [
            each for each, _ in packet_air.Received.of(samples, ["channel"]).messages["channel"]
        ]

    return packet_air.bursts_of(packet_air.packets(random, 3, 10)), fields


def lateness(random, link, channels, snrs_db):
    """In samples, of each packet that is heard. A channel is delays from 0, and their levels."""
    (bursts, receive), rows = link(random), []
    cycles, fractions = np.fft.fftfreq(PERIOD), random.uniform(-0.5, 0.5, COUNT)
    for number, (delays, levels_db) in enumerate(channels):
        gains = 10 ** (np.array(levels_db) / 20) * np.exp(2j * np.pi * random.random(len(delays)))
        paths = np.exp(-2j * np.pi * np.outer(cycles, START + fractions[number] + delays))
        row = np.fft.ifft(np.fft.fft(bursts[number % 3], PERIOD) * (paths @ gains))
        row *= np.exp(1j * random.uniform(-0.05, 0.05) * np.arange(PERIOD))
        rows.append(row * 10 ** (random.uniform(*snrs_db) / 20) + noise(random, PERIOD))
    numbers, starts = np.divmod([f["sample_index"] for f in receive(np.ravel(rows))], PERIOD)
    assert len(numbers) > 0.9 * COUNT
    return starts - START - fractions[numbers]


@pytest.mark.parametrize("link", [wifi, stock])
def test_a_weak_first_path_is_marked(random, link):
    channels = []
    for lead in random.uniform(3, 14, COUNT):
        later = random.uniform(lead, 15, random.integers(3))
        levels_db = np.r_[random.uniform(-20, 0), 0, random.uniform(-20, -6, later.size)]
        channels.append((np.r_[0, lead, later], levels_db))
    errors = abs(lateness(random, link, channels, (20, 40)))
    assert np.mean(errors < 1.5) > 0.98
    assert np.mean(errors < 0.6) > 0.9


@pytest.mark.parametrize("link", [wifi, stock])
def test_noise_and_sidelobes_do_not_make_it_early(random, link):
    channels = [
        (np.r_[0, random.uniform(3, 15, count)], np.r_[0, random.uniform(-20, 0, count)])
        for count in random.integers(4, size=COUNT)
    ]
    assert abs(lateness(random, link, channels, (0, 50))).max() < 1.5


def test_a_cyclic_shift_passes_for_a_path_and_no_more(random):
    """A second antenna sends each field 200 ns ahead, within the field's own time."""
    frame = random.bytes(50)
    burst = wifi_air.legacy(frame, 12)
    fields = np.split(burst, np.r_[160, 320 : burst.size : 80])
    shifted = np.concatenate([np.r_[each[4:], each[-64:-60]] for each in fields])
    bursts = [burst + gain * shifted for gain in 0.5 * noise(random, 50)]
    heard = wifi_air.Heard.of(wifi_air.on_air(random, bursts, 30))
    assert heard.frames == [frame] * 50
    errors = {each["sample_index"] % (burst.size + 320) - 320 for each in heard.fields}
    assert errors <= {-4, -3, 0}
