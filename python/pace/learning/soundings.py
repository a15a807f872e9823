"""Gathers the pilots behind an estimate, for its paths and its maps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..filter_design.patterns import PilotPatterns
from ..layouts.layout import Layout, layout_like
from ..layouts.ports import Ports
from ..sensing.pilots import PilotBlock, Pilots
from ..sensing.sounding import Sounding
from .report import Report

# Rows times carriers times links. A map of so many takes about a gigabyte.
MOST_CELLS = 1 << 25
# A row or a carrier is disturbed if its noise is this many times the usual.
_DISTURBED = 3.0
# A single pilot is, if it misses the estimate by this many times its row's and carrier's noise.
_OUTLIER = 30.0
# Symbols in single precision have about this much noise.
_ROUNDING = 1e-13
# The delays that hold this much of the strongest one's power mark out where the channel lies.
_NOTABLE = 1e-3
_STEPS = ("gain_steps", "phase_steps", "timing_steps", "new_channels")


@dataclass(frozen=True)
class Recorded:
    """An estimate and its input, each with all of its axes."""

    ports: Ports
    symbols: Array
    channel: Array
    noise: Array
    frame_starts: Sequence[int]
    report: Report
    link_shape: tuple[int, ...]
    cp_len: float
    sample_rate: float | None


def pattern_rows(ports: Ports, frame_starts: Sequence[int], count: int) -> Array:
    """Each symbol's row in `ports.values`."""
    starts = np.union1d(frame_starts, [0]).astype(int)
    positions = np.arange(count) - np.repeat(starts, np.diff(starts, append=count))
    first, period = ports.n_sync_words, ports.values.shape[1] - ports.n_sync_words
    return np.where(positions < first, positions, first + (positions - first) % period)


def chosen_rows(recorded: Recorded, rows: Any) -> slice:
    antennas, count = recorded.symbols.shape[:2]
    try:
        chosen = range(count)[slice(None) if rows is None else rows]
    except (TypeError, ValueError, IndexError):
        chosen = range(0)
    if not isinstance(chosen, range) or not chosen or chosen.step != 1:
        raise checks.refusal("rows", rows, f"give a slice(first, end) of the {count} symbols")
    carriers = recorded.ports.layouts[0].carriers[recorded.ports.active]
    most = MOST_CELLS // ((np.ptp(carriers) + 1) * antennas * len(recorded.ports.layouts))
    if len(chosen) > most:
        raise checks.refusal("rows", rows, f"take at most {most} at once, as rows=slice(0, {most})")
    return slice(chosen.start, chosen.stop)


def sounding_of(recorded: Recorded, rows: slice) -> Sounding:
    """Ports that only despreading tells apart have no pilots of their own, and so give none."""
    ports, report, model = recorded.ports, recorded.report, recorded.ports.layouts[0]
    ascending = np.argsort(model.carriers)
    bins = ascending[ports.active[ascending]]
    pattern = pattern_rows(ports, recorded.frame_starts, recorded.symbols.shape[1])[rows]
    # NR's phase term is the transmitter's, and no part of the channel.
    cycles = model._slots.row_cycles if model._slots else ()
    turns = np.exp(-2j * np.pi * np.resize(cycles or 0, ports.values.shape[1]))[pattern, None]
    channel = recorded.channel[:, :, rows]
    live = np.flatnonzero(channel.any(axis=(1, 2, 3)))
    virtual = _virtual_ports(ports)
    found = [
        list(_raw_blocks(recorded, each.layout, live, rows.start, pattern))
        for each in virtual
        if live.size and not each.is_despread
    ]
    pilots = residuals = None
    unmixing = np.zeros((*channel.shape[:2], live.size, len(virtual)), complex)
    if len(found) == len(virtual) and all(found):
        noise = _usual_noise([block for port in found for block in port])
        pairs = [[_weighted(block, noise, turns) for block in port] for port in found]
        pilots, residuals = (
            Pilots.of([[pair[side] for pair in port] for port in pairs]) for side in (0, 1)
        )
        mix = np.array([each.weights[: channel.shape[1]] for each in virtual]).T
        unmixing[live, :, np.arange(live.size)] = np.sqrt(noise)[:, None, None] * mix
    powers, delays = report.get("profile_powers", np.ones(1)), report.get("profile_delays_samples")
    notable = [0.0] if delays is None else delays[powers >= _NOTABLE * powers.max()]
    events, rate = report.get("events", {}), recorded.sample_rate or math.nan
    starts = [at - rows.start for at in recorded.frame_starts if rows.start < at < rows.stop]
    return Sounding(
        channel[..., bins] * turns.astype(np.complex64),
        model.carriers[bins],
        model.fft_len,
        pilots,
        residuals,
        unmixing,
        (min(notable), max(notable)),
        report.get("cfo_cycles_per_symbol", 0.0),
        report.get("drift_samples_per_symbol", 0.0),
        any(map(events.get, _STEPS)) or bool(starts),
        starts,
        recorded.link_shape,
        (model.fft_len + recorded.cp_len) / rate,
        1 / rate,
    )


@dataclass(frozen=True)
class _VirtualPort:
    """A sum of ports that has pilots of its own. `weights` are its part in each port."""

    layout: Layout
    weights: Array
    is_despread: bool = False


def _virtual_ports(ports: Ports) -> list[_VirtualPort]:
    model, found = ports.layouts[0], []
    for pilots, active, weights, is_despread in ports.native.virtual_ports():
        values = pilots.reshape(ports.data.shape)
        layout = layout_like(model, ports.n_sync_words, values, ports.data & active, active)
        found.append(_VirtualPort(layout, weights, is_despread))
    return found or [_VirtualPort(model, np.ones(1))]


@dataclass(frozen=True)
class _RawBlock:
    """The last three are `(antennas, rows, carriers)`, before dividing by the pilots."""

    rows: Array
    carriers: Array
    sent: Array
    predicted: Array
    missed: Array
    noise: Array


def _raw_blocks(
    recorded: Recorded, layout: Layout, antennas: Array, first: int, pattern: Array
) -> Iterator[_RawBlock]:
    values = recorded.ports.values
    patterns = PilotPatterns.of(layout)
    own = layout.rows_at(pattern)
    for number, each in enumerate(patterns.patterns):
        rows = np.flatnonzero(np.asarray(patterns.of_row)[own] == number)
        cells = antennas[:, None, None], first + rows[:, None], each.bins
        predicted: Any = sum(
            recorded.channel[:, index][cells].astype(complex)
            * sent[np.ix_(pattern[rows], each.bins)]
            for index, sent in enumerate(values)
        )
        with np.errstate(invalid="ignore"):
            missed = recorded.symbols[cells] - predicted
        # A gap has no signal, whatever the estimate has made of it.
        is_lost = ~np.isfinite(missed) | (recorded.symbols[cells] == 0) | (predicted == 0)
        if rows.size and (is_used := is_lost.mean(axis=(0, 2)) < 0.5).any():
            kept = np.ix_(antennas >= 0, is_used, is_lost[:, is_used].mean(axis=(0, 1)) < 0.5)
            sent = layout.pilot_values[np.ix_(own[rows], each.bins)][kept[1][0], kept[2][0]]
            arrays = predicted, np.where(is_lost, 0, missed), recorded.noise[cells].astype(float)
            carriers = layout.carriers[each.bins][kept[2].ravel()]
            yield _RawBlock(rows[is_used], carriers, sent, *(array[kept] for array in arrays))


def _usual_noise(blocks: list[_RawBlock]) -> Array:
    """Each antenna's."""
    noise = np.hstack([each.noise.reshape(len(each.noise), -1) for each in blocks])
    power = np.max([np.mean(np.abs(each.predicted) ** 2, axis=(1, 2)) for each in blocks], axis=0)
    return np.maximum(np.median(noise, axis=1), _ROUNDING * power)


def _weighted(raw: _RawBlock, usual: Array, turns: Array) -> tuple[PilotBlock, PilotBlock]:
    """The pilots, and what the estimate misses of them."""
    usual = usual[:, None, None]
    noise, missed = np.max(raw.noise / usual, axis=0), np.abs(raw.missed) ** 2 / usual
    by_row, by_carrier = (
        np.where(level > _DISTURBED, level, 1)
        for level in (np.median(noise, axis=1), np.median(noise, axis=0))
    )
    expected = np.outer(by_row, by_carrier) * max(np.median(missed), 1)
    left = np.where(missed > _OUTLIER * expected, 0, raw.missed)
    scale = turns[raw.rows] / raw.sent / np.sqrt(usual)
    weights = 1 / by_row, np.abs(raw.sent[0]).astype(float) ** 2 / by_carrier
    block = PilotBlock(raw.rows, raw.carriers, (raw.predicted + left) * scale, *weights)
    return block, replace(block, values=left * scale)
