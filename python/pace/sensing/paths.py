"""Lists a channel's paths and its dense scatter, with their standard deviations."""

from typing import Any

import numpy as np

from ..checks import Array
from .autofocus import focused_search
from .pilots import Pilots
from .scatter import Scatter
from .separation import Distinct, separated
from .sounding import Sounding

_REAL = ("delay", "doppler", "power", "power_db", "delay_std", "doppler_std", "power_std")
_SPREADS = ("delay_spread", "doppler_spread")
_WITH_UNITS = {
    "delay_s": "delay",
    "delay_std_s": "delay_std",
    "delay_spread_s": "delay_spread",
    "doppler_hz": "doppler",
    "doppler_std_hz": "doppler_std",
    "doppler_spread_hz": "doppler_spread",
}


def find_paths(sounding: Sounding) -> Array:
    """Records in the order of their delays."""
    fields: list[tuple[Any, ...]] = [(name, float) for name in (*_REAL, *_SPREADS)]
    fields += [(name, float) for name in _WITH_UNITS if sounding.has_rate]
    fields += [("gain", complex, sounding.link_shape), ("gain_std", float, sounding.link_shape)]
    fields += [("dense", bool)]
    if (pilots := sounding.pilots) is None:
        return np.zeros(0, fields).view(np.recarray)
    region = sounding.region(pilots)
    found, common_std = focused_search(sounding, pilots, region)
    groups, scatter = separated(found, region)

    parts = [np.zeros(len(scatter), fields)]
    if scatter:
        _describe_scatter(parts[0], scatter, found.model.drift or 0, pilots, sounding)
    for group in (each for each in groups if each.is_path.any()):
        _describe_paths(own := np.zeros(len(group.model), fields), group, pilots, sounding)
        parts.append(own[group.is_path])
    records = np.concatenate(parts).view(np.recarray)
    is_seen = np.array([pilots.band.count, pilots.time.count]) > 1
    common_std = np.where(is_seen, common_std * sounding.cell(pilots), np.inf)
    for name, common in zip(("delay_std", "doppler_std"), common_std, strict=True):
        records[name] = np.hypot(records[name], common)
    records["power_db"] = 10 * np.log10(records["power"])
    for name, plain in _WITH_UNITS.items() if sounding.has_rate else ():
        scale = sounding.sample_s if name.endswith("_s") else 1 / sounding.symbol_s
        records[name] = records[plain] * scale
    return records[np.argsort(records["delay"])]


def _describe_paths(records: Array, group: Distinct, pilots: Pilots, sounding: Sounding) -> None:
    """Delays and gains are those of row 0, and the gains' phase is that of carrier 0."""
    model, count, cell = group.model, len(group.model), sounding.cell(pilots)
    start, centre = (each.scaled(0) * (each.count > 1) for each in (pilots.time, pilots.band))
    # Each row of these says how a path's delay, or its Doppler shift, follows from the parameters.
    to_delay, to_doppler = (np.eye(count, len(model.slope), at) for at in (0, count))
    to_delay[:, 2 * count :], to_doppler[:, 2 * count :] = start, -centre
    parameters = np.r_[model.positions.T.ravel(), [] if model.drift is None else model.drift]
    to_phase = 2 * np.pi * (start * np.eye(count, len(model.slope), count) - centre * to_delay)
    covariance = model.covariance()

    def variance(slopes: Array) -> Array:
        return np.sum((slopes @ covariance) * slopes.conj(), axis=-1).real * group.backgrounds

    records["delay"], records["doppler"] = cell[:, None] * ([to_delay, to_doppler] @ parameters)
    records["delay_std"] = cell[0] * np.sqrt(variance(to_delay))
    records["doppler_std"] = cell[1] * np.sqrt(variance(to_doppler))

    gains = np.einsum("abcv,vcp->abp", sounding.unmixing, model.gains)
    slopes = np.einsum("abcv,vcpx->abpx", sounding.unmixing, model.gain_slopes)
    alone = np.einsum("abcv,vpp->abp", np.abs(sounding.unmixing) ** 2, model.inverse_grams).real
    alone = alone * group.backgrounds
    errors = alone + variance(slopes + 1j * gains[..., None] * to_phase)
    shape = count, *sounding.link_shape
    records["gain"] = np.moveaxis(gains * np.exp(1j * to_phase @ parameters), 2, 0).reshape(shape)
    records["gain_std"] = np.moveaxis(np.sqrt(errors), 2, 0).reshape(shape)
    records["power"], links = np.mean(np.abs(gains) ** 2, axis=(0, 1)), gains[..., 0].size
    power_slopes = 2 * np.sum(gains.conj()[..., None] * slopes, axis=(0, 1)).real
    power_errors = 2 * np.sum(np.abs(gains) ** 2 * alone, axis=(0, 1)) + variance(power_slopes)
    records["power_std"] = np.sqrt(power_errors) / links


def _describe_scatter(
    records: Array, scatter: list[Scatter], drift: float, pilots: Pilots, sounding: Sounding
) -> None:
    cell = sounding.cell(pilots)
    shift = drift * np.array([pilots.time.scaled(0), -pilots.band.scaled(0)])
    positions = np.array([each.position + shift for each in scatter]) * cell
    spreads = np.array([each.spread for each in scatter]) * cell
    independent = np.sqrt([each.cells * pilots.links for each in scatter])
    records["delay"], records["doppler"] = positions.T
    records["delay_spread"], records["doppler_spread"] = spreads.T
    records["delay_std"], records["doppler_std"] = np.maximum(spreads, cell / 4).T / independent
    # The pilots are in units of each antenna's noise.
    seen = sum(np.sum(np.abs(each.values) ** 2, axis=(1, 2)) for each in pilots.blocks())
    scales = np.sum(np.abs(sounding.unmixing) ** 2, axis=(0, 1, 3)) * pilots.antennas
    unit = np.average(scales / np.prod(sounding.unmixing.shape[:2]), weights=seen)
    records["power"] = [each.power * unit for each in scatter]
    records["power_std"] = records["power"] / independent
    records["gain"], records["gain_std"], records["dense"] = np.nan, np.nan, True
