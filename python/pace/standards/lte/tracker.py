"""Turns samples into a cell's symbols, following its carrier and its clock."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...checks import Array
from ...dsp.sample_reader import SampleReader
from ...receiver.budget import Budget
from ...receiver.finder import Hint
from . import sync_signals
from .cell import Cell
from .clock_fit import fit_line
from .confirm import SEARCH_SUBFRAMES
from .lock import Lock
from .pilots import FEWEST_PRB, Pilots, captured_bandwidths, ports_on_air, usable_prb
from .schedule import Schedule, surely_sent
from .search import CellSearch
from .taps import Taps, delay_of, leading_silence
from .timing import SUBFRAMES, SYMBOL_S, Demodulator, Timing

# In frames. The loops are slow, as the estimator follows steady drift better than jitter.
_CLOCK_MEMORY, _CARRIER_MEMORY, _RECENTRING = 100, 30, 200
# More would cost time, and follow the clock and the carrier no better than is needed.
_TRACKED_PRB = 25
# A greater change of delay in one frame is a jump, which says nothing of the clock.
_LARGEST_PULL_S = 0.23e-6


@dataclass(frozen=True)
class Stretch:
    """Up to a frame of symbols, as `(antennas, subframes, symbols, fft_len)`."""

    symbols: Array
    timing: Timing
    unsent: Array  # `(subframes, 4)`: the layout's pilot symbols that this frame lacks
    follows_break: bool


class _Held(NamedTuple):
    """A stretch that waits until the next shows that the cell is still there."""

    stretch: Stretch
    strengths: Array
    variance: Array


def _while_present(held: list[_Held]) -> list[Stretch]:
    # Zeros would pass for subframes that have no pilots.
    if not (held := list(takewhile(lambda each: each.stretch.symbols.any(), held))):
        return []
    stretches, *evidence = zip(*held, strict=True)
    strengths, variance = (np.concatenate(each)[::-1] for each in evidence)
    count = strengths.size - leading_silence(strengths, variance)
    return [
        replace(each, symbols=each.symbols[:, :left], unsent=each.unsent[:left])
        for each, left in zip(stretches, range(count, 0, -SUBFRAMES), strict=False)
    ]


class Tracker:
    """Every stretch starts at the same subframe, so the pilot pattern runs on across breaks.

    Attributes:
        ports: each one's pilots.
        first: the timing of the first stretch.
        lost_s: once the stretches have ended, when the cell was lost; infinite if it never was.
    """

    def __init__(
        self, reader: SampleReader, sample_rate: float, cell: Cell, budget: Budget
    ) -> None:
        """The budget is for finding the cell again."""
        self._budget = budget
        self.cell, self._reader, self._demodulator = cell, reader, Demodulator(sample_rate)
        self.fft_len, self.lost_s = self._demodulator.fft_len, math.inf
        self.is_captured = bool(captured_bandwidths(sample_rate, cell.timing.offset_hz))
        timing, n_prb = self._bandwidth(cell.timing)
        self._all = self._pilots(min(n_prb, _TRACKED_PRB))
        self.first, self.fitted_subframes = self._fitted(timing, self._all.n_prb)
        symbols = self._read(self.first, self.fitted_subframes)
        pilots = self._pilots(n_prb, self._opening(self._all, symbols, self.first)[1].ever_sent())
        ports = [pilots.of_port(port) for port in range(4)]
        self.ports = ports[
            : cell.mib.ports if cell.mib else ports_on_air(ports, symbols, self.first)
        ]

    def stretches(self, patience_s: float = math.inf) -> Iterator[Stretch]:
        """Until the stream ends, or the cell has been lost for so long."""
        return self._stretches(self.first, patience_s)

    def resumed(self, reader: SampleReader, cell: Cell) -> Iterator[Stretch]:
        """In another stream, if that has the same cell in as wide a band."""
        if not self._is_own(cell):
            return
        self._reader = reader
        timing, n_prb = self._bandwidth(cell.timing)
        if n_prb >= self.ports[0].n_prb:
            yield from self._stretches(self._in_step(timing), math.inf)

    def _is_own(self, cell: Cell) -> bool:
        own = self.cell.cell_id, self.cell.duplex, self.cell.timing.prefix
        return own == (cell.cell_id, cell.duplex, cell.timing.prefix)

    def _stretches(self, timing: Timing, patience_s: float) -> Iterator[Stretch]:
        while True:
            lost, last = yield from self._follow(timing)
            if not lost:
                break
            hint = Hint(lost.seen_offset_hz, lost.clock_ppm)
            # Half a frame on, so that it cannot come back to the frame that failed.
            start_s = lost.later(SUBFRAMES // 2).start
            search = CellSearch(
                self._demodulator.sample_rate, self.cell.cell_id, hint, budget=self._budget
            )
            cell = search.first(self._reader, start_s, start_s + patience_s)
            if not cell or not self._is_own(cell):
                self.lost_s = start_s
                break
            timing = self._in_step(cell.timing)
        yield from last

    def _in_step(self, timing: Timing) -> Timing:
        timing, _ = self._fitted(timing, self._all.n_prb)
        return timing.later((self.first.subframe - timing.subframe) % SUBFRAMES)

    def _follow(
        self, timing: Timing
    ) -> Generator[Stretch, None, tuple[Timing | None, list[Stretch]]]:
        """Returns where it lost the cell, and the last stretches, which may end within a frame."""
        opening = self._read(timing, SEARCH_SUBFRAMES)
        if opening.size == 0:
            return None, []
        taps, schedule = self._opening(self._all, opening, timing)
        lock, held, prefix = Lock(taps), list[_Held](), timing.prefix
        period, delay, is_first = timing.period, 0.0, True
        for frames in count(self.fitted_subframes // SUBFRAMES + 1):
            self._reader.release(self._sample_before(timing))
            self._budget.earn(SUBFRAMES * timing.period, self._demodulator.sample_rate)
            symbols = self._read(timing, SUBFRAMES, lock.window_delay(delay, prefix))
            if (subframes := symbols.shape[1]) == 0:
                break
            taps, paths = Taps(self._all.read(symbols, timing), self._all.carriers), lock.paths()
            usual = self.ports[0].sent[timing.numbers(subframes)]
            taps.keep(sent := schedule.sent(taps.of_symbols(paths), timing) & usual)
            mean = taps.mean_delays(paths, prefix.delay_lag).sum()
            error = float(delay_of(mean, prefix.delay_lag)) - prefix.mean_delay_s - delay
            is_clear = lock.update(taps, paths, abs(mean), subframes / SUBFRAMES)
            has_jumped = abs(error) > prefix.length_s / 2 or self._has_slipped(
                symbols, timing, delay
            )
            if is_clear and has_jumped:
                # The frame before may hold the jump.
                return timing, []
            if not lock.doubt:
                yield from (each.stretch for each in held)
                held.clear()
            stretch = Stretch(symbols, timing, usual & ~sent, is_first)
            held.append(_Held(stretch, taps.of_subframes(paths), taps.variance))
            if lock.is_lost():
                return timing, _while_present(held)
            is_first = False
            if subframes < SUBFRAMES:
                break

            # These gains make it a least-squares line through the delays so far.
            n, error = min(frames, _CLOCK_MEMORY), error * is_clear
            limited = float(np.clip(error, -_LARGEST_PULL_S, _LARGEST_PULL_S))
            period += limited * 6 / (n * (n + 1)) / SUBFRAMES
            delay += error * 2 * (2 * n - 1) / (n * (n + 1)) - (pull := delay / _RECENTRING)
            offset_hz = taps.carrier_offset_hz(paths, timing) * is_clear
            timing = replace(
                timing.later(SUBFRAMES),
                period=period + pull / SUBFRAMES,
                offset_hz=timing.offset_hz + offset_hz / min(frames, _CARRIER_MEMORY),
            )
        return None, _while_present(held)

    def _has_slipped(self, symbols: Array, timing: Timing, lateness: float) -> bool:
        """Whether the primary signal is elsewhere. Pilots miss a slip of a sixth of a symbol."""
        place = sync_signals.places(self.cell.duplex, timing.prefix)[0]
        subframe, symbol = divmod(place, timing.prefix.symbols)
        rows = symbols[:, timing.numbers(symbols.shape[1]) % 5 == subframe, symbol]
        primary = sync_signals.primary(self.cell.cell_id % sync_signals.SECTORS)
        channel = rows[..., sync_signals.CARRIERS + self.fft_len // 2] * primary.conj()
        power = np.sum(np.abs(fft.ifft(channel, 128)) ** 2, axis=(0, 1))
        distance = np.abs(
            (np.arange(power.size) / power.size - lateness / SYMBOL_S + 0.5) % 1 - 0.5
        )
        is_near = distance < max(0.1, timing.prefix.length_s / SYMBOL_S)
        return bool(power[~is_near].max() > max(3 * power[is_near].max(), 8 * np.median(power)))

    def _pilots(self, n_prb: int, sent: Array | None = None) -> Pilots:
        return Pilots(self.cell.cell_id, self.cell.timing.prefix, n_prb, sent)

    def _opening(self, pilots: Pilots, symbols: Array, timing: Timing) -> tuple[Taps, Schedule]:
        """What the first frames say. The taps are those of the symbols that were sent."""
        channel = pilots.read(symbols, timing)
        sure, taps = Taps(channel, pilots.carriers), Taps(channel, pilots.carriers)
        sure.keep(surely_sent(self.cell.duplex)[numbers := timing.numbers(symbols.shape[1])])
        strengths = taps.of_symbols(sure.paths())
        schedule = Schedule(self.cell.duplex, strengths, timing)
        taps.keep(schedule.ever_sent()[numbers])
        return taps, schedule

    def _bandwidth(self, timing: Timing) -> tuple[Timing, int]:
        """A closer timing, and the PRB that can be used."""
        timing, subframes = self._fitted(timing, FEWEST_PRB)
        symbols = self._read(timing, subframes)
        sent = self._opening(self._pilots(FEWEST_PRB), symbols, timing)[1].ever_sent()
        captured = captured_bandwidths(self._demodulator.sample_rate, timing.offset_hz)
        widest = self._pilots(max(captured, default=FEWEST_PRB), sent)
        return timing, usable_prb(widest.read(symbols, timing), timing)

    def _sample_before(self, timing: Timing) -> int:
        return math.floor((timing.start - SYMBOL_S) * self._demodulator.sample_rate)

    def _read(self, timing: Timing, subframes: int, delay: float = 0.0) -> Array:
        first, rate = self._sample_before(timing), self._demodulator.sample_rate
        samples = self._reader.read(first, round((subframes * timing.period + 2 * SYMBOL_S) * rate))
        return self._demodulator.subframes(
            samples, timing.counted_from(first / rate), subframes, delay
        )

    def _fitted(self, timing: Timing, n_prb: int) -> tuple[Timing, int]:
        """Without offsets of delay or carrier, and for how many subframes that is known to hold."""
        lag, pilots = timing.prefix.delay_lag, self._pilots(n_prb)
        for _ in range(2):
            if (symbols := self._read(timing, SEARCH_SUBFRAMES)).size == 0:
                return timing, 0
            taps, _ = self._opening(pilots, symbols, timing)
            paths = taps.paths()
            silence = leading_silence(taps.of_subframes(paths)[::-1], taps.variance[::-1])
            means = taps.mean_delays(paths, lag)[: max(taps.variance.size - silence, 1)]
            opening = means[: 2 * SUBFRAMES].sum()
            delays = delay_of(opening, lag) + delay_of(means * opening.conj(), lag)
            weights = (np.abs(means) / (np.abs(means).max() or 1)) ** 2 + 1e-6
            line = fit_line(delays - timing.prefix.mean_delay_s, weights, _LARGEST_PULL_S)
            timing = replace(
                timing,
                start=timing.start + line.at_zero,
                period=timing.period + line.slope,
                offset_hz=timing.offset_hz + taps.carrier_offset_hz(paths, timing),
            ).later(line.part.start)
        return timing, len(line.part)
