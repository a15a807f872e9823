"""The adaptive estimator against real time, learning included."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import layouts
from ..blocks.adaptive_estimator import adaptive_estimator
from ..checks import Array
from ..filter_design.statistics import delay_ramps
from ..layouts.layout import Layout
from ..simulation.fading_paths import PROFILES
from ..simulation.impairments import reception
from ..simulation.paths import complex_gaussian
from ..standards.dvbt.parameters import SAMPLE_RATE_8_MHZ
from .flowgraph import LARGE_BUFFER_BYTES, run_seconds

_SIGNAL_SECONDS = 10
_NOISE_AMPLITUDE = 0.1


@dataclass(frozen=True)
class LiveSignal:
    """A stream that repeats without a seam after `loop` symbols."""

    label: str
    make_layout: Callable[[], Layout]
    sample_rate: float
    symbol_rate: float
    profile: str
    doppler_hz: float
    loop: int
    levels: int = 0  # on each axis of the data's points, if there are data

    @property
    def points(self) -> Array | None:
        if not self.levels:
            return None
        axis = np.arange(1 - self.levels, self.levels, 2) * (1.5 / (self.levels**2 - 1)) ** 0.5
        return (axis[:, None] + 1j * axis).ravel()

    def symbols(
        self, *ports: Layout, impairments: tuple[str, ...] = (), seed: int = 0, count: int = 0
    ) -> Array:
        """What one antenna receives in the first `count` symbols, or in the whole loop."""
        random, layout, count = np.random.default_rng(seed), ports[0], count or self.loop
        delays, powers = PROFILES[self.profile].scaled(None)
        fastest = max(round(self.doppler_hz / self.symbol_rate * self.loop), 1)
        turns = np.outer(np.arange(count), np.arange(-fastest, fastest + 1)) / self.loop
        spectra = (
            complex_gaussian(random, (len(ports), turns.shape[1], delays.size))
            * (powers / turns.shape[1]) ** 0.5
        )
        ramps = delay_ramps(layout.carriers, delays * self.sample_rate, layout.fft_len)
        signal = np.zeros((count, layout.fft_len), complex)
        for port, spectrum in zip(ports, spectra, strict=True):
            sent = port.pilot_values[port.rows(count)]
            if self.points is not None:
                sent = sent + port.data[port.rows(count)] * random.choice(self.points, sent.shape)
            signal += np.exp(2j * np.pi * turns) @ spectrum @ ramps.T * sent
        noise = complex_gaussian(random, signal.shape) * _NOISE_AMPLITUDE
        return reception(layout, count, impairments, 0).symbols(signal, noise)


SIGNALS = {
    "lte": LiveSignal(
        "LTE 20 MHz, EVA 70 Hz", lambda: layouts.lte(100, 0), 30.72e6, 14e3, "EVA", 70, 1960
    ),
    "dvbt": LiveSignal(
        "DVB-T 8k, ETU 10 Hz",
        lambda: layouts.dvbt("8k"),
        SAMPLE_RATE_8_MHZ,
        SAMPLE_RATE_8_MHZ / 8448,
        "ETU",
        10,
        544,
    ),
}
WITH_DATA = {
    "lte_data": LiveSignal(
        "LTE 10 MHz, EVA 70 Hz, with 64-QAM",
        lambda: layouts.lte(50, 0),
        15.36e6,
        14e3,
        "EVA",
        70,
        1960,
        8,
    )
}


def measure(signal: LiveSignal) -> dict[str, float]:
    """Times real time, over a long stream and over its first second, when it learns most."""
    layout = signal.make_layout()
    symbols = signal.symbols(layout)
    items = LARGE_BUFFER_BYTES // symbols[0].nbytes
    speeds = {}
    for key, seconds in (("first_second_real_time", 1), ("real_time", _SIGNAL_SECONDS)):
        count = round(seconds * signal.symbol_rate)
        runs = [
            run_seconds(
                symbols,
                count,
                adaptive_estimator(layout, constellation=signal.points),
                buffer_items=items,
            )
            for _ in range(2)
        ]
        speeds[key] = seconds / min(runs)
    return speeds
