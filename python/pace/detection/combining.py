"""Each layer's symbols, from those of the antennas."""

from collections.abc import Sequence
from dataclasses import dataclass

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
    """From `([grids,] antennas, n, fft_len)` and their estimate. Layers replace the antennas."""
    *grids, antennas, count, fft_len = received.shape
    pairs = *grids, antennas, len(ports.layouts), count, fft_len
    spec = detector_spec(ports, antennas, alamouti, is_two_sided=True)
    estimate = channel.reshape(pairs), errors.reshape(pairs), noise.reshape(received.shape)
    return Detected(*_native.detect(spec, received, *estimate, list(frame_starts)))


def detector_spec(
    ports: Ports, antennas: int, alamouti: bool, is_two_sided: bool
) -> _native.DetectorSpec:
    if alamouti not in (False, True):
        raise checks.refusal("alamouti", alamouti, "give True or False")
    return ports.native.detector_spec(antennas, bool(alamouti), is_two_sided)
