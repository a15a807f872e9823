"""The points of a constellation that the user gives."""

from typing import Any

import numpy as np

from .. import checks

# Points off a square grid are tried one by one in every cell.
_MOST_POINTS = 4096
# Of their RMS size. The pilots are usually about 1, and the arithmetic is in single precision.
_SMALLEST, _LARGEST = 1e-3, 1e3


def read_points(constellation: Any) -> list[complex]:
    """Each once. None gives none."""
    if constellation is None:
        return []
    given = constellation
    if hasattr(constellation, "points"):
        if constellation.dimensionality() != 1:
            raise checks.refusal("constellation", given, "give one with a point for each cell")
        given = constellation.points()
    points = checks.numeric_array("constellation", given).astype(complex)
    if points.ndim == 1 and points.size <= _MOST_POINTS and np.isfinite(points).all():
        with np.errstate(all="ignore"):
            points = np.unique(points.astype(np.complex64))
            if points.size > 1 and _SMALLEST < np.mean(np.abs(points) ** 2) ** 0.5 < _LARGEST:
                return [complex(each) for each in points]
    raise checks.refusal(
        "constellation",
        constellation,
        f"give a digital.constellation, or a list of 2 to {_MOST_POINTS} different points whose "
        f"size is from {_SMALLEST:g} to {_LARGEST:g}",
    )
