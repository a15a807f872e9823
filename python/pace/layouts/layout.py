"""Where an OFDM signal has its pilots and data."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, PathName
from ..replacing import write_whole
from . import allocator_args, layout_file
from .carriers import MAX_FFT_LEN, carriers_of_bins, to_bins
from .drawing import draw_cells
from .slots import Slots

MAX_CELLS = 1 << 24


class Layout:
    """The pilots and data carriers of a frame, from the stock carrier allocator's arguments.

    A frame is the sync words and then a period of symbols that repeats. Data carriers, pilot
    carriers and pilot values each cycle by their own length. A flat tuple stands for one set.

    Args:
        fft_len: bins in a symbol.
        occupied_carriers: data carriers of each symbol. DC is 0, and negative numbers are fine.
        pilot_carriers: pilot carriers of each symbol; a set may be empty.
        pilot_symbols: pilot values of each symbol, of any magnitude but 0.
        sync_words: whole symbols that open a frame. Their non-zero bins are pilots.
        shifted: whether DC is at bin `fft_len // 2` rather than 0.

    Attributes:
        period: symbols after which the pattern repeats.
        pilot_values: `(len(sync_words) + period, fft_len)`, 0 where there is no pilot.
        data: the same shape, true where there is data.
        active: `(fft_len,)`, true for the bins to estimate.
        carriers: `(fft_len,)`, the signed carrier number of each bin.

    The arguments are attributes too, in the form that the allocator takes.
    """

    _slots: Slots | None = None

    def __init__(
        self,
        fft_len: int,
        occupied_carriers: Any,
        pilot_carriers: Any,
        pilot_symbols: Any,
        sync_words: Any = (),
        shifted: bool = True,
    ) -> None:
        self.fft_len = checks.integer("fft_len", fft_len, 1, MAX_FFT_LEN)
        if shifted not in (True, False):
            raise checks.refusal("shifted", shifted, "give True or False")
        self.shifted = bool(shifted)
        read_carriers = allocator_args.read_carrier_sets
        self._occupied = read_carriers("occupied_carriers", occupied_carriers, self.fft_len)
        self._pilots = read_carriers("pilot_carriers", pilot_carriers, self.fft_len)
        self._values = allocator_args.read_pilot_symbols(pilot_symbols)
        self._sync_words = allocator_args.read_sync_words(sync_words, self.fft_len)

        self.period = math.lcm(len(self._occupied), len(self._pilots), len(self._values))
        check_size(len(self._sync_words) + self.period, self.fft_len)
        self.pilot_values, self.data = self._fill_grid()
        if not self.pilot_values.any():
            raise ValueError(
                "the layout has no pilots; give pilot_carriers and pilot_symbols, or sync_words"
            )
        self.active: Array = _frozen(self.data.any(axis=0) | (self.pilot_values != 0).any(axis=0))
        self.carriers = _frozen(carriers_of_bins(self.fft_len, self.shifted))

    @classmethod
    def from_grid(cls, pilot_values: ArrayLike, active: ArrayLike | None = None) -> "Layout":
        """A layout from one period, with DC at column `fft_len // 2`.

        Args:
            pilot_values: `(symbols, fft_len)`, 0 where there is no pilot.
            active: `fft_len` booleans, true for the bins to estimate. By default, all from the
                lowest pilot to the highest. Those without a pilot count as data.
        """
        grid = np.atleast_2d(checks.finite_array("pilot_values", pilot_values))
        if grid.ndim != 2:
            raise ValueError(f"pilot_values has shape {grid.shape}; give (symbols, fft_len)")
        check_size(*grid.shape)
        is_pilot = grid != 0
        if not is_pilot.any():
            raise ValueError("pilot_values has no pilots; put each pilot's value in its bin")
        allocator_args.check_pilot_values("pilot_values", grid[is_pilot])
        mask = _active_mask(active, is_pilot.any(axis=0))
        carriers = carriers_of_bins(grid.shape[1], shifted=True)
        layout = cls(
            grid.shape[1],
            [carriers[mask & ~row] for row in is_pilot],
            [carriers[row] for row in is_pilot],
            [values[row] for values, row in zip(grid, is_pilot, strict=True)],
        )
        return with_active(layout, mask)

    def save(self, path: PathName) -> None:
        """Writes a JSON file that a person can edit, for `Layout.load` and `gr-pace --layout`.

        An existing file is replaced only once the new one is complete.
        """
        write_whole(checks.path("path", path), layout_file.encode(self))

    @classmethod
    def load(cls, path: PathName) -> "Layout":
        """The layout that `save` wrote, or that was written by hand in its format.

        Raises:
            ValueError: the file is damaged, too large, or of a later format.
            OSError: it cannot be read.
        """
        source = checks.path("path", path)
        try:
            arguments, active, slots = layout_file.read(source)
            layout = cls(*arguments)
            layout._slots = slots
            return with_active(layout, active)
        except ValueError as error:
            raise ValueError(f"cannot load {source}: {error}") from None

    @property
    def occupied_carriers(self) -> tuple[tuple[int, ...], ...]:
        return _as_tuples(self._occupied)

    @property
    def pilot_carriers(self) -> tuple[tuple[int, ...], ...]:
        return _as_tuples(self._pilots)

    @property
    def pilot_symbols(self) -> tuple[tuple[complex, ...], ...]:
        return _as_tuples(self._values)

    @property
    def sync_words(self) -> tuple[tuple[complex, ...], ...]:
        return _as_tuples(self._sync_words)

    @property
    def n_sync_words(self) -> int:
        return len(self._sync_words)

    def rows(self, count: int) -> Array:
        """The row of `pilot_values` and `data` for each of a frame's first `count` symbols."""
        return self.rows_at(np.arange(count))

    def rows_at(self, positions: Array) -> Array:
        """The row for each of these positions in a frame."""
        in_period = self.n_sync_words + (positions - self.n_sync_words) % self.period
        return np.where(positions < self.n_sync_words, positions, in_period)

    def draw(self, axes: Any = None, symbols: int | None = None, carriers: int = 128) -> Any:
        """Draws the start of a frame with Matplotlib, and returns the axes.

        Args:
            axes: where to draw; by default a new figure.
            symbols: how many to show; by default the sync words and a period, 8 to 28 in all.
            carriers: how many to show, around the middle of those in use.
        """
        if symbols is None:
            symbols = min(max(len(self.pilot_values), 8), 28)
        rows = self.rows(checks.integer("symbols", symbols, 1, MAX_CELLS // self.fft_len))
        distance = np.abs(self.carriers - np.median(self.carriers[self.active]))
        bins = np.argsort(distance)[: checks.integer("carriers", carriers, 1, MAX_FFT_LEN)]
        cells = np.ix_(rows, bins)
        is_pilot = self.pilot_values[cells] != 0
        return draw_cells(axes, self.carriers[bins], is_pilot, self.data[cells], self.active[bins])

    def __repr__(self) -> str:
        return (
            f"<Layout: {np.count_nonzero(self.active)} of {self.fft_len} bins, "
            f"{self.n_sync_words} sync words, period {self.period}>"
        )

    def _fill_grid(self) -> tuple[Array, Array]:
        pilot_values = np.zeros((self.n_sync_words + self.period, self.fft_len), np.complex64)
        data = np.zeros(pilot_values.shape, bool)
        for row, word in enumerate(self._sync_words):
            pilot_values[row] = word
        for symbol in range(self.period):
            carrier_set, value_set = symbol % len(self._pilots), symbol % len(self._values)
            pilots, values = self._pilots[carrier_set], self._values[value_set]
            if pilots.size != values.size:
                raise ValueError(
                    f"pilot_carriers[{carrier_set}] has length {pilots.size} and "
                    f"pilot_symbols[{value_set}] has length {values.size}, but both apply to "
                    f"symbol {symbol}; give one value for each pilot"
                )
            row = self.n_sync_words + symbol
            occupied = self._occupied[symbol % len(self._occupied)]
            pilot_values[row, to_bins(pilots, self.fft_len, self.shifted)] = values
            data[row, to_bins(occupied, self.fft_len, self.shifted)] = True
        return _frozen(pilot_values), _frozen(data & (pilot_values == 0))


def check_layout(layout: object) -> Layout:
    """For functions that take a layout."""
    return checks.instance("layout", layout, Layout, "give a pace.Layout")


def check_fixed_layout(layout: object) -> Layout:
    """For functions that make fixed weights."""
    checked = check_layout(layout)
    if checked._slots and (checked._slots.bundle_blocks or checked._slots.row_cycles):
        raise checks.refusal(
            "layout",
            layout,
            "fixed weights cannot follow its bundle_prb or frequency_hz, so use adaptive_estimator",
        )
    return checked


def with_active(layout: Layout, active: Array) -> Layout:
    """Sets which bins of a newly made layout are estimated."""
    layout.active = _frozen(active)
    return layout


def layout_like(
    model: Layout, n_sync_words: int, values: Array, data: Array, active: Array
) -> Layout:
    """Another layout on the same bins, from rows of pilot values and of data cells."""
    order = np.argsort(model.carriers)
    carriers, periodic = model.carriers[order], values[n_sync_words:, order]
    layout = Layout(
        model.fft_len,
        [carriers[row] for row in data[n_sync_words:, order]],
        [carriers[row != 0] for row in periodic],
        [row[row != 0] for row in periodic],
        values[:n_sync_words],
        model.shifted,
    )
    return with_active(layout, active)


def check_size(symbols: int, fft_len: int) -> None:
    """Refuses a grid that is too large, before it is made."""
    if symbols * fft_len > MAX_CELLS:
        raise ValueError(
            f"the layout repeats after {symbols} symbols of {fft_len} bins, past the limit of "
            f"{MAX_CELLS} cells; shorten the pilot and carrier cycles"
        )


def _active_mask(active: ArrayLike | None, has_pilot: Array) -> Array:
    if active is None:
        return np.logical_or.accumulate(has_pilot) & np.logical_or.accumulate(has_pilot[::-1])[::-1]
    mask = checks.numeric_array("active", active)
    if mask.shape != has_pilot.shape or not np.isin(mask, (0, 1)).all() or not mask.any():
        raise checks.refusal(
            "active", active, f"give {has_pilot.size} booleans, true for each bin to estimate"
        )
    return mask.astype(bool)


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _as_tuples(sets: list[Array]) -> tuple[tuple[Any, ...], ...]:
    return tuple(tuple(values.tolist()) for values in sets)
