"""A time-domain multipath channel that knows its own response."""

import math
from typing import Any

import numpy as np
from scipy import special

from .. import _native, checks
from ..checks import Array
from ..layouts.carriers import MAX_FFT_LEN
from .paths import ChannelModel, ListedPaths, Paths

_LEAD = _native.MULTIPATH_LEAD
# With 64 taps, this keeps a path's error under -90 dB up to 0.45 of the sample rate.
_KAISER_BETA = 10.0
_SYMBOLS_AT_ONCE = 16


class multipath_channel(_native.MultipathFilter):
    """Passes samples through paths with true fractional delays, and adds white noise.

    Output 0 lines up with the input: a path of delay 0 changes nothing, and tags stay in place.
    Optional output 1 is the true response, a vector of `fft_len` for each OFDM symbol: what a
    receiver that drops the prefix sees. Symbols count from the stream's first sample.

    A fractional delay rings for 32 samples to each side. Keep paths that far inside the prefix
    where interference between symbols must be negligible.

    Args:
        paths: a list of (delay in samples, complex gain), or one of `channel_models`. A listed path
            may have a Doppler shift as a third value, in cycles a symbol: hertz times
            (fft_len + cp_len) / sample rate. Its gain is then that at the stream's first sample.
        fft_len: bins in a symbol.
        cp_len: samples in its cyclic prefix.
        snr_db: the noise power is 10^(-snr_db / 10). That is the SNR of a unit carrier when
            both FFTs are scaled by 1 / sqrt(fft_len).
        seed: the same seed gives the same paths and noise.
        shifted: whether the response has DC at bin `fft_len // 2`.
    """

    def __init__(
        self,
        paths: Any,
        fft_len: int,
        cp_len: int,
        snr_db: float = math.inf,
        seed: int = 0,
        shifted: bool = True,
    ) -> None:
        fft_len = checks.integer("fft_len", fft_len, 1, MAX_FFT_LEN)
        cp_len = checks.integer("cp_len", cp_len, 0, MAX_FFT_LEN)
        seed = checks.integer("seed", seed, 0, 2**53)
        # The block owns the source, so it runs on even if Python lets go of this object.
        self._source = _TapSource(paths, fft_len, cp_len, seed, shifted)
        symbol_len = fft_len + cp_len
        super().__init__(self._source, fft_len, symbol_len, symbol_len + _LEAD, seed)
        self.set_snr_db(snr_db)

    def set_paths(self, paths: Any) -> None:
        """Takes effect within 16 symbols."""
        self._source.set_paths(paths)

    def set_snr_db(self, snr_db: float) -> None:
        """Safe while the block runs."""
        self._set_noise_power(checks.noise_ratio(snr_db))


class _TapSource:
    """Turns a model's paths into filter taps, whenever the block asks for more."""

    def __init__(self, paths: Any, fft_len: int, cp_len: int, seed: int, shifted: bool) -> None:
        self._fft_len = fft_len
        self._symbol_len = fft_len + cp_len
        self._seed = seed
        self._shifted = shifted
        self.set_paths(paths)

    def set_paths(self, paths: Any) -> None:
        model = paths if isinstance(paths, ChannelModel) else ListedPaths(paths)
        if model.longest_delay > self._symbol_len:
            raise ValueError(
                f"paths reach a delay of {model.longest_delay:g} samples; "
                f"keep them within fft_len + cp_len = {self._symbol_len}"
            )
        self._model = model

    def __call__(self, first_symbol: int) -> list[_native.SymbolTaps]:
        return [
            self._taps(self._model.paths(self._seed, symbol, self._symbol_len))
            for symbol in range(first_symbol, first_symbol + _SYMBOLS_AT_ONCE)
        ]

    def _taps(self, paths: Paths) -> _native.SymbolTaps:
        tap_delays, pulses = _pulses(paths.delays)
        first_delay = int(tap_delays.min())

        def taps_for(gains: Array) -> Array:
            taps = np.zeros(tap_delays.max() - first_delay + 1, complex)
            np.add.at(taps, tap_delays - first_delay, pulses * gains[:, None])
            return taps

        start = mean = taps_for(paths.gains)
        end, shifted = np.zeros(0), []
        middle_of_window = 1 - (self._fft_len + 1) / 2 / self._symbol_len
        if paths.end_gains is not None:
            end = taps_for(paths.end_gains)
            mean = start + (end - start) * middle_of_window
        if paths.dopplers is not None:
            cycles = paths.dopplers / self._symbol_len
            start = taps_for(paths.gains * (cycles == 0))
            shifted = [
                _native.ShiftedTaps(tap_delays[n, 0], pulses[n] * paths.gains[n], cycles[n])
                for n in np.flatnonzero(cycles)
            ]
            # What a rotating gain averages to over the FFT's window.
            loss = np.sinc(cycles * self._fft_len) / np.sinc(cycles)
            rotation = np.exp(2j * np.pi * paths.dopplers * middle_of_window)
            mean = taps_for(paths.gains * loss * rotation)
        response = self._response(first_delay, mean)
        return _native.SymbolTaps(first_delay, start, end, shifted, response)

    def _response(self, first_delay: int, taps: Array) -> Array:
        circular = np.zeros(self._fft_len, complex)
        np.add.at(circular, (first_delay + np.arange(taps.size)) % self._fft_len, taps)
        response = np.fft.fft(circular)
        return np.fft.fftshift(response) if self._shifted else response


def _pulses(delays: Array) -> tuple[Array, Array]:
    """For each path, whole delays and the taps there: a sinc under a Kaiser window."""
    whole = np.floor(delays).astype(int)[:, None]
    if not (delays % 1).any():
        return whole, np.ones(whole.shape)
    tap_delays = whole + np.arange(1 - _LEAD, _LEAD + 1)
    distance = tap_delays - delays[:, None]
    window = special.i0(_KAISER_BETA * np.sqrt(1 - (distance / _LEAD) ** 2))
    return tap_delays, np.sinc(distance) * window / special.i0(_KAISER_BETA)
