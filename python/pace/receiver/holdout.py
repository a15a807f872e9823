"""Scores estimators where nobody knows the true channel."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.channel_estimator import channel_estimator
from ..checks import Array
from ..filter_design.api import design
from ..layouts.layout import Layout, layout_like
from .settings import Settings, refuse

EstimatorMaker = Callable[[Layout, str], Any]
# The settings that give the estimator a window, in place of what it would learn.
FIXED_WINDOW = ("delay_spread", "delay_offset", "snr_db")
_USUAL_SNR_DB = 20


def estimator_maker(settings: Settings) -> EstimatorMaker:
    if settings.delay_spread is None:
        refuse(settings, FIXED_WINDOW, "an estimator without --delay-spread")
        return adaptive_estimator
    snr_db = _USUAL_SNR_DB if settings.snr_db is None else settings.snr_db
    window = settings.delay_spread, snr_db, settings.delay_offset or 0
    return lambda layout, frame_tag: channel_estimator(design(layout, *window), frame_tag)


class Holdout:
    """How well every other pilot of a symbol predicts the rest, after the first symbols.

    A score is error power over the held-out pilots' power. Those pilots are noisy, so it cannot
    go much below -SNR. `blocks` are the estimator and linear interpolation, on half the pilots.
    """

    def __init__(
        self, layout: Layout, make_block: EstimatorMaker, frame_tag: str, unscored: int
    ) -> None:
        self._values, self._unscored = layout.pilot_values, unscored
        is_pilot = self._values != 0
        given = is_pilot & (np.cumsum(is_pilot, axis=1) % 2 == 1)
        self._held_out = is_pilot & ~given
        thinned = layout_like(
            layout, 0, self._values * given, layout.data | self._held_out, layout.active
        )
        self.blocks = (
            make_block(thinned, frame_tag),
            channel_estimator(design(thinned, 0, 0, method="linear"), frame_tag),
        )
        self._errors, self._power = np.zeros(2), 0.0

    def add(self, rows: Array, symbols: Array, *estimates: Array) -> None:
        """The next symbols, their rows in the layout, and what the blocks made of them."""
        scored = self._held_out[rows]
        scored[: self._unscored] = False
        self._unscored = max(self._unscored - len(rows), 0)
        times, bins = np.nonzero(scored)
        is_finite = np.isfinite(symbols[times, bins])
        times, bins = times[is_finite], bins[is_finite]
        measured = symbols[times, bins].astype(complex) / self._values[rows[times], bins]
        self._power += np.sum(np.abs(measured) ** 2)
        self._errors += [np.sum(np.abs(each[times, bins] - measured) ** 2) for each in estimates]

    def scores_db(self) -> dict[str, float]:
        """NaN if there were no pilots to score."""
        scores = np.maximum(self._errors / (self._power or np.nan), 1e-30)
        return dict(zip(("pace", "linear"), 10 * np.log10(scores), strict=True))
