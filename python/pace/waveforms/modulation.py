"""Points to samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Array
from ..layouts.layout import Layout
from .waveform import Waveform

MAX_GAP = 1 << 24
# Of all ports, which is 8 GiB.
_MOST_SAMPLES = 1 << 30


def modulate(
    layout: Layout | Sequence[Layout],
    points: ArrayLike,
    cp_len: int | Sequence[int],
    frame_len: int = 0,
    gap: int = 0,
) -> Array:
    """The samples of an OFDM signal that carries the points.

    The transform keeps power, so points of unit power give samples of nearly unit power. Scale
    them by about 0.2 for a radio.

    Args:
        layout: the pilots and data carriers, or a list with a layout for each of up to 4 ports.
        points: `(n,)`, or `(ports, n)` for a list. They fill the data cells in the carrier
            allocator's order, and zeros complete the last symbol or burst.
        cp_len: samples in the cyclic prefix: a number, a list with one for each row of the layout,
            or any other list as a cycle.
        frame_len: symbols in a burst, sync words included; 0 for a continuous signal.
        gap: zeros after each burst.

    Returns:
        `(samples,)`, or `(ports, samples)` for a list.
    """
    waveform = Waveform.of(layout, cp_len, frame_len)
    spec, ports = modulator_spec(waveform, gap), len(waveform.ports.layouts)
    given = checks.finite_array("points", points)
    is_listed = not isinstance(layout, Layout)
    if given.ndim == 0 or (is_listed and given.shape[:-1] != (ports,) and given.ndim + ports > 2):
        raise ValueError(
            f"points has shape {given.shape}; give {f'({ports}, n)' if is_listed else '(n,)'}"
        )
    given = given.reshape(ports, -1)
    cells, length = _extent(waveform, given.shape[1], int(gap))
    if length * ports > _MOST_SAMPLES:
        raise ValueError(
            f"points and gap give {length * ports} samples, past the limit of {_MOST_SAMPLES}; "
            "give fewer points, or use ofdm_mod"
        )
    samples = _native.modulate(spec, np.pad(given, ((0, 0), (0, cells - given.shape[1]))), length)
    return samples if is_listed else samples[0]


def modulator_spec(waveform: Waveform, gap: Any) -> _native.ModulatorSpec:
    return waveform.native.modulator_spec(checks.integer("gap", gap, 0, MAX_GAP))


def _extent(waveform: Waveform, points: int, gap: int) -> tuple[int, int]:
    """The data cells and the samples of the whole symbols, or bursts, that hold so many points."""
    words = waveform.ports.n_sync_words
    positions = np.arange(waveform.frame_len or len(waveform.rows))
    cells = np.cumsum(waveform.ports.data.sum(axis=1)[waveform.rows_at(positions)]).tolist()
    samples = np.cumsum(waveform.prefixes_at(positions) + waveform.ports.fft_len).tolist()
    if waveform.frame_len or points == 0:
        bursts = -(-points // cells[-1])
        return bursts * cells[-1], bursts * (samples[-1] + gap)
    # A port with fewer sync words than another may have data among them.
    lead_cells, lead_samples = [0, *cells][words], [0, *samples][words]
    cycles = max(points - lead_cells - 1, 0) // (cells[-1] - lead_cells)
    earlier = cycles * (cells[-1] - lead_cells)
    last = int(np.searchsorted(cells, points - earlier))
    return earlier + cells[last], cycles * (samples[-1] - lead_samples) + samples[last]
