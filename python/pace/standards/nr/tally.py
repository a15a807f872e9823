"""The figures of a cell, from the blocks that have been read."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...checks import Array
from ...diagnostics import Diagnostic, as_fields
from ...receiver.centring import BAND_CUT
from ...receiver.figures import Report, decibels
from ...sensing.delay_spread import mean_delay_and_spread
from .listening import Block, Carrier
from .structure import CARRIERS, HALF_FRAME_S, LONGEST_PERIOD_S

_HALF_FRAMES = 2048
# Blocks that are further from their due times have lost samples between them, or a wrong rate.
_MOST_PPM = 500
# Noise alone seems to have an SNR of about -25 dB.
_DEAD_SNR_DB = -18.0
# Below this, one path can seem to have a delay spread of 100 ns.
_LEAST_CLEAR_SNR_DB = 5.0
_WEAK = Diagnostic("weak_signal", "The cell is weak, so its delay spread is only rough.")
_MISTIMED = Diagnostic(
    "wrong_sample_rate",
    "The blocks do not come when their frame numbers say; check the sample rate, and whether "
    "samples were lost or repeated.",
)


@dataclass
class _Beam:
    latest: Block
    means: Array  # each antenna's power, noise, expected error and squared delay spread
    count: int = 1


def block_fields(block: Block) -> dict[str, Any]:
    """Those that differ from block to block. The figures are the best antenna's."""
    best = (block.power / block.noise).argmax()
    power, noise, error = decibels(
        [block.power[best], block.noise[best], block.error[best]]
    ).tolist()
    return {
        "time_s": block.time_s,
        "beam": block.beam,
        "frame_number": block.mib.frame_number,
        "half_frame": block.mib.half_frame,
        "cfo_hz": block.offset_hz,
        "pilot_power_dbfs": power,
        "snr_db": power - noise,
        "expected_nmse_db": error - power,
    }


class Tally:
    """Means are over about the last `memory` blocks of each beam.

    Attributes:
        latest: the cell's last block.
    """

    def __init__(self, rate: float, carrier: Carrier, found: Block, memory: float) -> None:
        self._rate, self.carrier, self.latest, self._memory = rate, carrier, found, memory
        self._beams: dict[int, _Beam] = {}
        self._others: dict[tuple[int, int], Block] = {}
        self._offset_hz = self._weight = self._late_s = 0.0
        self._half_frames = self._period = self._timed = self._mistimed = self.count = 0

    def add(self, blocks: list[Block]) -> list[Block]:
        """Returns those of its own cell."""
        self.add_others(blocks)
        own = [each for each in blocks if each.cell_id == self.latest.cell_id]
        if own:
            spreads = mean_delay_and_spread(np.vstack([each.channel for each in own]))[1]
            spreads_s = spreads.reshape(len(own), -1) / CARRIERS / self.carrier.spacing_hz
            for each, spread_s in zip(own, spreads_s, strict=True):
                self._add_own(each, np.array([each.power, each.noise, each.error, spread_s**2]))
        return own

    def _add_own(self, block: Block, figures: Array) -> None:
        self.latest = block
        self.count += 1
        if beam := self._beams.get(block.beam):
            self._time(beam.latest, block)
            beam.latest, beam.count = block, beam.count + 1
            beam.means += (figures - beam.means) / min(beam.count, self._memory)
        else:
            self._beams[block.beam] = _Beam(block, figures)
        weight = float(np.sum(block.power / block.noise))
        self._weight += weight - self._weight / self._memory
        self._offset_hz += (block.offset_hz - self._offset_hz) * weight / self._weight

    def add_others(self, blocks: Iterable[Block]) -> None:
        """It keeps the strongest of each cell on each carrier, or else the latest of that beam."""
        for each in blocks:
            place = round((each.offset_hz - self.carrier.offset_hz) / (2 * each.spacing_hz))
            kept = self._others.get(key := (each.cell_id, place), each)
            is_own = key == (self.latest.cell_id, 0)
            if not is_own and (each.beam == kept.beam or each.power.max() > kept.power.max()):
                self._others[key] = each

    def forget(self, before_s: float) -> None:
        """The beams and cells that have not been heard since."""
        self._beams = {n: each for n, each in self._beams.items() if each.latest.time_s > before_s}
        self._others = {key: each for key, each in self._others.items() if each.time_s > before_s}

    def _time(self, earlier: Block, later: Block) -> None:
        first, last = (2 * each.mib.frame_number + each.mib.half_frame for each in (earlier, later))
        half_frames, passed_s = (last - first) % _HALF_FRAMES, later.time_s - earlier.time_s
        late_s = passed_s - half_frames * HALF_FRAME_S
        if abs(late_s) > 1e-6 * _MOST_PPM * passed_s:
            self._mistimed += 1
            return
        self._timed, self._period = self._timed + 1, math.gcd(self._period, half_frames)
        self._late_s, self._half_frames = self._late_s + late_s, self._half_frames + half_frames

    def report(self) -> Report:
        """Once there is a block. The figures are the strongest beam's, on its best antenna."""
        means = max((each.means for each in self._beams.values()), key=lambda each: each[0].sum())
        snrs_db = decibels(means[0] / means[1])
        best = int(snrs_db.argmax())
        power, _, error, squared_spread = means[:, best]
        snrs_db[snrs_db < _DEAD_SNR_DB] = -math.inf
        period = math.gcd(self._period, round(LONGEST_PERIOD_S / HALF_FRAME_S))
        return {
            "cell_id": self.latest.cell_id,
            "spacing_hz": self.carrier.spacing_hz,
            "iq_swapped": self.carrier.is_swapped,
            "cfo_hz": self._offset_hz,
            "clock_ppm": 1e6 * self._late_s / (self._half_frames * HALF_FRAME_S or math.nan),
            "period_s": period * HALF_FRAME_S if self._period else math.nan,
            "pilot_power_dbfs": float(decibels(power)),
            "snr_db": float(snrs_db[best]),
            "antenna_snr_db": snrs_db.tolist(),
            "expected_nmse_db": float(decibels(error / power)),
            "rms_delay_spread_s": math.sqrt(squared_spread),
            "beams": [
                {
                    "index": index,
                    "power_dbfs": float(decibels(each.means[0, best])),
                    "snr_db": float(decibels(each.means[0, best] / each.means[1, best])),
                    "count": each.count,
                }
                for index, each in sorted(self._beams.items())
            ],
            "other_cells": [
                {
                    "cell_id": each.cell_id,
                    "spacing_hz": each.spacing_hz,
                    "offset_hz": each.offset_hz,
                    "level_db": float(decibels(each.power.max() / means[0].max())),
                }
                for each in sorted(self._others.values(), key=lambda each: -each.power.max())
            ],
            **as_fields(self._warnings(snrs_db)),
        }

    def _warnings(self, snrs_db: Array) -> list[Diagnostic]:
        found = [_WEAK] * bool(snrs_db.max() < _LEAST_CLEAR_SNR_DB)
        if abs(self._offset_hz) + CARRIERS / 2 * self.carrier.spacing_hz > self._rate / 2:
            found.append(BAND_CUT)
        if self._mistimed > self._timed:
            found.append(_MISTIMED)
        if dead := ", ".join(map(str, np.flatnonzero(np.isinf(snrs_db)))):
            sentence = f"Antenna {dead} does not show the cell; check its cable."
            found.append(Diagnostic("dead_antenna", sentence))
        return found
