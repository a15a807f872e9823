"""The data that `gr-pace tx --layout` sends, and that `rx --layout` expects."""

import hashlib
import math

import numpy as np
from scipy import fft

from ..checks import Array
from ..standards.gnuradio.constellations import MODULATIONS, points
from ..waveforms.waveform import Waveform

# Data that repeat no sooner than this pass neither for pilots nor for tones.
_LEAST_SYMBOLS = 64
# Of silence after a burst. It outlasts any echo, and shows the receiver its own noise.
_GAP_FFTS = 4
# Of full scale. The peaks between samples, which a radio's filters bring out, lie within 3 dB.
_PEAK = 0.7


class KnownSequence:
    """A cycle of blocks. A block is a burst, or a period of a continuous signal's pattern.

    Point n is number `byte % len(constellation)`, of byte n of SHAKE-128("gr-pace " + modulation).

    Attributes:
        is_data: `(rows, fft_len)`, for a block.
        numbers: `(blocks, rows, fft_len)`, each data cell's point in `constellation`.
        lead: the rows before the first block, which are a continuous signal's sync words.
    """

    def __init__(self, waveform: Waveform, modulation: str) -> None:
        self.waveform, self.modulation, layout = waveform, modulation, waveform.ports.layouts[0]
        constellation = points(MODULATIONS[modulation])
        constellation = constellation / np.sqrt(np.mean(np.abs(constellation) ** 2))
        self.constellation = constellation.astype(np.complex64)
        self.lead = 0 if waveform.frame_len else layout.n_sync_words
        count = waveform.frame_len or len(waveform.rows) - self.lead
        rows = waveform.rows_at(self.lead + np.arange(count))
        self.is_data = layout.data[rows]
        blocks = math.ceil(_LEAST_SYMBOLS / len(rows))
        bins = [waveform.data_bins[row] for row in rows]
        cells = np.repeat(np.arange(len(rows)), [len(each) for each in bins]), np.concatenate(bins)
        stream = hashlib.shake_128(f"gr-pace {modulation}".encode()).digest(blocks * cells[0].size)
        in_order = np.frombuffer(stream, np.uint8) & np.uint8(constellation.size - 1)
        self.numbers = np.zeros((blocks, *self.is_data.shape), np.uint8)
        self.numbers[:, cells[0], cells[1]] = in_order.reshape(blocks, -1)

    def cells(self) -> Array:
        """The points, in the shape of `numbers`, and 0 where there are no data."""
        return self.constellation[self.numbers] * self.is_data

    def transmission(self) -> tuple[Array, Array]:
        """The samples to send first, and a row of them for each block. None clips in a radio."""
        lead = np.zeros((1, self.lead, self.is_data.shape[1]), np.complex64)
        first, blocks = self._samples(lead, 0)[0], self._samples(self.cells(), self.lead)
        gain = _PEAK / max(np.abs(first).max(initial=0), np.abs(blocks).max())
        gap = _GAP_FFTS * self.is_data.shape[1] * bool(self.waveform.frame_len)
        return first * np.float32(gain), np.pad(blocks * np.float32(gain), ((0, 0), (0, gap)))

    def _samples(self, cells: Array, first_position: int) -> Array:
        """As `modulate` makes them, but that needs data, and a sounder may have only pilots."""
        waveform, (blocks, rows, fft_len) = self.waveform, cells.shape
        positions = first_position + np.arange(rows)
        symbols = waveform.centred(cells) + waveform.pilots[waveform.rows_at(positions), 0]
        bodies = fft.ifft(fft.ifftshift(symbols, -1), norm="ortho").reshape(blocks, -1)
        picks = [
            row * fft_len + np.arange(-prefix, fft_len) % fft_len
            for row, prefix in enumerate(waveform.prefixes_at(positions))
        ]
        return bodies[:, np.concatenate([np.zeros(0, int), *picks])]
