"""Demodulates and decodes blocks whose cell and place are roughly known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...checks import Array
from . import structure
from .broadcast import Broadcast, Mib, decode
from .channel import TAPS, Fit, delay_ramp
from .search import Candidate
from .spectrum import Band
from .structure import CARRIER_NUMBERS, PREFIX, PSS_SYMBOL, SSS_SYMBOL, SYMBOLS

# So wide a band keeps the ringing of its edges away from the block.
FFT_LEN = 384
_PREFIX_LEN = round(PREFIX * FFT_LEN)
_STRIDE = FFT_LEN + _PREFIX_LEN
_SYMBOL = np.arange(SYMBOLS) - SSS_SYMBOL
_STEPS = np.arange(16) / 16
_STEP_TURNS = np.exp(-2j * np.pi * np.outer(_STEPS, _SYMBOL)).astype(np.complex64)
_TO_DELAYS = delay_ramp(np.arange(-36, 37, 2)).conj().T
_DECODING_ROUNDS, _MOST_ROUNDS = 2, 5
# The standard deviations that are expected of the corrections: cycles a symbol, the PSS's
# amplitude, the clock's error, and carriers.
_SPREADS = np.array([0.1, 0.3, 1e-4, 0.2])
# A round is the last if its corrections would take less than this off the block's squared error,
# in units of a cell's noise.
_SETTLED = 4.0


class Block(NamedTuple):
    """One whose CRC is good. Arrays have a row for each antenna."""

    cell_id: int
    beam: int
    mib: Mib
    spacing_hz: float
    time_s: float  # at which its first prefix begins, on a path of the mean delay
    offset_hz: float
    channel: Array
    power: Array  # these three are of one cell
    noise: Array
    error: Array


class Reader:
    """Refines a batch of candidates in turn with their channels, and keeps those that decode.

    The phase term of TS 38.211 5.4 turns each symbol by an unknown step. So the carrier offset is
    taken only from the leakage between carriers, which that step does not cause.
    """

    def __init__(self, band: Band, spacing_hz: float, candidates: Sequence[Candidate]) -> None:
        self._band, self._spacing_hz = band, spacing_hz
        self._cell_ids = [each.cell_id for each in candidates]
        times_s = np.array([each.time_s for each in candidates])
        # Of the SSS, after its prefix.
        self._start = (times_s - band.first_s) * band.rate + SSS_SYMBOL * _STRIDE + _PREFIX_LEN
        self._pivots = self._start[:, None] + _SYMBOL * _STRIDE + (FFT_LEN - _PREFIX_LEN) / 2
        offsets_hz = np.array([each.offset_hz for each in candidates]) - band.centre_hz
        self._errors = np.zeros((len(candidates), _SPREADS.size))
        self._step, self._boost, self._clock, self._offset = self._errors.T
        self._offset[:], self._boost[:] = offsets_hz / spacing_hz, 2**0.25
        self._broadcasts: dict[int, Broadcast] = {}
        self._read: list[tuple[int, Array]] = []

    def blocks(self) -> list[Block]:
        rows = np.arange(len(self._cell_ids))
        symbols = self._demodulate(rows)
        dmrs_indices, pilots = self._identify(symbols)
        symbols *= _turns(-self._step[:, None] * _SYMBOL)[:, None, :, None]
        is_read, blocks = np.zeros(len(rows), bool), list[Block]()
        for turn in range(_MOST_ROUNDS):
            known = is_read[rows]
            fitted = Fit(symbols, self._boosted(pilots, rows))
            for place in np.flatnonzero(~known):
                row, cell_id = rows[place], self._cell_ids[rows[place]]
                gains = fitted.channel[place].conj() / fitted.noise[place, :, None]
                points = np.sum(symbols[place] * gains[:, None], axis=0)
                is_data = structure.is_data(cell_id)
                if broadcast := decode(points[is_data], cell_id, dmrs_indices[row]):
                    self._broadcasts[row], is_read[row] = broadcast, True
                    pilots[row][is_data] = broadcast.points
            sent = self._boosted(pilots, rows)
            corrections, gain = self._corrections(rows, symbols, sent, fitted)
            is_done = known & ((gain < _SETTLED) | (turn == _MOST_ROUNDS - 1))
            if is_done.any():
                parts = rows[is_done], sent[is_done, 0], fitted.noise[is_done]
                blocks += map(self._block, *parts, *fitted.sharpened(is_done))
            goes_on = ~is_done & (is_read[rows] | (turn + 1 < _DECODING_ROUNDS))
            if not (rows := rows[goes_on]).size:
                break
            self._errors[rows] += corrections[goes_on]
            self._start[rows] += fitted.middle[goes_on] * FFT_LEN / TAPS
            symbols = self._demodulate(rows)
        return blocks

    def cancel(self) -> None:
        """Takes the blocks that were read out of the band, to uncover weaker ones."""
        samples, within = self._band.samples, np.arange(-_PREFIX_LEN, FFT_LEN)
        for row, received in self._read:
            rows = np.array([row])
            places, turns, ramps = (each[0] for each in self._windows(rows, 0, within))
            bins = np.zeros((len(samples), SYMBOLS, FFT_LEN), np.complex64)
            bins[..., CARRIER_NUMBERS] = received * ramps
            rebuilt = fft.ifft(bins, norm="forward")[..., within] * turns
            is_inside = (places >= 0) & (places < samples.shape[-1])
            samples[:, places[is_inside]] -= rebuilt[:, is_inside]

    def _windows(self, rows: Array, advance: float, within: Array) -> tuple[Array, Array, Array]:
        """The symbols' places in the band, and how their samples and their carriers are turned."""
        starts = self._start[rows, None] + _SYMBOL * _STRIDE * (1 + self._clock[rows, None])
        firsts = np.rint(starts - advance).astype(int)
        slopes = self._offset[rows, None] / FFT_LEN
        cycles = slopes * (firsts - self._pivots[rows]) + self._step[rows, None] * _SYMBOL
        turns = _turns(cycles)[..., None] * _turns(slopes * within)[:, None]
        return firsts[..., None] + within, turns, delay_ramp((starts - firsts) * TAPS / FFT_LEN)

    def _demodulate(self, rows: Array) -> Array:
        places, turns, ramps = self._windows(rows, _PREFIX_LEN / 2, np.arange(FFT_LEN))
        bins = fft.fft(
            self._band.samples.take(places, -1, mode="clip") * turns.conj(), norm="forward"
        )
        return np.moveaxis(bins[..., CARRIER_NUMBERS] * ramps.conj(), 0, 1)

    def _identify(self, symbols: Array) -> tuple[list[int], Array]:
        """Sets the steps, and gives the DM-RS indices and pilots, that gather the most in paths."""
        pilots = np.array([structure.pilots(each) for each in self._cell_ids])
        sizes = np.sqrt(np.sum(np.abs(symbols) ** 2, axis=(2, 3), keepdims=True)) + 1e-30
        matched = (symbols / sizes)[:, :, None] * pilots[:, None].conj()
        delays = (matched.reshape(-1, matched.shape[-1]) @ _TO_DELAYS).reshape(*matched.shape[:-1], -1)
        paths = _STEP_TURNS @ delays
        # Squaring the powers favours a few paths over noise at every delay.
        scores = np.sum((paths.real**2 + paths.imag**2) ** 2, axis=(1, -1))
        indices, steps = np.divmod(scores.reshape(len(scores), -1).argmax(axis=1), _STEPS.size)
        self._step[:] = _STEPS[steps]
        return indices.tolist(), pilots[np.arange(len(pilots)), indices]

    def _boosted(self, pilots: Array, rows: Array) -> Array:
        sent = pilots[rows]
        sent[:, PSS_SYMBOL] *= self._boost[rows, None]
        return sent[:, None]

    def _corrections(
        self, rows: Array, symbols: Array, sent: Array, fitted: Fit
    ) -> tuple[Array, Array]:
        """A Gauss-Newton step for each block's errors, and how much squared error it removes."""
        scale = fitted.noise[..., None, None] ** -0.5
        expected = sent * (fitted.channel[..., None, :] * scale)
        bins = np.zeros((*expected.shape[:-1], FFT_LEN), np.complex64)
        bins[..., CARRIER_NUMBERS] = expected * _ADVANCE
        leakage = fft.fft(fft.ifft(bins, overwrite_x=True) * _TIME, overwrite_x=True)
        # A change that all of a carrier's cells share would only pass for the channel.
        weights = np.abs(sent) ** 2
        weights /= weights.sum(axis=-2, keepdims=True) + 1e-9
        shapes = _SHAPES - np.sum(_SHAPES * weights, axis=-2, keepdims=True)
        slopes = np.empty((len(rows), _SPREADS.size, *expected.shape[1:]), np.complex64)
        slopes[:, :-1] = shapes[:, :, None] * expected[:, None]
        slopes[:, 1] /= self._boost[rows, None, None, None]
        slopes[:, -1] = leakage[..., CARRIER_NUMBERS] * _ADVANCE.conj() * (sent != 0)
        parts = slopes.reshape(*slopes.shape[:2], -1).view(np.float32)
        residual = np.ascontiguousarray(symbols * scale - expected).reshape(len(rows), -1)
        pull = (parts @ residual.view(np.float32)[..., None]).astype(float)
        pull[:, 2, 0] -= self._clock[rows] / (2 * _SPREADS[2] ** 2)
        corrections = np.linalg.solve(
            parts @ parts.swapaxes(1, 2) + np.diag(0.5 / _SPREADS**2), pull
        )
        return corrections[..., 0], np.sum(corrections * pull, axis=(1, 2))

    def _block(
        self, row: int, sent: Array, noise: Array, channel: Array, error: Array
    ) -> Block:
        self._read.append((row, sent * channel[:, None]))
        band, broadcast = self._band, self._broadcasts[row]
        delay = -np.angle(np.vdot(channel[:, :-1], channel[:, 1:])) / (2 * np.pi)
        first = self._start[row] + delay * FFT_LEN - SSS_SYMBOL * _STRIDE - _PREFIX_LEN
        ramp = delay_ramp(np.array(-delay * TAPS))
        return Block(
            self._cell_ids[row],
            broadcast.beam,
            broadcast.mib,
            self._spacing_hz,
            float(band.first_s + first / band.rate),
            float(band.centre_hz + self._offset[row] * self._spacing_hz),
            channel * ramp,
            np.mean(np.abs(channel) ** 2, axis=-1) + error,
            noise.astype(float),
            error,
        )


def _turns(cycles: Array) -> Array:
    angles = (2 * np.pi * cycles).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


_ADVANCE = delay_ramp(np.array(PREFIX / 2 * TAPS))
_TIME = (2j * np.pi * (np.arange(FFT_LEN) / FFT_LEN - 0.5)).astype(np.complex64)
# How each cell changes with the step, the boost and the clock.
_SHAPES = np.array(
    np.broadcast_arrays(
        2j * np.pi * _SYMBOL[:, None],
        (np.arange(SYMBOLS) == PSS_SYMBOL)[:, None],
        -2j * np.pi * _SYMBOL[:, None] * (1 + PREFIX) * CARRIER_NUMBERS,
    ),
    np.complex64,
)
