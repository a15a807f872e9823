"""Takes the I/Q image out of a measurement's input, before any band is shifted or cut."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..checks import Array
from ..recordings.signal import Signal
from ..waveforms.iq_image import IMAGE_KEY, ImageCanceller, Mimicry
from .figures import Report
from .retunes import captures


class IqBalance:
    """Each frequency's captures are kept apart, as a radio's imbalance depends on its tuning."""

    def __init__(self) -> None:
        self._cancellers: dict[float | None, ImageCanceller] = {}

    def passed(self, signal: Signal, mimicry: Mimicry) -> Signal:
        def chunks() -> Iterator[Array]:
            for frequency, own in captures(signal):
                if frequency not in self._cancellers:
                    self._cancellers[frequency] = ImageCanceller(signal.antennas, mimicry)
                yield from map(self._cancellers[frequency].passed, own)

        return replace(signal, chunks=chunks())

    def fields(self, report: Report) -> Report:
        """The image at the report's frequency, or else one that its receiver went on to find."""
        canceller = self._cancellers.get(report["frequency_hz"]) or self._cancellers.get(None)
        image_db = canceller.image_db() if canceller else math.nan
        return {IMAGE_KEY: report.get(IMAGE_KEY, math.nan) if math.isnan(image_db) else image_db}
