"""The points of a constellation that the user gives."""

from typing import Any

from .. import checks


def read_points(constellation: Any) -> list[complex]:
    """None gives none. The estimator checks their number and their size."""
    if constellation is None:
        return []
    given = constellation
    if hasattr(constellation, "points"):
        if constellation.dimensionality() != 1:
            raise checks.refusal("constellation", given, "give one with a point for each cell")
        given = constellation.points()
    points = checks.numeric_array("constellation", given).astype(complex)
    if points.ndim != 1 or not points.size:
        raise checks.refusal(
            "constellation", constellation, "give a digital.constellation, or a list of its points"
        )
    return points.tolist()
