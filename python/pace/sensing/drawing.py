"""Pictures of a channel."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..checks import Array
from ..replacing import replacing
from . import maps
from .delay_spread import mean_delay_and_spread
from .sounding import Sounding
from .transforms import notable_stretch

PANELS = [["response", "phase", "points"], ["profile", "map", "map"]]
SIZE_INCHES = 13, 7.4
# A picture has about so many rows, and a map of so many cells takes a second.
_MOST_ROWS, _MOST_CELLS = 2800, 1 << 22
_MOST_POINTS, _MOST_PHASES = 20_000, 8
_PROFILE_RANGE_DB, _MAP_RANGE_DB = 50, 60
# A map is cut to what stands this far above its noise, which noise itself does once in 10^13.
_ABOVE_NOISE_DB = 16
# Of the colours. Less would make a flat channel's last errors look like fading.
_LEAST_SPAN_DB, _MOST_SPAN_DB = 6, 40


class Band(NamedTuple):
    """The ascending carriers in use, and the rate if it is known."""

    carriers: Array
    fft_len: int
    sample_rate: float | None

    def frequencies(self, carriers: Array) -> Array:
        return carriers * (self.sample_rate / self.fft_len / 1e6 if self.sample_rate else 1)

    def delays(self, samples: Array) -> Array:
        return samples * (1e6 / self.sample_rate if self.sample_rate else 1)

    def spread_out(self, rows: Array) -> Array:
        """On every carrier from the first to the last, with 0 on the empty ones."""
        whole = np.zeros((len(rows), np.ptp(self.carriers) + 1), complex)
        whole[:, self.carriers - self.carriers[0]] = rows
        return whole

    @property
    def frequency_label(self) -> str:
        return "Frequency from the signal's centre, MHz" if self.sample_rate else "Carrier"

    @property
    def delay_unit(self) -> str:
        return "µs" if self.sample_rate else "samples"


def most_rows(cells_in_a_row: int) -> int:
    return min(_MOST_ROWS, _MOST_CELLS // cells_in_a_row)


def draw_sounding(sounding: Sounding, points: Array, path: Path | None) -> Any:
    """On a figure that `pyplot.show` shows, unless it is for a file."""
    # Only drawing needs Matplotlib.
    from matplotlib.figure import Figure

    if path is None:
        from matplotlib import pyplot

    figure = (Figure if path else pyplot.figure)(figsize=SIZE_INCHES, constrained_layout=True)
    panels = figure.subplot_mosaic(PANELS)
    rate = 1 / sounding.sample_s if sounding.has_rate else None
    band, channel = Band(sounding.carriers, sounding.fft_len, rate), sounding.channel
    links = channel.reshape(-1, *channel.shape[2:])
    strongest = np.sum(np.abs(links) ** 2, axis=(1, 2), dtype=float).argmax()
    names = [
        ", ".join(
            f"{name} {number}"
            for name, number, count in zip(("antenna", "port"), link, channel.shape, strict=False)
            if count > 1
        )
        for link in np.ndindex(channel.shape[:2])
    ]
    duration = links.shape[1] * (sounding.symbol_s * 1e3 if rate else 1)
    draw_response(
        panels["response"], band, links[strongest], duration, "Time, ms" if rate else "Symbol"
    )
    if names[strongest]:
        panels["response"].set_title(f"Response over time, {names[strongest]}")
    draw_phase(panels["phase"], band, links[:, links.shape[1] // 2], names)
    response = maps.impulse_response(sounding, 4, "hann")
    power_db = _decibels(response.power.mean(axis=0))
    shown = notable_stretch(power_db, _lobe(band, 4), _shown_db(power_db, _PROFILE_RANGE_DB - 10))
    draw_profile(panels["profile"], band, response.delays[shown], power_db[shown], "Delay")
    draw_map(panels["map"], band, maps.delay_doppler(sounding, 2, "hann"))
    draw_points(panels["points"], points)
    if path:
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower() or None)
    return figure


def draw_response(
    axes: Any, band: Band, rows: Array, duration: float, label: str, is_settled: Any = slice(None)
) -> None:
    """The colours' range is that of the settled rows."""
    rows = band.spread_out(rows)
    power_db = np.where(rows != 0, _decibels(np.abs(rows) ** 2), np.nan)
    low, high = _colour_range(power_db[is_settled])
    edges = band.frequencies(band.carriers[[0, -1]] + [-0.5, 0.5])
    _image(axes, power_db, (*edges, 0, duration), low, high, "|H|, dB")
    axes.set(title="Response over time", xlabel=band.frequency_label, ylabel=label)


def draw_phase(axes: Any, band: Band, links: Array, names: list[str]) -> None:
    """Of one row of each link. They lose the same slope, so their differences are true."""
    joined = np.pad(band.spread_out(links), ((0, 0), (0, 1))).reshape(1, -1)
    cycles = mean_delay_and_spread(joined)[0][0] / joined.size * band.carriers
    phases = np.unwrap(np.angle(links * np.exp(2j * np.pi * cycles)))
    if band.carriers.size > 1:
        strongest = phases[np.abs(links).sum(axis=1).argmax()]
        phases -= np.polyfit(band.carriers, strongest, 1)[0] * band.carriers
    for row, phase, name in list(zip(links, phases, names, strict=True))[:_MOST_PHASES]:
        phase -= 2 * np.pi * round(np.median(phase) / (2 * np.pi))
        degrees = np.where(row != 0, np.degrees(phase), np.nan)
        axes.plot(band.frequencies(band.carriers), degrees, label=name)
    low, high = axes.get_ylim()
    axes.set(title="Phase, less its slope", xlabel=band.frequency_label)
    axes.set(ylabel="Degrees", ylim=(low - 10, high + 10))
    axes.grid(alpha=0.3)
    if len(names) > 1:
        axes.legend(fontsize="small")


def draw_profile(axes: Any, band: Band, delays: Array, power_db: Array, label: str) -> None:
    axes.plot(band.delays(delays), power_db)
    axes.set(title="Delay profile", xlabel=f"{label}, {band.delay_unit}", ylabel="Power, dB")
    axes.set_ylim(power_db.max() - _PROFILE_RANGE_DB, power_db.max() + 2)
    axes.grid(alpha=0.3)


def draw_map(axes: Any, band: Band, found: maps.DelayDoppler) -> None:
    power_db, top = _decibels(found.power), float(_decibels(found.power.max()))
    range_db = _shown_db(power_db, _MAP_RANGE_DB - 10)
    rows = notable_stretch(power_db.max(axis=1), 12, range_db)
    columns = notable_stretch(power_db.max(axis=0), _lobe(band, 2), range_db)
    shifts = found.dopplers if found.dopplers_hz is None else found.dopplers_hz
    extent = *_edges(band.delays(found.delays[columns])), *_edges(shifts[rows])
    low = max(top - _MAP_RANGE_DB, min(float(np.median(power_db)), top - _LEAST_SPAN_DB))
    _image(axes, power_db[rows, columns], extent, low, top, "Power, dB", "antialiased")
    unit = "cycles a symbol" if found.dopplers_hz is None else "Hz"
    axes.set(title="Delay and Doppler", xlabel=f"Delay, {band.delay_unit}")
    axes.set_ylabel(f"Doppler shift, {unit}")


def draw_points(axes: Any, points: Array) -> None:
    shown = points[:: points.size // _MOST_POINTS + 1]
    axes.plot(shown.real, shown.imag, ".", markersize=1.5, alpha=0.3, rasterized=True)
    # Cells in a fade are thrown far out.
    reach = 1.6 * np.quantile(np.abs(shown), 0.9) if shown.size else 1
    axes.set(title="Equalized data", xlabel="In-phase", ylabel="Quadrature", aspect="equal")
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.grid(alpha=0.3)


def _image(
    axes: Any,
    values: Array,
    extent: Any,
    low: float,
    high: float,
    label: str,
    blend: str = "nearest",
) -> None:
    axes.grid(False)
    image = axes.imshow(
        values,
        aspect="auto",
        origin="lower",
        interpolation=blend,
        extent=extent,
        vmin=low,
        vmax=high,
    )
    axes.figure.colorbar(image, ax=axes, label=label)


def _decibels(power: Array) -> Array:
    return 10 * np.log10(np.maximum(power, 1e-30, dtype=float))


def _shown_db(power_db: Array, most: float) -> float:
    return float(np.clip(power_db.max() - np.median(power_db) - _ABOVE_NOISE_DB, 3, most))


def _lobe(band: Band, oversampling: int) -> int:
    """Steps of delay that hold a tapered path and its first sidelobes."""
    return 4 * oversampling * band.fft_len // (np.ptp(band.carriers) + 1)


def _edges(centres: Array) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if centres.size > 1 else 0.5
    return centres[0] - half, centres[-1] + half


def _colour_range(power_db: Array) -> tuple[float, float]:
    if np.isnan(power_db).all():
        return 0, _LEAST_SPAN_DB
    low, high = np.nanpercentile(power_db, (1, 99.9))
    margin = max(_LEAST_SPAN_DB - (high - low), 0) / 2
    return max(low - margin, high - _MOST_SPAN_DB), high + margin
