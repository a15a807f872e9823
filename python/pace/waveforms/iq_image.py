"""Removes a radio's I/Q image from chunks of samples."""

import math
from typing import NamedTuple

import numpy as np

from .. import _native
from ..checks import Array

IMAGE_KEY = "iq_image_db"


class Mimicry(NamedTuple):
    """How a signal can look like an image by itself."""

    symbol_len: int = 0  # what repeats after so many samples is discounted; 0 if unknown
    own_image: float = 0.0  # the amplitude that its pilots can mimic besides


class ImageCanceller:
    """It must see the samples before they are shifted, which moves the image off its mirror."""

    def __init__(self, antennas: int, mimicry: Mimicry) -> None:
        self._cancellers = [_native.ImageCanceller(*mimicry) for _ in range(antennas)]

    def passed(self, chunk: Array) -> Array:
        """A chunk gets one coefficient for each antenna, which it has helped to find."""
        if chunk.ndim == 1:
            return self._cancellers[0].without_image(chunk)
        pairs = zip(self._cancellers, chunk, strict=True)
        return np.stack([canceller.without_image(row) for canceller, row in pairs])

    def image_db(self) -> float:
        """The strongest of any antenna, or NaN for none."""
        return float(np.fmax.reduce([each.image_db() for each in self._cancellers]))


def image_field(image_db: float) -> dict[str, float]:
    """For a status, which has the key only while an image is seen."""
    return {} if math.isnan(image_db) else {IMAGE_KEY: image_db}
