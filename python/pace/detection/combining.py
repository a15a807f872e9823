"""Each layer's symbols, from those of the antennas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Array
from ..layouts.layout import Layout
from ..layouts.ports import Ports
from ..learning.spec import read_frame_starts
from ..learning.whole_grid import Estimate, by_antenna


@dataclass(frozen=True, eq=False)
class Detected:
    """What `detect` gives. A cell of which nothing is known is 0, with the variance 1e30.

    Attributes:
        symbols: `(layers, n, fft_len)`, unbiased. Without a list of layouts, `(n, fft_len)`.
        variance: of each one's error.
    """

    symbols: Array
    variance: Array


def detect(symbols: ArrayLike, estimate: Estimate, *, alamouti: bool = False) -> Detected:
    """Combines the antennas for the least mean squared error, for data of unit power.

        x = (H^H R^-1 H + I)^-1 H^H R^-1 y, with each layer's bias then taken out

    R is the noise and the estimate's error. Where the pilots show an interferer, R has its
    covariance across the antennas, and so rejects it.

    Args:
        symbols: those that `pace.estimate` was given. If it had a constellation, its
            `cleaned` symbols take their place.
        estimate: what it gave.
        alamouti: whether 2 or 4 ports send one layer as LTE's transmit diversity does, on pairs
            of neighbouring data cells. Otherwise each port is a layer.
    """
    checks.instance("estimate", estimate, Estimate, "give what pace.estimate returns")
    ports, given = Ports.of(estimate.layout), checks.numeric_array("symbols", symbols)
    if given.shape != estimate.noise_variance.shape:
        raise ValueError(
            f"symbols has shape {given.shape}; give those that the estimate is of, whose shape is "
            f"{estimate.noise_variance.shape}"
        )
    received = by_antenna(ports, given if estimate.cleaned is None else estimate.cleaned)
    antennas, count, fft_len = received.shape
    pairs = antennas, len(ports.layouts), count, fft_len
    layers, variance = _native.detect(
        detector_spec(ports, antennas, alamouti, is_two_sided=True),
        received,
        estimate.channel.reshape(pairs),
        estimate.error_variance.reshape(pairs),
        estimate.noise_variance.reshape(received.shape),
        read_frame_starts(estimate.frame_starts, count),
    )
    if isinstance(estimate.layout, Layout):
        return Detected(layers[0], variance[0])
    return Detected(layers, variance)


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
