"""Draws a channel over time, from any number of estimates in constant memory."""

from pathlib import Path

import numpy as np
from scipy import fft

from ..checks import Array
from ..sensing.delay_spread import mean_delay_and_spread
from . import files
from .figures import decibels
from .results import Batch, Survey

_MOST_ROWS = 600
_OVERSAMPLING = 8
_RANGE_DB = 45
_SHOWN_DB = 28
# The start-up is taken to last so many rows, but no more than this share of them.
_START_UP_ROWS, _MOST_START_UP = 300, 0.3
# Of the colours. Less would make a flat channel's last errors look like fading.
_LEAST_SPAN_DB, _MOST_SPAN_DB = 6, 40


class ChannelPlot:
    """Keeps evenly spaced rows, and thins them as more come."""

    def __init__(self, survey: Survey, row_name: str) -> None:
        self._survey, self._row_name = survey, row_name
        self._kept: list[tuple[int, Array]] = []  # with its age, in rows since a break
        self._stride, self._seen, self._began = 1, 0, 0

    def add(self, batch: Batch) -> None:
        antennas = [batch.estimates, *(ports[0] for ports in batch.other_antennas)]
        for number in range(len(batch.estimates)):
            if self._seen in batch.segments:
                self._began = self._seen
            if self._seen % self._stride == 0:
                rows = np.array([each[number] for each in antennas])
                self._kept.append((self._seen - self._began, rows))
            self._seen += 1
            if len(self._kept) > _MOST_ROWS:
                self._kept, self._stride = self._kept[::2], 2 * self._stride

    def save(self, path: Path, title: str, antenna: int) -> None:
        layout, rate, row_rate = (
            self._survey.layout,
            self._survey.sample_rate,
            self._survey.row_rate,
        )
        ascending = np.argsort(layout.carriers)
        carriers, active = layout.carriers[ascending], layout.active[ascending]
        estimates = np.array([rows[antenna, ascending] for _, rows in self._kept], complex)
        ages = np.array([age for age, _ in self._kept])
        # An estimator's first rows are rough. Every packet is a start, so all of those count.
        is_settled = ages >= min(np.quantile(ages, _MOST_START_UP), _START_UP_ROWS)
        first, last = np.flatnonzero(active)[[0, -1]]
        band = estimates[:, first : last + 1]
        power_db = np.where(band != 0, decibels(np.abs(band) ** 2), np.nan)
        edges = (carriers[[first, last]] + [-0.5, 0.5]) * (
            rate / layout.fft_len / 1e6 if rate else 1
        )
        end = len(band) * self._stride * (1e3 / row_rate if row_rate else 1)
        delays, profile_db = _delay_profile(estimates[is_settled], active)

        with files.figure(path, 12, 4.6) as figure:
            response, profile = figure.subplots(1, 2)
            figure.suptitle(title)
            low, high = _colour_range(power_db[is_settled])
            response.grid(False)
            image = response.imshow(
                power_db,
                aspect="auto",
                origin="lower",
                interpolation="nearest",
                extent=(*edges, 0, end),
                vmin=low,
                vmax=high,
            )
            response.set(
                title="Response over time",
                xlabel="Frequency from the signal's centre, MHz" if rate else "Carrier",
                ylabel="Time, ms" if row_rate else self._row_name.capitalize(),
            )
            figure.colorbar(image, ax=response, label="|H|, dB")
            profile.plot(delays * (1e6 / rate if rate else 1), profile_db)
            profile.set(
                title="Delay profile",
                xlabel=f"Delay from the mean, {'µs' if rate else 'samples'}",
                ylabel="Power, dB",
                ylim=(-_RANGE_DB, 2),
            )


def _colour_range(power_db: Array) -> tuple[float, float]:
    if np.isnan(power_db).all():
        return 0, _LEAST_SPAN_DB
    low, high = np.nanpercentile(power_db, (1, 99.9))
    margin = max(_LEAST_SPAN_DB - (high - low), 0) / 2
    return max(low - margin, high - _MOST_SPAN_DB), high + margin


def _delay_profile(estimates: Array, active: Array) -> tuple[Array, Array]:
    """Delays in samples, each estimate about its own mean as timing moves, and power in dB."""
    fft_len, used = active.size, np.flatnonzero(active)
    span, size = np.arange(used[0], used[-1] + 1), _OVERSAMPLING * fft_len
    taper, power = np.hanning(span.size + 2)[1:-1], np.full(size, 1e-300)
    for row, mean in zip(estimates, mean_delay_and_spread(estimates)[0], strict=True):
        centred = row[used] * np.exp(2j * np.pi * used * mean / fft_len)
        # A hole at DC would spread over all delays.
        power += np.abs(fft.ifft(np.interp(span, used, centred) * taper, size)) ** 2
    power_db = decibels(fft.fftshift(power) / power.max())
    delays = (np.arange(size) - size // 2) / _OVERSAMPLING
    strong = delays[power_db > -_SHOWN_DB]
    margin = np.ptp(strong) / 4 + 2
    shown = (delays > strong[0] - margin) & (delays < strong[-1] + margin)
    return delays[shown], power_db[shown]
