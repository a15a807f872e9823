"""Every estimator on the same fading channel, simulated after the FFT."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from ..blocks.grid import Grid
from ..checks import Array, noise_ratio
from ..filter_design.api import design
from ..filter_design.statistics import delay_ramps
from ..layouts.layout import Layout
from .fading_paths import FadingPaths
from .impairments import reception
from .loopback import LEARNING, learning_estimator, qpsk_bit_error_rate, random_qpsk
from .paths import complex_gaussian

LABELS = {
    "linear": "Linear",
    "dft": "DFT window",
    "ml": "ML",
    "pe": "PE",
    "adaptive": "Adaptive",
    "lmmse": "LMMSE, told",
    "data_aided": "Adaptive, with data",
}
# Symbols that are left out of the scores, and that the two-dimensional LMMSE looks back over.
SETTLING, LMMSE_MEMORY = 280, 280


@dataclass(frozen=True)
class Scenario:
    """With `fresh`, the channel is drawn anew for each symbol."""

    layout: Layout
    cp_len: int
    model: FadingPaths
    fresh: bool
    impairments: tuple[str, ...] = ()

    @property
    def symbol_len(self) -> int:
        return self.layout.fft_len + self.cp_len

    def steering(self) -> Array:
        """Each path's response on the bins, which must be in order of carrier."""
        ramps = delay_ramps(self.layout.carriers, self.model.delays, self.layout.fft_len)
        return ramps * self.layout.active[:, None]

    def channel(self, count: int, seed: int) -> Array:
        if self.fresh:
            random = np.random.default_rng([seed, 1])
            gains = (
                complex_gaussian(random, (count, self.model.powers.size)) * self.model.powers**0.5
            )
        else:
            gains = self.model.gains(seed, np.arange(count) * self.symbol_len)
        return (gains @ self.steering().T).astype(np.complex64)


def scores(
    scenario: Scenario, snr_db: float, count: int, seed: int
) -> Iterator[tuple[str, float, float]]:
    """Each estimator's name, its error over the channel's mean power, and its bit error rate."""
    layout, random = scenario.layout, np.random.default_rng(seed)
    channel, rows = scenario.channel(count, seed), layout.rows(count)
    sent, is_data = layout.pilot_values[rows], layout.data[rows]
    sent[is_data] = random_qpsk(random, np.count_nonzero(is_data))
    noise = complex_gaussian(random, sent.shape) * noise_ratio(snr_db) ** 0.5
    radio = reception(layout, count, scenario.impairments, seed)
    symbols = radio.symbols(channel * sent, noise)
    is_scored = radio.is_on & (radio.times >= SETTLING)
    is_data[~is_scored] = False
    # A loud stretch must not outweigh the rest.
    gain = np.abs(radio.factor).max(axis=1, keepdims=True)
    # ML, PE and the DFT window know the SNR, and of the delays only that they are in the prefix.
    for name in LABELS:
        if name in LEARNING:
            (estimate,) = Grid(symbols, layout).through(learning_estimator(name, layout))
        elif name == "lmmse":
            # It is spared the impairments, and so marks what they cost the others.
            estimate = _lmmse(scenario, channel * sent + noise, noise_ratio(snr_db)) * radio.factor
        elif name == "dft":
            estimate = _dft_window(scenario, symbols)
        else:
            estimate = design(layout, scenario.cp_len, snr_db, method=name).estimate(symbols)
        error = np.mean(
            np.abs((estimate - channel * radio.factor) / gain)[is_scored][:, layout.active] ** 2
        )
        matched = symbols[is_data] * estimate[is_data].conj()
        yield name, float(error), qpsk_bit_error_rate(matched, sent[is_data])


def _dft_window(scenario: Scenario, symbols: Array) -> Array:
    """The textbook method: interpolate, keep the prefix's delays, and transform back."""
    layout = scenario.layout
    band = slice(*np.flatnonzero(layout.active)[[0, -1]] + [0, 1])
    filled = Layout.from_grid(layout.pilot_values, np.ones(layout.fft_len, bool))
    taps = np.fft.ifft(design(filled, 0, 0, method="linear").estimate(symbols)[:, band])
    delays = np.fft.fftfreq(taps.shape[1], 1 / layout.fft_len)
    margin = 3 * delays[1]
    estimate = np.zeros_like(symbols)
    estimate[:, band] = np.fft.fft(
        taps * ((delays >= -margin) & (delays <= scenario.cp_len + margin))
    )
    return estimate


def _lmmse(scenario: Scenario, symbols: Array, noise: float) -> Array:
    """The best causal estimator for the true delays, powers, Doppler spectrum and noise."""
    layout, steering = scenario.layout, scenario.steering() * scenario.model.powers**0.5
    values = layout.pilot_values[layout.rows(len(symbols))]
    paths = steering.shape[1]
    # Each symbol's pilots reduce, with no loss, to as many numbers as there are paths.
    loadings, seen = {}, {}
    for time in np.flatnonzero(values.any(axis=1)).tolist():
        is_pilot = values[time] != 0
        weights = np.abs(values[time, is_pilot])
        basis, loadings[time] = np.linalg.qr(steering[is_pilot] * weights[:, None])
        seen[time] = (symbols[time, is_pilot] / values[time, is_pilot] * weights) @ basis.conj()

    doppler = scenario.model.doppler * scenario.symbol_len
    solved: dict[int, Array] = {}
    gains = np.zeros((len(symbols), paths), complex)
    for now in range(SETTLING, len(symbols)):
        times = [time for time in range(now - LMMSE_MEMORY + 1, now + 1) if time in seen]
        times = times[-1:] if scenario.fresh else times
        # The standards' pilot positions repeat within 28 symbols.
        if now % 28 not in solved:
            stacked = np.vstack([loadings[time] for time in times])
            ages = np.concatenate([np.full(len(loadings[time]), now - time) for time in times])
            covariance = (
                stacked
                @ stacked.conj().T
                * special.j0(2 * np.pi * doppler * (ages[:, None] - ages))
            )
            covariance[np.diag_indices_from(covariance)] += noise + 1e-9
            cross = stacked * special.j0(2 * np.pi * doppler * ages)[:, None]
            solved[now % 28] = linalg.solve(covariance, cross, assume_a="pos").conj().T
        gains[now] = solved[now % 28] @ np.concatenate([seen[time] for time in times])
    return gains @ steering.T
