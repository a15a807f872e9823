"""Random rooms in which someone breathes, Wi-Fi frames sent through them, and how to judge rows."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from gnuradio import pace

from reference import decibels, noise
from wifi_air import ht, legacy, with_fcs

RATE, BREATH_HZ = 20e6, 0.3
SENDER, NEIGHBOUR = 0x020000000001, 0x0200000000FE
CARRIERS = np.arange(-32, 32)
HERTZ = np.arange(0.1, 2, 0.005)
# A frame and its echoes fit in so many samples.
SLOT = 1024
ACK = bytes.fromhex("d4000000020000000001")


def data_frame(sender):
    return bytes.fromhex(f"08000000 ffffffffffff {sender:012x} ffffffffffff 0000 aaaa0300000088b5")


@cache
def burst(kind, sender):
    frame = data_frame(sender)
    samples = {
        "legacy": lambda: legacy(frame, 24),
        "ht": lambda: ht(with_fcs(frame), 3),
        "ack": lambda: legacy(ACK, 12),
        "damaged": lambda: legacy(frame, 24, length=20),
    }[kind]()
    return np.pad(samples, (32, SLOT - 32 - samples.size))


class Room:
    """A direct path, 12 echoes, and a chest that moves by 2 to 5 mm each way."""

    def __init__(self, random, antennas=1, chains=1):
        spread = random.uniform(15e-9, 100e-9) * RATE
        self.delays = np.r_[0, random.exponential(spread, 12).clip(0, 8), random.uniform(0.3, 2)]
        direct = 10 ** random.uniform(-1, 1)
        powers = np.r_[direct, [1 / 12] * 12, 0] / (1 + direct)
        powers[-1] = 10 ** random.uniform(-2.5, -1.5)
        self.gains = powers**0.5 * np.exp(2j * np.pi * random.random((chains, antennas, 14)))
        wavelength = 3e8 / random.choice([2.437e9, 5.2e9])
        self.swing = 4 * np.pi * random.uniform(2e-3, 5e-3) / wavelength
        self.steering = np.exp(2j * np.pi * random.random(chains))

    def response(self, time_s, cycles, is_steered=False):
        """`(antennas, frequencies)`. A second chain is shifted by 200 ns, or else steered."""
        gains, chains = self.gains.copy(), len(self.gains)
        gains[..., -1] *= np.exp(1j * self.swing * np.sin(2 * np.pi * BREATH_HZ * time_s))
        each = gains @ np.exp(-2j * np.pi * np.outer(self.delays, cycles))
        shifts = np.exp(2j * np.pi * np.outer(4 * np.arange(chains), cycles))
        weights = self.steering[:, None] if is_steered else shifts
        return np.sum(each * weights[:, None], axis=0) / chains**0.5


@dataclass
class Scene:
    """Two senders' frames at random times, each with its own gain, phase and timing."""

    random: np.random.Generator
    antennas: int = 1
    chains: int = 1
    seconds: float = 30
    frames: int = 400
    is_breathing: bool = True

    def __post_init__(self):
        random = self.random
        self.rooms = {
            SENDER: Room(random, self.antennas, self.chains),
            NEIGHBOUR: Room(random, self.antennas),
        }
        self.rooms[NEIGHBOUR].swing = 0
        self.rooms[SENDER].swing *= self.is_breathing
        self.snr_db = random.uniform(20, 35)
        self.ppm = {sender: random.uniform(-20, 20) for sender in self.rooms}

    def bursts(self, speed):
        """Each one's first sample and its samples, with the waits `speed` times as short."""
        random, cycles = self.random, np.fft.fftfreq(SLOT)
        room_for = self.seconds * RATE / speed - (self.frames + 1) * SLOT
        starts = np.sort(random.uniform(0, room_for, self.frames)) + SLOT * np.arange(self.frames)
        for start in starts:
            kind = random.choice(["legacy", "ht", "ack", "damaged"], p=[0.42, 0.42, 0.11, 0.05])
            sender = NEIGHBOUR if kind == "ack" or random.random() < 0.15 else SENDER
            channel = self.rooms[sender].response(start * speed / RATE, cycles, kind == "ht")
            spectrum = np.fft.fft(burst(kind, sender)) * channel
            spectrum *= np.exp(-2j * np.pi * cycles * (start % 1))
            # One crystal sets the clock and the carrier. The clock's drift is small, so linear.
            error, n = self.ppm[sender] * 1e-6, np.arange(SLOT)
            slope = np.fft.ifft(2j * np.pi * cycles * spectrum)
            samples = np.fft.ifft(spectrum) + error * n * slope
            samples *= np.exp(2j * np.pi * (error * 5.2e9 / RATE * n + random.random()))
            yield int(start), samples * 10 ** (random.uniform(-6, 6) / 20)

    def capture(self, speed):
        air = noise(self.random, self.antennas, round(self.seconds * RATE / speed))
        air *= 10 ** (-self.snr_db / 20)
        for start, samples in self.bursts(speed):
            air[:, start : start + SLOT] += samples
        return air


def motion_spectrum(times, channel, tracks):
    """The power at `HERTZ`, either way, of what is left of each track without its mean."""
    power = np.zeros(HERTZ.size)
    rows = np.moveaxis(channel, -2, 0).reshape(len(times), -1)
    for track in np.unique(tracks):
        own = tracks == track
        # An antenna that missed a frame has zeros there.
        is_heard = rows[own] != 0
        changes = (rows[own] - rows[own].sum(0) / is_heard.sum(0).clip(1)) * is_heard
        for sign in (1, -1):
            waves = np.exp(sign * 2j * np.pi * np.outer(HERTZ, times[own]))
            power += np.sum(abs(waves @ changes) ** 2, axis=1)
    return power


def line_db(power, hertz=BREATH_HZ, width=0.05):
    """How far the line stands above the highest other peak, apart from its second harmonic."""
    is_other = (abs(HERTZ - hertz) > width) & (abs(HERTZ - 2 * hertz) > width)
    return decibels(power[abs(HERTZ - hertz) < width / 4].max() / power[is_other].max())


def linear_fit(channel, carriers):
    """The usual cure: a line through the unwrapped phase, and a steady power at each antenna."""
    links = channel.reshape(-1, *channel.shape[-2:])
    phase = np.unwrap(np.angle(links)).mean(axis=0)
    rows = links * np.exp(-1j * np.outer(np.polyfit(carriers, phase.T, 1)[0], carriers))
    # From the first link, as a mean over links would jump whenever one of them wraps.
    rows *= np.exp(-1j * np.unwrap(np.angle(rows[0])).mean(axis=-1))[:, None]
    rows = rows.reshape(len(channel) if channel.ndim > 2 else 1, -1, *channel.shape[-2:])
    sizes = np.linalg.norm(rows, axis=(1, 3), keepdims=True)
    return (rows / np.where(sizes, sizes, 1) * sizes.mean(2, keepdims=True)).reshape(channel.shape)


def unsteadiness_db(channel):
    """The power by which rows differ from their mean, over the rows' power."""
    changes = channel - channel.mean(axis=-2, keepdims=True)
    return decibels(np.sum(abs(changes) ** 2) / np.sum(abs(channel) ** 2))


def measured(scene, speed=1000, **options):
    """The result, and each row's time in the room."""
    result = pace.measure(scene.capture(speed), "wifi", sample_rate=RATE, **options)
    return result, result.segments["time_s"] * speed
