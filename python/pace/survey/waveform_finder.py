"""Finds a user's own waveform by running its demodulator on parts of the band."""

import numpy as np

from ..checks import Array
from ..dsp.band import Cutter, shifted
from ..waveforms.demodulation import Demodulator
from ..waveforms.waveform import Waveform
from .band_search import REACH, Hit, Place

# A look holds so many symbols, and so many bursts or periods. A weak signal needs most of them.
_LOOK_SYMBOLS, _LOOK_PATTERNS = 256, 4
# Of the signal's own samples at least, and of the input's at most, which take 64 MiB.
_SHORTEST_LOOK, _LONGEST_LOOK = 1 << 16, 1 << 23
# A continuous signal's power is watched over so many symbols.
_WATCHED_SYMBOLS = 16


def half_width(waveform: Waveform) -> float:
    """From the centre to the edge of the outermost carrier, over the signal's sample rate."""
    ports = waveform.ports
    return (float(np.abs(ports.layouts[0].carriers[ports.active]).max()) + 0.5) / ports.fft_len


class WaveformFinder:
    """A hit's merit is the number of symbols that it gave."""

    def __init__(
        self, waveform: Waveform, input_rate: float, own_rate: float, max_cfo: float
    ) -> None:
        self._max_cfo = max_cfo
        self._waveform, self._input_rate, self.own_rate = waveform, input_rate, own_rate
        self.is_continuous = not waveform.frame_len
        symbol_len = waveform.ports.fft_len + waveform.mean_cp_len
        self.shortest = max(round((waveform.frame_len or _WATCHED_SYMBOLS) * symbol_len), 64)
        pattern = waveform.frame_len or len(waveform.ports.data)
        own = max(max(_LOOK_SYMBOLS, _LOOK_PATTERNS * pattern) * symbol_len, _SHORTEST_LOOK)
        self.stretch = min(round(own * input_rate / own_rate), _LONGEST_LOOK)

    def look(self, samples: Array, places: list[Place]) -> list[Hit]:
        ratio = self._input_rate / self.own_rate
        cutter = None if ratio == 1 else Cutter(samples, ratio)
        hits: list[Hit] = []
        # Symmetric pilots fit their own mirror image, so a swap is believed only if needed.
        for place in sorted(places, key=lambda each: each.is_swapped):
            if any(self._covers(hit, place) for hit in hits):
                continue
            centre = place.captured_hz / self._input_rate
            own = cutter.at(centre) if cutter else shifted(samples, -centre, 0)
            hit = self._hit(own.conj() if place.is_swapped else own, place)
            if hit and not any(self._covers(each, hit.place) for each in hits):
                hits.append(hit)
        return hits

    def _covers(self, hit: Hit, place: Place) -> bool:
        return abs(hit.place.captured_hz - place.captured_hz) <= REACH * self.own_rate

    def _hit(self, samples: Array, place: Place) -> Hit | None:
        trial = Demodulator(self._waveform, 1, self._max_cfo)
        offsets = np.r_[trial.push(samples[None]).cfo_carriers, trial.finish().cfo_carriers]
        if not offsets.size:
            return None
        left_hz = float(np.median(offsets)) / self._waveform.ports.fft_len * self.own_rate
        half_hz = self._input_rate / 2
        centre_hz = (place.centre_hz + left_hz + half_hz) % self._input_rate - half_hz
        return Hit(Place(centre_hz, place.is_swapped), offsets.size)
