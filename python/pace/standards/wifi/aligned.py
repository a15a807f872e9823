"""Wi-Fi's rows for sensing: each sender's with one gain, phase and delay."""

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...checks import Array
from ...diagnostics import Diagnostic, with_warnings
from ...receiver.results import Batch, Segments
from ...receiver.standard import Request
from ...sensing.alignment import LEAST_COHERENCE, Aligner
from .carriers import legacy_layout
from .survey import NO_SENDER, FrameHandler, WifiSurvey

# Tracks shorter than this, on average, are too short for any spectrum.
_LEAST_TRACK_ROWS = 4


class AlignedSurvey(WifiSurvey):
    """Only the frames that name their sender, on the carriers that every format has."""

    def __init__(self, request: Request, width_hz: float, on_frame: FrameHandler | None) -> None:
        super().__init__(request, width_hz, on_frame)
        self.layout = legacy_layout()
        self._aligner = Aligner(self.layout.carriers)
        self._rows = self._new_channels = 0

    def batches(self) -> Iterator[Batch]:
        for batch in super().batches():
            rows: list[Array] = []
            segments: Segments = {}
            frames = np.stack(batch.links(), axis=1)
            for frame, notes in zip(frames, batch.segments.values(), strict=True):
                if notes["sender"] != NO_SENDER:
                    row, own = self._aligned(frame, notes)
                    rows.append(row)
                    segments[self._rows] = notes | own
                    self._rows += 1
            channel = np.array(rows, np.complex64).reshape(-1, *frames.shape[1:])
            yield Batch.of(channel.swapaxes(0, 1)[:, None], segments)
        if self._rows == 0:
            raise ValueError(
                f"--align needs frames that name their sender, and none of the {self.headers} "
                "does, as they are acknowledgements, damaged or not decoded; leave it out"
            )

    def _aligned(self, frame: Array, notes: dict[str, float]) -> tuple[Array, dict[str, float]]:
        """The row of every antenna, and what it adds to its segment."""
        # An antenna on which an 802.11n frame failed has the channel of another training field.
        has_edges = frame[:, ~self.layout.active].any(axis=1)
        frame = frame * self.layout.active * (has_edges == has_edges.any())[:, None]
        # After a retune, the same sender has another channel.
        sender = notes["sender"], np.nan_to_num(notes.get("frequency_hz", 0))
        tracks = self._aligner.tracks
        row, track, fit = self._aligner.add(frame[None], sender, notes["format"])
        self._new_channels += self._aligner.tracks > tracks and 0 < fit.coherence < LEAST_COHERENCE
        gain = complex(fit.gain[0])
        return row[0], {
            "error_variance": notes["error_variance"] / abs(gain) ** 2,
            "track": track,
            "coherence": fit.coherence,
            "removed_gain_db": 20 * math.log10(abs(gain)),
            "removed_phase_rad": cmath.phase(gain),
            "removed_delay_s": fit.delay * self.layout.fft_len / self.sample_rate,
        }

    def report(self) -> dict[str, Any]:
        unsteady = Diagnostic(
            "unsteady_channel",
            f"{self._new_channels} of {self._rows} frames are unlike their sender's earlier ones, "
            "so they could not be aligned; use frames that are stronger or closer in time.",
        )
        is_unsteady = self._new_channels > max(self._rows / _LEAST_TRACK_ROWS, _LEAST_TRACK_ROWS)
        return with_warnings(super().report(), [unsteady] * is_unsteady) | {
            "tracks": self._aligner.tracks,
            "without_sender": self.headers - self._rows,
        }
