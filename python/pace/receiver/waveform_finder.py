"""Finds a user's own waveform by running its demodulator on parts of the band."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from ..checks import Array
from ..dsp.band import Cutter, shifted
from ..waveforms.demodulation import Demodulated, Demodulator, joined
from ..waveforms.waveform import Waveform
from .finder import REACH, Finder, Hit, Place, usual_passes

# A look holds so many symbols, and so many bursts or periods. A weak signal needs most of them.
_LOOK_SYMBOLS, _LOOK_PATTERNS = 256, 4
# Of the signal's own samples at least, and of the input's at most, which take 64 MiB.
_SHORTEST_LOOK, _LONGEST_LOOK = 1 << 16, 1 << 23
# A continuous signal's power is watched over so many symbols.
_WATCHED_SYMBOLS = 16
# Rivals are tried so many steps to each side. The step and the reach of each, which overlap, are
# shares of the signal's own sample rate.
_RIVAL_STEPS, _RIVAL_STEP, _RIVAL_REACH = 4, 1 / 4, 3 / 16
# A swap or another place needs this much more merit. Half the pilots' signs, or a shift past the
# reach, cost more than that.
_CLEARLY_BETTER = 1.25
# The work of cutting a sample out of the band, or of searching one.
_SAMPLE_S = 50e-9


def half_width(waveform: Waveform) -> float:
    """From the centre to the edge of the outermost carrier, over the signal's sample rate."""
    ports = waveform.ports
    return (float(np.abs(ports.layouts[0].carriers[ports.active]).max()) + 0.5) / ports.fft_len


def reach_carriers(waveform: Waveform, max_cfo: float | None) -> float:
    """By default, as far as the band search trusts a receiver to reach."""
    return REACH * waveform.ports.fft_len if max_cfo is None else max_cfo


class WaveformFinder(Finder):
    """A hit's merit is how well its pilots fit a channel of few paths."""

    def __init__(
        self, waveform: Waveform, input_rate: float, own_rate: float, max_cfo: float | None
    ) -> None:
        self._max_cfo = max_cfo
        self._waveform, self._input_rate, self.own_rate = waveform, input_rate, own_rate
        self.is_continuous = not waveform.frame_len
        symbol_len = waveform.ports.fft_len + waveform.mean_cp_len
        self.shortest = max(round((waveform.frame_len or _WATCHED_SYMBOLS) * symbol_len), 64)
        pattern = waveform.frame_len or len(waveform.ports.data)
        own = max(max(_LOOK_SYMBOLS, _LOOK_PATTERNS * pattern) * symbol_len, _SHORTEST_LOOK)
        self.stretch = min(round(own * input_rate / own_rate), _LONGEST_LOOK)
        place_s = _SAMPLE_S * self.stretch * own_rate / input_rate
        self.passes = usual_passes(self._look, self.stretch, _SAMPLE_S * self.stretch, place_s)

    def _look(self, samples: Array, places: list[Place]) -> list[Hit]:
        ratio = self._input_rate / self.own_rate
        cut = Cutter(samples, ratio).at if ratio != 1 else lambda at: shifted(samples, -at, 0)
        trial, reach = partial(self._trial, cut), reach_carriers(self._waveform, self._max_cfo)
        hits: list[Hit] = []
        for place in sorted(places, key=lambda each: each.is_swapped):
            if not self._overlaps(place, hits) and (first := trial(place, reach)):
                best = self._best_rival(trial, first)
                hits += [best] if best and not self._overlaps(best.place, hits) else []
        return hits

    def _best_rival(self, trial: Callable[[Place, float], Hit | None], first: Hit) -> Hit | None:
        """Pilots that repeat also pass, in part, at other offsets and in a mirror."""
        steps, reach = self._rival_steps()
        centres = self._in_band(first.place.captured_hz + steps)
        rivals = [hit for at in centres for each in Place.both(at) if (hit := trial(each, reach))]

        def weighted(hit: Hit) -> float:
            return hit.merit / _CLEARLY_BETTER ** (hit.place.is_swapped + (hit is not first))

        # A stronger neighbour must first rule out its own images.
        signals: list[Hit] = []
        for hit in sorted([first, *rivals], key=weighted, reverse=True):
            # From its own centre, the demodulator sees both edges of the band.
            if not self._overlaps(hit.place, signals) and (centred := trial(hit.place, reach)):
                signals.append(centred)
        return next((each for each in signals if self._overlaps(each.place, [first])), None)

    def _rival_steps(self) -> tuple[Array, float]:
        """In hertz from a hit, and the carriers that each is to reach."""
        fft_len = self._waveform.ports.fft_len
        if self._max_cfo is not None:
            return np.zeros(1), self._max_cfo
        if self._input_rate <= self.own_rate:
            return np.zeros(1), fft_len / 2
        steps = np.arange(-_RIVAL_STEPS, _RIVAL_STEPS + 1) * _RIVAL_STEP * self.own_rate
        return np.unique(self._in_band(steps)), _RIVAL_REACH * fft_len

    def _overlaps(self, place: Place, hits: list[Hit]) -> bool:
        apart_hz = self._in_band(place.captured_hz - np.array([e.place.captured_hz for e in hits]))
        width_hz = 2 * half_width(self._waveform) * self.own_rate
        return bool((np.abs(apart_hz) < width_hz).any())

    def _in_band(self, hertz: Array) -> Array:
        return (hertz + self._input_rate / 2) % self._input_rate - self._input_rate / 2

    def _trial(self, cut: Callable[[float], Array], place: Place, max_cfo: float) -> Hit | None:
        own = cut(place.captured_hz / self._input_rate)[None]
        demodulator = Demodulator(self._waveform, 1, max_cfo)
        found = joined(
            [demodulator.push(own.conj() if place.is_swapped else own), demodulator.finish()]
        )
        if not found.cfo_carriers.size:
            return None
        left_hz = np.median(found.cfo_carriers) / self._waveform.ports.fft_len * self.own_rate
        centre_hz = float(self._in_band(np.array(place.centre_hz + left_hz)))
        return Hit(Place(centre_hz, place.is_swapped), self._merit(found))

    def _merit(self, found: Demodulated) -> float:
        """The 4-norm of each symbol's impulse response, squared, grows as its power gathers."""
        lengths = np.diff([*found.frame_starts, len(found.sample_index)])
        rows = self._waveform.rows_at(np.concatenate([np.arange(each) for each in lengths]))
        responses = fft.ifft(found.symbols[0] * self._waveform.ports.values[:, rows].conj())
        return float(np.linalg.norm(np.abs(responses).astype(float) ** 2, axis=-1).sum())
