"""Samples to aligned symbols."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Array
from ..layouts.layout import Layout
from .status import StatusRule
from .sync_spec import sync_spec
from .waveform import Waveform

# Between these, Ctrl-C is heard.
_SAMPLES_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class Demodulated:
    """What `demodulate` gives.

    Attributes:
        symbols: `(rows, fft_len)`, or `(antennas, rows, fft_len)`, in the layout's order of bins.
        frame_starts: the rows at which the pattern restarts, as `estimate` takes them: the first
            of each burst, or of a continuous signal at its start and after each break.
        sample_index: for each row, the sample at which its prefix begins on the earliest path.
        cfo_carriers: for each row, the carrier offset that was taken out.
        report: as `ofdm_demod.status` gives it. If there are no rows, its "warnings" say why.
    """

    symbols: Array = field(repr=False)
    frame_starts: Array = field(repr=False)
    sample_index: Array = field(repr=False)
    cfo_carriers: Array = field(repr=False)
    report: dict[str, Any] = field(default_factory=dict)


class Demodulator:
    """For a stream that comes in parts. Symbols always have an axis for the antennas."""

    def __init__(
        self,
        waveform: Waveform,
        antennas: int = 1,
        max_cfo: float = 8,
        sample_rate: float | None = None,
    ) -> None:
        self._core = _native.WaveformDemodulator(sync_spec(waveform, max_cfo), antennas)
        self._rule = StatusRule(waveform, max_cfo, sample_rate)

    def push(self, samples: Array) -> Demodulated:
        """The symbols that `(antennas, n)` more samples complete."""
        with np.errstate(over="ignore"):
            return _part(*self._core.push(np.ascontiguousarray(samples, np.complex64)))

    def finish(self) -> Demodulated:
        return _part(*self._core.finish())

    def status(self) -> dict[str, Any]:
        return self._rule(self._core.status(), self._core.evidence())

    def summary(self) -> dict[str, Any]:
        """The status, but that a signal which was found and then ended needs no explaining."""
        counts = self._core.status()
        return self._rule(counts, None if counts.symbols else self._core.evidence())


def demodulate(
    layout: Layout | Sequence[Layout],
    samples: ArrayLike,
    cp_len: int | Sequence[int],
    frame_len: int = 0,
    *,
    max_cfo: float = 8,
) -> Demodulated:
    """Finds an OFDM signal in a radio's samples, and gives its symbols, ready for `estimate`.

    It finds the timing, the carrier offset and the clock's error, and cancels DC. The paths lie
    within the prefix in the symbols, which have the scale of `modulate`. All antennas are cut and
    turned alike, so their phases are kept. A burst is whole or left out. A continuous signal
    starts where its pattern does, and again after samples are lost; zeros stand for any sync words
    that were not heard there.

    Args:
        layout: the pilots, or a list with a layout for each of up to 4 ports.
        samples: `(n,)`, or `(antennas, n)` for up to 8 antennas, at the transmitter's rate.
        cp_len, frame_len: as for `modulate`.
        max_cfo: the largest carrier offset to look for, in carriers.
    """
    waveform, given = (
        Waveform.of(layout, cp_len, frame_len),
        checks.numeric_array("samples", samples),
    )
    if given.ndim not in (1, 2):
        raise ValueError(f"samples has shape {given.shape}; give (n,) or (antennas, n)")
    rows = np.atleast_2d(given)
    antennas = waveform.ports.check_antennas(len(rows), "the number of antennas in samples")
    demodulator = Demodulator(waveform, antennas, max_cfo)
    firsts = range(0, rows.shape[1], _SAMPLES_AT_ONCE)
    parts = [demodulator.push(rows[:, at : at + _SAMPLES_AT_ONCE]) for at in firsts]
    found = joined([*parts, demodulator.finish()])
    symbols = found.symbols if given.ndim == 2 else found.symbols[0]
    return replace(found, symbols=symbols, report=demodulator.summary())


def joined(parts: Sequence[Demodulated]) -> Demodulated:
    firsts = np.cumsum([0, *(len(each.sample_index) for each in parts)])
    return Demodulated(
        np.concatenate([each.symbols for each in parts], axis=1),
        np.concatenate([each.frame_starts + at for each, at in zip(parts, firsts, strict=False)]),
        np.concatenate([each.sample_index for each in parts]),
        np.concatenate([each.cfo_carriers for each in parts]),
    )


def _part(symbols: Array, sample_index: Array, cfo: Array, starts_frame: Array) -> Demodulated:
    return Demodulated(symbols.swapaxes(0, 1), np.flatnonzero(starts_frame), sample_index, cfo)
