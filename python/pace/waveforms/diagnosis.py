"""Says why samples gave no symbols."""

from collections.abc import Sequence

import numpy as np

from .. import _native
from ..checks import Array
from ..diagnostics import Diagnostic
from .numerology import Numerology, find_numerology
from .sync_spec import sync_spec
from .waveform import Waveform

# In carriers. A wider search would hold up a stream.
_WIDEST_SEARCH = 64
_CLOCK_ERROR = 2e-4
# A symbol's length is measured to about this many samples, and this share of it more. In bursts the
# share is the last figure over their symbols.
_LENGTH_ERROR, _SHARE_ERROR, _BURST_ERROR = 0.6, 2e-3, 0.1
_TRIED_PREFIXES = 32


NO_SIGNAL = Diagnostic(
    "no_signal", "No OFDM signal is heard; check the transmitter, the frequency and the gain."
)
_SWAPPED = Diagnostic(
    "iq_swapped",
    "The signal is there with I and Q swapped; take the samples' conjugate, as the block Complex "
    "Conjugate does.",
)


def diagnose(waveform: Waveform, max_cfo: float, antennas: Sequence[Array]) -> Diagnostic:
    """From the loudest antenna."""
    samples = max(antennas, key=lambda own: np.abs(own).sum(dtype=float), default=np.zeros(0))
    size = waveform.ports.fft_len
    heard = find_numerology(samples, size)
    if heard and abs(heard.fft_len - size) > _CLOCK_ERROR * size:
        return Diagnostic(
            "wrong_fft_len",
            f"An OFDM signal is heard with an FFT length of {heard.fft_len}, not {size}, and a "
            f"prefix of about {heard.cp_len:.0f}; give its layout, or the transmitter's sample "
            "rate.",
        )
    # A few short bursts may be too little to show a numerology.
    if heard or waveform.frame_len:
        if _offsets(waveform, max_cfo, samples.conj()).size:
            return _SWAPPED
        reach = min(_WIDEST_SEARCH, size / 2)
        offsets = _offsets(waveform, reach, samples) if heard and reach > max_cfo else np.zeros(0)
        if offsets.size and abs(offset := float(np.median(offsets))) > max_cfo:
            return Diagnostic(
                "large_offset",
                f"The signal is {offset:+.1f} carriers off, beyond max_cfo; tune closer to it, "
                "or raise max_cfo.",
            )
    return _mismatch(waveform, max_cfo, samples, heard) if heard else NO_SIGNAL


def _offsets(waveform: Waveform, max_cfo: float, samples: Array) -> Array:
    """Those of the symbols that are found in these samples."""
    demodulator = _native.WaveformDemodulator(sync_spec(waveform, max_cfo), 1)
    return np.r_[demodulator.push(samples[None])[2], demodulator.finish()[2]]


def _mismatch(waveform: Waveform, max_cfo: float, samples: Array, heard: Numerology) -> Diagnostic:
    size, told = waveform.ports.fft_len, waveform.mean_cp_len
    # A burst's few symbols show their rate only roughly.
    error = _LENGTH_ERROR + size * (
        _BURST_ERROR / waveform.frame_len if waveform.frame_len else _SHARE_ERROR
    )
    given = waveform.cp_len
    changes = np.arange(1 - given.min(), waveform.longest_prefix - given.max() + 1)
    misses = np.abs(told + changes - heard.cp_len)
    for nearest in np.argsort(misses)[: min(np.count_nonzero(misses <= error), _TRIED_PREFIXES)]:
        other = waveform.with_longer_prefixes(changes[nearest])
        if changes[nearest] and _offsets(other, max_cfo, samples).size:
            if np.ptp(waveform.prefixes):
                return Diagnostic(
                    "wrong_cp_len",
                    f"An OFDM signal is heard whose prefixes are about {abs(changes[nearest])} "
                    f"samples {'longer' if changes[nearest] > 0 else 'shorter'}; correct cp_len.",
                )
            return _wrong_prefix(f"{other.mean_cp_len:.0f}", told)
    if abs(heard.cp_len - told) > error:
        return _wrong_prefix(f"about {heard.cp_len:.0f}", told)
    framing = "frame_len" if waveform.frame_len else "that it is continuous"
    return Diagnostic(
        "wrong_pilots",
        "An OFDM signal with this FFT length and prefix is heard, but its pilots do not match; "
        f"check the layout's carriers and values, and {framing}.",
    )


def _wrong_prefix(heard: str, told: float) -> Diagnostic:
    return Diagnostic(
        "wrong_cp_len",
        f"An OFDM signal is heard with a prefix of {heard} samples, not {told:.4g}; give that "
        "as cp_len.",
    )
