"""A cell's reference signal, and what it says about the bandwidth and the ports."""

import numpy as np

from ...checks import Array
from ...layouts.layout import Layout, layout_like
from ...layouts.lte_crs import (
    FFT_LEN_OF_BANDWIDTH,
    lte,
    pilot_carriers,
    pilot_symbols,
    pilot_values,
)
from .timing import CARRIER_SPACING_HZ, SUBFRAMES, Prefix, Timing

FEWEST_PRB = min(FFT_LEN_OF_BANDWIDTH)
# Of the sample rate, to each side. Further out, what lies beyond the band folds in as strongly.
_CAPTURED_SHARE = 0.48
_LEAST_EDGE_SIGNIFICANCE = 6.0
_LEAST_EDGE_SHARE = 0.25
# In standard deviations, which chance reaches once in 100,000 cells.
_LEAST_PORT_SIGNIFICANCE = 4.3


class Pilots:
    """One port's. Arrays of them are `(antennas, subframes, 4, pilots)`, and 0 where none is sent.

    Ports 2 and 3 have two pilot symbols in a subframe, each right after one of port 0's.
    """

    def __init__(
        self, cell_id: int, prefix: Prefix, n_prb: int, sent: Array | None = None, port: int = 0
    ) -> None:
        """`sent` marks port 0's `(10, 4)` pilot symbols that the cell sends; by default all."""
        self.n_prb, self.sent = n_prb, np.ones((SUBFRAMES, 4), bool) if sent is None else sent
        self._cell_id, self._prefix, self._port = cell_id, prefix, port
        self._own = slice(None, None, 1 + port // 2)
        self._symbols = pilot_symbols(prefix.name, port)
        self.carriers = pilot_carriers(n_prb, cell_id, port)
        self._inverse = pilot_values(n_prb, cell_id, prefix.name, port).conj()
        self._inverse[~self.sent[:, self._own]] = 0

    def of_port(self, port: int) -> "Pilots":
        return Pilots(self._cell_id, self._prefix, self.n_prb, self.sent, port)

    def read(self, symbols: Array, timing: Timing) -> Array:
        """The channel at each pilot."""
        cells = symbols[:, :, self._symbols[:, None], self.carriers + symbols.shape[-1] // 2]
        return cells * self._inverse[timing.numbers(symbols.shape[1])]

    def layout(self, fft_len: int, first_subframe: int) -> Layout:
        frame = lte(self.n_prb, self._cell_id, self._port, fft_len, self._prefix.name)
        grid = frame.pilot_values.reshape(SUBFRAMES, -1, fft_len).copy()
        grid[:, self._symbols] *= self.sent[:, self._own, None]
        # What follows a subframe's last pilots is another's signal, unless all four were sent.
        ends = np.r_[0, pilot_symbols(self._prefix.name)[:3] + 2, grid.shape[1]]
        is_own = np.arange(grid.shape[1]) < ends[self.sent.sum(axis=1), None]
        data = frame.data.reshape(grid.shape) & is_own[..., None]
        rows = (
            np.roll(each, -first_subframe, axis=0).reshape(-1, fft_len) for each in (grid, data)
        )
        return layout_like(frame, 0, next(rows), next(rows), frame.active)

    def blank(self, symbols: Array, unsent: Array) -> None:
        """Puts NaN on the pilots, in those of port 0's pilot symbols that are marked."""
        subframes, places = np.nonzero(unsent[:, self._own])
        bins = self.carriers[places] + symbols.shape[-1] // 2
        symbols[:, subframes[:, None], self._symbols[places, None], bins] = np.nan


def captured_bandwidths(sample_rate: float, offset_hz: float) -> list[int]:
    """The standard ones, in PRB, that lie wholly within the samples' band."""
    room = (_CAPTURED_SHARE * sample_rate - abs(offset_hz)) / CARRIER_SPACING_HZ
    return [n_prb for n_prb in FFT_LEN_OF_BANDWIDTH if 6 * n_prb <= room]


def usable_prb(channel: Array, timing: Timing) -> int:
    """The widest standard bandwidth with pilots out to both of its edges."""
    products, middle = _likeness(channel, timing), channel.shape[-1] // 2

    def is_clear(edge: Array, inner: Array) -> bool:
        coherence = [abs(part.sum()) / (np.abs(part).sum() + 1e-300) for part in (edge, inner)]
        # Without pilots, this ratio exceeds x with a chance of about exp(-x).
        is_significant = abs(edge.sum()) ** 2 > _LEAST_EDGE_SIGNIFICANCE * np.sum(np.abs(edge) ** 2)
        return is_significant and coherence[0] > _LEAST_EDGE_SHARE * coherence[1]

    for n_prb in reversed([each for each in FFT_LEN_OF_BANDWIDTH if each <= middle]):
        inner, reach = products[..., middle - n_prb : middle + n_prb - 1], max(n_prb // 8, 4)
        if any(is_clear(by[..., :reach], by) and is_clear(by[..., -reach:], by) for by in inner):
            return n_prb
    return FEWEST_PRB


def ports_on_air(ports: list[Pilots], symbols: Array, timing: Timing) -> int:
    """1, 2 or 4, by which of the four ports' pilots turn from one to the next as port 0's do."""
    products = [_likeness(port.read(symbols, timing), timing) for port in ports]
    turns = np.exp(-1j * np.angle(products[0].sum(axis=(1, 2, 3))))
    for count, upper in ((4, np.concatenate(products[2:], axis=2)), (2, products[1])):
        for by, turn in zip(upper, turns, strict=True):
            if (by.sum() * turn).real > _LEAST_PORT_SIGNIFICANCE * np.linalg.norm(by) / 2**0.5:
                return count
    return 1


def _likeness(channel: Array, timing: Timing) -> Array:
    """Each pilot against the last in frequency, and the last in time: `(2, 10, symbols, pairs)`.

    A long echo can cancel the first, and fast fading the second. They are summed over antennas
    and frames, since another cell's pilots repeat as well.
    """
    wide = channel.astype(complex)
    earlier = np.concatenate([np.zeros_like(wide[:, :1]), wide[:, :-1]], axis=1)
    products = np.sum(wide[..., 1:] * np.conj([wide[..., :-1], earlier[..., 1:]]), axis=1)
    sums = np.zeros((SUBFRAMES, len(products), *products.shape[2:]), complex)
    np.add.at(sums, timing.numbers(wide.shape[1]), products.swapaxes(0, 1))
    return sums.swapaxes(0, 1)
