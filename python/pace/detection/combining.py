"""Each layer's symbols, from those of the antennas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native, checks
from ..checks import Array
from ..layouts.ports import Ports


@dataclass(frozen=True, eq=False)
class Detected:
    """What `detect` gives. A cell of which nothing is known is 0, with the variance 1e30.

    Attributes:
        symbols: `(layers, n, fft_len)`, unbiased. Without a list of layouts, `(n, fft_len)`.
            A batch's axis comes first.
        variance: of each one's error.
    """

    symbols: Array
    variance: Array


def combined(
    ports: Ports,
    received: Array,
    channel: Array,
    errors: Array,
    noise: Array,
    frame_starts: Sequence[int] = (),
    alamouti: bool = False,
) -> Detected:
    """From `([grids,] antennas, n, fft_len)` and their estimate's arrays, with layers for antennas."""
    *grids, antennas, count, fft_len = received.shape
    pairs = *grids, antennas, len(ports.layouts), count, fft_len
    spec = detector_spec(ports, antennas, alamouti, is_two_sided=True)
    estimate = channel.reshape(pairs), errors.reshape(pairs), noise.reshape(received.shape)
    return Detected(*_native.detect(spec, received, *estimate, list(frame_starts)))


def detector_spec(
    ports: Ports, antennas: int, alamouti: bool, is_two_sided: bool
) -> _native.DetectorSpec:
    model, count = ports.layouts[0], len(ports.layouts)
    if alamouti not in (False, True):
        raise checks.refusal("alamouti", alamouti, "give True or False")
    if alamouti and count % 2:
        raise checks.refusal("alamouti", alamouti, f"it needs 2 or 4 layouts, and has {count}")
    ascending = np.argsort(model.carriers)
    bins = ascending[ports.active[ascending]]
    rows = []
    for row, has_pilot in enumerate((ports.values != 0).any(axis=0)):
        pilots, data = np.flatnonzero(has_pilot[bins]), np.flatnonzero(ports.data[row][bins])
        rows.append(_native.DetectorRow(pilots, data, ports.values[:, row, bins[pilots]].T))
    slot_len = model._slots.length if model._slots else 0
    return _native.DetectorSpec(
        ports.fft_len,
        antennas,
        count,
        bins.tolist(),
        rows,
        ports.n_sync_words,
        slot_len,
        bool(alamouti),
        is_two_sided,
    )
