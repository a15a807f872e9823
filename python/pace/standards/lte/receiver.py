"""Estimates the channel of a cell that is being followed, and reads its MIB."""

import math
from typing import Any, NamedTuple

import numpy as np

from ... import _native
from ...checks import Array
from ...diagnostics import Diagnostic
from ...layouts.ports import Ports
from ...learning.report import FINDINGS, Report
from ...learning.spec import array_spec
from ...receiver.centring import BAND_CUT
from ...receiver.figures import decibels
from .broadcast import BroadcastReader, Mib
from .timing import SUBFRAME_S, SUBFRAMES, SYMBOL_S
from .tracker import Stretch, Tracker

# While no MIB has come, so many frames are tried out of each so many, as trying is slow.
_MIB_TRIES, _MIB_PERIOD = 16, 100

# Below this, noise on a TDD cell's few pilots can pass for hundreds of hertz of Doppler.
_LEAST_CLEAR_SNR_DB = 0.0
_WEAK = Diagnostic(
    "weak_signal", "The cell is weak, so its Doppler and delay spread are only rough."
)
_NO_MIB = Diagnostic(
    "no_mib", "No MIB could be decoded, so nothing but the pilots vouches for this cell."
)


class Learned(NamedTuple):
    """The estimator's figures at the end of a stretch."""

    figures: dict[str, float]  # port 0's, in seconds and hertz
    port_snrs_db: Array
    antenna_snrs_db: Array


class Receiver:
    """For every antenna and port."""

    def __init__(self, tracker: Tracker, antennas: int) -> None:
        self._ports, cell, first = tracker.ports, tracker.cell, tracker.first.subframe % SUBFRAMES
        self._tracker = tracker
        self.layouts = [port.layout(tracker.fft_len, first) for port in self._ports]
        spec = array_spec(Ports.of(self.layouts), antennas, 0, 0, None)
        self._estimator = _native.AdaptiveStream(spec)
        self._broadcast = BroadcastReader(cell.cell_id, cell.timing.prefix)
        self.mib, self._frames = cell.mib, 0

    def pilots_sent(self, stretch: Stretch) -> Array:
        """`(antennas, rows, fft_len)` for an estimator, with NaN for pilots that were not sent."""
        symbols = stretch.symbols
        if stretch.unsent.any():
            symbols = symbols.copy()
            for port in self._ports:
                port.blank(symbols, stretch.unsent)
        return symbols.reshape(len(symbols), -1, symbols.shape[-1])

    def estimate(self, stretch: Stretch) -> tuple[Array, Learned | None, Mib | None]:
        """`(antennas, ports, rows, fft_len)`, what it has learned from them, and any MIB."""
        channel = self._estimator.estimate(self.pilots_sent(stretch))
        learned = self._figures(report, stretch) if (report := self._estimator.report()) else None
        if stretch.follows_break or self._frames % _MIB_PERIOD == 0:
            self._broadcast.restart()
        if not self.mib and self._frames % _MIB_PERIOD < _MIB_TRIES:
            by_subframe = channel.reshape(*channel.shape[:2], *stretch.symbols.shape[1:])
            self.mib = self._broadcast.read(stretch.symbols, by_subframe, stretch.timing)
        self._frames += 1
        return channel, learned, self.mib

    def findings(self) -> dict[str, Any]:
        """What the estimator has screened out, and its own warnings."""
        report = self._estimator.report()
        return {key: report[key] for key in FINDINGS if key in report}

    def facts(self) -> dict[str, Any]:
        """Of the cell."""
        cell = self._tracker.cell
        return {
            "cell_id": cell.cell_id,
            "duplex": cell.duplex,
            "prefix": cell.timing.prefix.name,
            "n_prb": self._ports[0].n_prb,
            "ports": len(self._ports),
            "iq_swapped": cell.timing.is_mirrored,
        }

    def _figures(self, report: Report, stretch: Stretch) -> Learned:
        sample_s, prefix = SYMBOL_S / self._tracker.fft_len, self._tracker.first.prefix
        doppler_hz = report["doppler_cycles_per_symbol"] * prefix.symbols / SUBFRAME_S
        ports, antennas = (
            np.array(report.get(f"{link}_snr_db", [report["snr_db"]]))
            for link in ("port", "antenna")
        )
        figures = {
            "snr_db": float(ports[0]),
            "pilot_power_dbfs": self._pilot_power_dbfs(stretch, ports[0]),
            "expected_nmse_db": report.get("port_expected_nmse_db", [report["expected_nmse_db"]])[
                0
            ],
            "rms_delay_spread_s": report["rms_delay_spread_samples"] * sample_s,
            "doppler_hz": doppler_hz,
        }
        return Learned(figures, ports, antennas)

    def _pilot_power_dbfs(self, stretch: Stretch, snr_db: float) -> float:
        """What one carrier with a pilot of port 0 adds to the samples' power, without noise."""
        pilots, timing = self._ports[0], stretch.timing
        is_sent = pilots.sent[timing.numbers(len(stretch.unsent))] & ~stretch.unsent
        if not is_sent.any():
            return math.nan
        powers = np.abs(pilots.read(stretch.symbols, timing)[:, is_sent]).astype(float) ** 2
        return float(decibels(powers.mean() / self._tracker.fft_len / (1 + 10 ** (-snr_db / 10))))

    def warnings(self, snr_db: float) -> list[Diagnostic]:
        """To go with figures that have this SNR."""
        found, ports = [], len(self._ports)
        if snr_db < _LEAST_CLEAR_SNR_DB:
            found.append(_WEAK)
        if not self._tracker.is_captured:
            found.append(BAND_CUT)
        if not self.mib:
            found.append(_NO_MIB)
        elif self.mib.ports != ports:
            sentence = f"The MIB says {self.mib.ports} ports, but the pilots show {ports}."
            found.append(Diagnostic("ports_disagree", sentence))
        return found
