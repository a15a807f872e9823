"""Draws a channel over time, from any number of estimates in constant memory."""

from pathlib import Path

import numpy as np

from ..checks import Array
from ..learning.estimates import equalized_points
from ..sensing import drawing
from ..sensing.transforms import delay_profile
from . import files
from .excerpt import Excerpt
from .results import Batch, Survey

_MOST_ROWS = 600
# The start-up is taken to last so many rows, but no more than this share of them.
_START_UP_ROWS, _MOST_START_UP = 300, 0.3
# Where a row is a whole packet, there are no symbols for a map or for points.
_PACKETS_PANELS, _PACKETS_INCHES = [["response", "phase", "profile"]], (13, 4.4)


class ChannelPlot:
    """Keeps evenly spaced rows, and thins them as more come."""

    def __init__(self, survey: Survey, row_name: str) -> None:
        self._survey, self._row_name = survey, row_name
        self._kept: list[tuple[int, Array]] = []  # with its age, in rows since a break
        self._stride, self._seen, self._began = 1, 0, 0
        self._excerpt = Excerpt()

    def add(self, batch: Batch) -> None:
        if batch.received:
            self._excerpt.add(batch.received)
        antennas = [batch.estimates, *(ports[0] for ports in batch.other_antennas)]
        for number in range(len(batch.estimates)):
            if self._seen in batch.segments:
                self._began = self._seen
            if self._seen % self._stride == 0:
                rows = np.array([each[number] for each in antennas])
                self._kept.append((self._seen - self._began, rows))
            self._seen += 1
            if len(self._kept) > _MOST_ROWS:
                self._kept, self._stride = self._kept[::2], 2 * self._stride

    def save(self, path: Path, title: str, antenna: int) -> None:
        layout, rate, row_rate = (
            self._survey.layout,
            self._survey.sample_rate,
            self._survey.row_rate,
        )
        bins = np.argsort(layout.carriers)[layout.active[np.argsort(layout.carriers)]]
        band = drawing.Band(layout.carriers[bins], layout.fft_len, rate)
        ages, estimates = (np.array(each) for each in zip(*self._kept, strict=True))
        # An estimator's first rows are rough. Every packet is a start, so all of those count.
        is_settled = ages >= min(np.quantile(ages, _MOST_START_UP), _START_UP_ROWS)
        end = len(ages) * self._stride * (1e3 / row_rate if row_rate else 1)
        time_label = "Time, ms" if row_rate else self._row_name.capitalize()
        profile = delay_profile(estimates[is_settled, antenna], layout.carriers, layout.active)
        names = [f"antenna {number}" for number in range(estimates.shape[1])]
        last = estimates[np.flatnonzero(estimates[:, antenna].any(axis=1)).max(initial=0)]
        cp_len = max(rate / row_rate - layout.fft_len, 0) if rate and row_rate else 0
        excerpt = self._excerpt.estimated(rate, cp_len)

        with files.figure(path, *(drawing.SIZE_INCHES if excerpt else _PACKETS_INCHES)) as figure:
            panels = figure.subplot_mosaic(drawing.PANELS if excerpt else _PACKETS_PANELS)
            figure.suptitle(title)
            rows = estimates[:, antenna, bins]
            drawing.draw_response(panels["response"], band, rows, end, time_label, is_settled)
            drawing.draw_phase(panels["phase"], band, last[:, bins], names)
            drawing.draw_profile(panels["profile"], band, *profile, "Delay from the mean")
            if excerpt:
                found, frame = excerpt
                drawing.draw_map(panels["map"], band, found.delay_doppler(frame, oversampling=2))
                drawing.draw_points(panels["points"], equalized_points(found, None))
