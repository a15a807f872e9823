"""From pilots to everything that a design needs to know."""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from ..filter_design.statistics import DelayProfile, delay_ramps
from .drift import FASTEST_DRIFT, rough_drift
from .fading import Speed, find_speed
from .modes import find_modes
from .path_fit import LEAST_NOISE, MAX_PATHS, PathFit
from .path_likelihood import Paths
from .phase import find_common_phase
from .record import Record
from .snapshots import Snapshots, averaged_snapshots, cycle_coherence, symbol_snapshots
from .spectrum import tapered_spectrum

_NOISE_SYMBOLS = 32
_DRIFT_ATTEMPTS = 4
_CLEAR_DRIFT = 3.0  # standard errors
_SMALLEST_SHIFT = 0.02  # cells
# In a slow channel, close paths that have so far moved as one may yet part by this many cells.
_UNSEEN_SPREAD = 0.5


@dataclass(frozen=True)
class Knowledge:
    """What has been learned. Delays and phase are those of the newest symbol."""

    paths: Paths  # powers over the record's own
    widths: Array  # each delay's uncertainty, in samples
    speed: Speed
    drift: float  # samples for each symbol
    phase_wanders: bool
    looks: float  # independent ones at the channel
    amplitude: float  # the record's
    steady: Record  # the record with drift and common phase taken out

    @property
    def noise_ratio(self) -> float:
        return self.paths.noise / self.paths.powers.sum()

    @property
    def is_coherent(self) -> bool:
        """Whether one pilot symbol says enough of the next to filter over time."""
        gaps = np.diff(self.steady.times)[np.diff(self.steady.runs) == 0]
        return gaps.size > 0 and self.speed.correlation(np.arange(gaps.min() + 1)).min() > 0.4

    def profile(self) -> DelayProfile:
        """Each path, spread over three points with the variance of its uncertainty."""
        delays, powers = self.paths.delays, self.paths.powers
        if self.widths.any():
            delays = np.ravel(delays + np.outer([-(3**0.5), 0, 3**0.5], self.widths))
            powers = np.outer([1, 4, 1], powers).ravel()
        return DelayProfile.of_paths(self.steady.fft_len, delays, powers)


class Learner:
    """Learns from ever longer records, each time starting from what it found the last."""

    def __init__(self, cycle: int, follows_motion: bool) -> None:
        """Without `follows_motion`, drift and common phase count as part of the channel."""
        self._cycle, self._follows_motion = cycle, follows_motion
        self._drift = 0.0
        self.forget()

    def forget(self) -> None:
        """All but the clock's drift, which outlasts any change of channel."""
        self._last: Knowledge | None = None

    def stop_drift(self) -> None:
        """Later records come with the drift found so far taken out."""
        self._drift = 0.0
        self._last = self._last and replace(self._last, drift=0.0)

    def learn(
        self, record: Record, unbroken_since: int = 0, hurried: bool = False
    ) -> Knowledge | None:
        """None if the record shows no signal.

        Args:
            record: the pilots.
            unbroken_since: the time of the last jump in the channel.
            hurried: something has changed in the newest symbols, so average less.
        """
        amplitude = record.amplitude()
        age = record.times[-1] - record.times
        record = record.scaled(1 / amplitude)
        start = self._start(record, amplitude)
        speed = self._last.speed if self._last else Speed(20, 10)
        looks = _independent_looks(record, speed)
        if self._follows_motion:
            self._drift = _likelier_drift(record[record.times >= unbroken_since], self._drift)
        raw, drift_error = record, 0.0
        for attempts_left in range(_DRIFT_ATTEMPTS)[::-1]:
            record = raw.delayed(self._drift * age)
            paths, fit = self._profile(record, start, hurried)
            if not (fit and self._follows_motion and record.times[0] >= unbroken_since):
                break
            change, drift_error = self._drift_change(fit, min(looks, len(record)), record.fft_len)
            if abs(change) * age[0] < _SMALLEST_SHIFT * fit.resolution or not attempts_left:
                break
            self._drift += change
            start = replace(paths, delays=paths.delays + change * age.mean())
        if paths.delays.size == 0:
            self._last = None
            return None

        modes = find_modes(record, paths)
        offsets, angles = [0.0], None
        if self._follows_motion:
            phase = find_common_phase(record, modes, paths.noise)
            angles = phase.angles
            offsets = [0.0, phase.rate] if angles is None else [0.0]
        series = modes.series
        if angles is not None:
            series = [
                replace(each, values=each.values * np.exp(-1j * angles[each.rows, None]))
                for each in series
            ]
        speed = find_speed(record, series, paths.noise, offsets, speed if self._last else Speed())
        if angles is not None:
            speed = replace(speed, offset=phase.rate)
        turns = -2 * np.pi * speed.offset * age if angles is None else angles

        looks = _independent_looks(record, speed)
        widths = np.zeros(paths.delays.size)
        if fit:
            unseen = _UNSEEN_SPREAD * fit.resolution / looks**2
            moved = abs(self._drift) * age[0]
            # A drift that has moved the paths by less than a cell may be fading in disguise.
            astray = min(max(drift_error * age[0], (fit.resolution - moved) / looks), moved)
            widths = np.sqrt(fit.delay_errors() ** 2 + unseen**2 + astray**2)
        steady = record.scaled(amplitude * np.exp(-1j * turns))
        self._last = Knowledge(
            paths, widths, speed, self._drift, angles is not None, looks, amplitude, steady
        )
        return self._last

    def _profile(
        self, record: Record, start: Paths | None, hurried: bool
    ) -> tuple[Paths, PathFit | None]:
        averaged = self._averaged(record, start, self._last) if self._last and not hurried else None
        paths, fit = _fit(
            record.fft_len, [averaged] if averaged else symbol_snapshots(record), start
        )
        # Paths that one symbol's pilots cannot tell apart look like noise, yet repeat.
        unexplained = min(paths.noise * _mean_noise_gain(record), 1)
        if not averaged and self._cycle > 1 and 1 - cycle_coherence(record) < 0.3 * unexplained:
            averaged = averaged_snapshots(record, self._cycle, 0.1 / self._cycle, 0)
            if averaged:
                paths, fit = _fit(record.fft_len, [averaged], None)
        return _with_symbol_noise(record, paths) if averaged and paths.delays.size else paths, fit

    def _drift_change(self, fit: PathFit, looks: float, fft_len: int) -> tuple[float, float]:
        """What to add to the drift, and the standard error of the sum."""
        change, error = fit.further_drift()
        error /= looks**0.5
        total = self._drift + change
        is_clear = abs(total) > _CLEAR_DRIFT * error or (self._drift and abs(total) > error)
        return (
            change if is_clear and abs(total) < FASTEST_DRIFT * fft_len else -self._drift
        ), error

    def _start(self, record: Record, amplitude: float) -> Paths | None:
        """The last paths, where they would be by now."""
        last = self._last
        if last is None or not last.widths.any():
            return None
        moved = last.drift * (record.times[-1] - last.steady.times[-1])
        gain = (last.amplitude / amplitude) ** 2
        return Paths(
            last.paths.delays + moved,
            last.paths.powers * gain,
            max(last.paths.noise * gain, LEAST_NOISE),
        )

    def _averaged(self, record: Record, start: Paths | None, last: Knowledge) -> Snapshots | None:
        """Averages, if the channel is still as slow as it was."""
        turns = 2 * np.pi * last.speed.offset * (record.times - record.times[-1])
        if last.speed.offset or last.phase_wanders:
            phase = find_common_phase(
                record, find_modes(record, start or last.paths), last.paths.noise
            )
            if phase.angles is not None:
                turns = phase.angles
            elif last.speed.offset:
                turns = 2 * np.pi * phase.rate * (record.times - record.times[-1])
        speed = last.speed.doppler + last.speed.roughness
        looks = averaged_snapshots(
            record.scaled(np.exp(-1j * turns)), self._cycle, speed, 1 / last.noise_ratio
        )
        kept = np.mean(np.abs(looks.values) ** 2) if looks else 0
        return looks if kept > 0.4 / (1 + last.noise_ratio) else None


def _fit(
    fft_len: int, groups: list[Snapshots], start: Paths | None
) -> tuple[Paths, PathFit | None]:
    """Fitted paths, or failing that a blunt spectrum."""
    blunt = tapered_spectrum(fft_len, groups)
    floor = max(blunt.noise, LEAST_NOISE)
    if blunt.extent < MAX_PATHS:
        fit = PathFit(fft_len, groups, start or Paths(np.zeros(0), np.zeros(0), floor))
        if fit.paths.delays.size and fit.paths.noise < (3 if fit.complete else 1.5) * floor:
            return fit.paths, fit
    return Paths(blunt.delays, blunt.powers, floor), None


def _independent_looks(record: Record, speed: Speed) -> float:
    return 1 + 2 * (speed.doppler + speed.roughness) * np.ptp(record.times)


def _likelier_drift(record: Record, drift: float) -> float:
    """Fading can mimic a rough drift by moving power between paths, but not fit as well."""

    def merit(rate: float) -> float:
        steady = record.delayed(rate * (record.times[-1] - record.times))
        fit = _fit(record.fft_len, symbol_snapshots(steady), None)[1]
        return fit.merit if fit else -np.inf

    rough = rough_drift(record, drift)
    return rough if rough == drift or merit(rough) >= merit(drift) else drift


def _mean_noise_gain(record: Record) -> float:
    return float(np.mean(1 / record.patterns[record.pattern[-1]].powers))


def _with_symbol_noise(record: Record, paths: Paths) -> Paths:
    """Measures noise in single symbols, since averages hide whatever changes quickly."""
    residual = freedom = 0.0
    if paths.delays.size <= MAX_PATHS:
        for pattern, _, values in record[-_NOISE_SYMBOLS:].by_pattern():
            scale = pattern.powers**0.5
            steering = delay_ramps(pattern.carriers, paths.delays, record.fft_len) * scale[:, None]
            strengths, axes = np.linalg.eigh(steering.conj().T @ steering)
            seen = strengths > 1e-9 * strengths[-1]
            inside = (
                (values * scale) @ steering.conj() @ (axes[:, seen].conj() / strengths[seen] ** 0.5)
            )
            residual += np.sum(np.abs(values * scale) ** 2) - np.sum(np.abs(inside) ** 2)
            freedom += len(values) * (pattern.carriers.size - np.count_nonzero(seen))
    noise = max(residual / freedom, LEAST_NOISE) if freedom > 50 else paths.noise
    signal = 1 - noise * _mean_noise_gain(record)
    gain = np.clip(signal / paths.powers.sum(), 0.5, 2)
    return Paths(paths.delays, paths.powers * gain, noise)
