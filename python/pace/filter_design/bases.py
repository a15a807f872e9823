"""Small bases for a band-limited channel over a short run of carriers."""

import numpy as np
from scipy import linalg

from ..checks import Array
from .statistics import ChannelSamples, DelayProfile
from .tiles import PANEL_ROWS, Stage, Tile

# What a complete basis may miss of the channel's power: about single precision's rounding.
_NEGLIGIBLE_POWER = 1e-14
# The next stage has 90 to 180 on LTE, NR and DVB-T.
_PRODUCTS_ON_A_COMPONENT = 128


def principal_components(covariance: Array, smallest: float) -> tuple[Array, Array]:
    """Powers above `smallest`, falling, and their orthonormal directions; at least one."""
    # Pivoted Cholesky stops at the rank, so this costs far less than a full eigensystem.
    pivoted_cholesky = linalg.get_lapack_funcs("pstrf", (covariance,))
    triangle, order, rank, _ = pivoted_cholesky(covariance, tol=smallest / 10, lower=True)
    if rank == 0:
        return np.zeros(1), np.eye(len(covariance), 1)
    factor = np.tril(triangle[:, :rank])[np.argsort(order)]
    directions, amplitudes, _ = linalg.svd(factor, full_matrices=False, check_finite=False)
    keep = max(np.count_nonzero(amplitudes**2 > smallest), 1)
    return amplitudes[:keep] ** 2, directions[:, :keep]


class CarrierBases:
    """Complete bases for runs of consecutive carriers, which depend on length alone."""

    def __init__(self, profile: DelayProfile) -> None:
        self._profile = profile
        self._known: dict[int, tuple[Array, Array]] = {}

    def basis(self, width: int) -> Array:
        return self._components(width)[1]

    def rank(self, width: int, error: float) -> int:
        """How many basis vectors leave less than `error` on every carrier."""
        powers, directions = self._components(width)
        left_out = np.cumsum((np.abs(directions) ** 2 * powers)[:, ::-1], axis=1)
        return max(np.count_nonzero(left_out.max(axis=0) > error), 1)

    def _components(self, width: int) -> tuple[Array, Array]:
        if width not in self._known:
            run = np.arange(width)
            covariance = self._profile.between(run, run)
            self._known[width] = principal_components(covariance, _NEGLIGIBLE_POWER)
        return self._known[width]


def compression(samples: ChannelSamples, weakest_snr: float) -> Stage:
    """Replaces runs of samples by their few components that stand above `weakest_snr`.

    Each run is as long as fills whole panels. The stage is empty if it would save little.
    """
    stage: Stage = []
    start = outputs = 0
    length = 2 * PANEL_ROWS
    while start < samples.carriers.size:
        length, matrix = _longest_run(samples, start, length, weakest_snr)
        stage.append(Tile(outputs, start, matrix))
        start, outputs = start + matrix.shape[1], outputs + len(matrix)
    return stage if outputs < 0.7 * samples.carriers.size else []


def _longest_run(
    samples: ChannelSamples, start: int, guess: int, weakest_snr: float
) -> tuple[int, Array]:
    def components(length: int) -> Array:
        part = slice(start, start + length)
        scale = samples.noise[part] ** -0.5
        whitened = samples.signal_covariance(part) * np.outer(scale, scale)
        return principal_components(whitened, weakest_snr)[1].conj().T * scale

    def panels_per_sample(matrix: Array) -> float:
        return -(-len(matrix) // PANEL_ROWS) / matrix.shape[1]

    # Runs are alike along the band, so a step from the last length is search enough.
    longest = 16 * PANEL_ROWS
    lengths = [guess] if start else list(range(2 * PANEL_ROWS, longest + 1, 4))
    candidates = {length: components(length) for length in lengths}
    if start and len(candidates[guess]) % PANEL_ROWS == 1 and guess > 2 * PANEL_ROWS:
        candidates[guess - 4] = components(guess - 4)
    # A row costs a product for each sample of its run, and more in the stage that reads it.
    best = min(
        candidates,
        key=lambda length: (
            panels_per_sample(candidates[length]) * (length + _PRODUCTS_ON_A_COMPONENT)
        ),
    )
    return best, candidates[best]
