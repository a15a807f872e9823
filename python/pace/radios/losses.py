"""Notices samples that a radio, its driver or this computer has lost."""

import math
from collections import deque
from time import monotonic
from typing import NamedTuple

from ..diagnostics import Diagnostic
from ..receiver.lost_samples import HEAVY_LOSS

# A radio's clock differs from the computer's by less than this.
CLOCK_TOLERANCE = 1e-3
# Samples that were only held up come in a rush, so they have caught up within this time.
CATCH_UP_S = 0.5
# Samples come in buffers, and threads wait their turn.
_JITTER_S, _JITTER_CHUNKS = 0.05, 2
# With this share lost, or this many overflows and one each second, a receiver may never settle.
_HEAVY_SHARE, _HEAVY_OVERFLOWS = 0.05, 3
# Far more chunks than a backlog holds.
_MOST_ARRIVALS = 1 << 14
# A driver may take a while to begin playing what it has been given.
_START_S = 0.25
_REMEDY = (
    "Close other programs, give the radio a USB port of its own, "
    "or use a lower sample rate if the signal fits in it."
)


class Arrival(NamedTuple):
    """Of a chunk. The counts are of all that the radio has given, up to its end."""

    time_s: float
    samples: int
    overflows: int
    lag_s: float  # of the samples behind the clock, from some origin


class LossWatch:
    """Judges the chunks that are used, as later losses do the result no harm.

    Some drivers never report an overflow. But a loss puts all later samples behind the clock for
    good, where a busy computer does so only for a while.
    """

    def __init__(self, sample_rate: float, chunk_samples: int) -> None:
        self._rate, self._chunk = sample_rate, chunk_samples
        self._jitter_s = _JITTER_S + _JITTER_CHUNKS * chunk_samples / sample_rate
        self._arrivals: deque[Arrival] = deque(maxlen=_MOST_ARRIVALS)
        self._last = Arrival(0, 0, 0, 0)
        self._suspect: Arrival | None = None
        self._least_lag_s = math.inf
        self._lost_share = 0.0
        self._skipped = 0

    def arrived(self, samples: int, overflows: int) -> Arrival:
        """In the radio's thread. The other methods are for the thread that uses the chunks."""
        now = monotonic()
        self._arrivals.append(Arrival(now, samples, overflows, now - samples / self._rate))
        return self._arrivals[-1]

    def used(self, arrival: Arrival) -> None:
        self._skipped += arrival.samples - self._chunk - self._last.samples
        self._last, self._least_lag_s = arrival, min(self._least_lag_s, arrival.lag_s)
        suspect = self._suspect or arrival
        self._suspect = None if self._judged(suspect) else suspect

    def is_settled(self) -> bool:
        """Whether the last chunk that was used is judged. A late one needs those that follow."""
        return not self._last.samples or self._judged(self._last)

    def _judged(self, chunk: Arrival) -> bool:
        while self._arrivals[0].samples < chunk.samples:
            self._arrivals.popleft()
        given_s = chunk.samples / self._rate
        # Once it is known, a loss is not put down to the clock however long the run goes on.
        limit_s = self._jitter_s + CLOCK_TOLERANCE * given_s * (not self._lost_share)
        if (lost_s := chunk.lag_s - self._least_lag_s) > limit_s:
            if self._arrivals[-1].time_s < chunk.time_s + CATCH_UP_S:
                return False
            lost_s = min(each.lag_s for each in self._arrivals.copy()) - self._least_lag_s
        # What was lost before the first chunk's end does not show.
        seen_s = given_s - self._chunk / self._rate
        self._lost_share = lost_s / (lost_s + seen_s) if lost_s > limit_s else 0
        return True

    def warnings(self) -> dict[str, Diagnostic]:
        """By their cause, as their figures change."""
        found, share, (_, samples, overflows, _) = {}, self._lost_share, self._last
        if share or overflows:
            amount = f"about {100 * share:.2g}% of the samples" if share else "samples"
            times = f" in {overflows} overflow{'s' * (overflows > 1)}" * bool(overflows)
            sentence = f"The radio or its driver lost {amount}{times}. {_REMEDY}"
            found["radio"] = Diagnostic("overflow", sentence)
        if share >= _HEAVY_SHARE or overflows >= max(_HEAVY_OVERFLOWS, samples / self._rate):
            found["heavy"] = HEAVY_LOSS
        if self._skipped:
            found["computer"] = Diagnostic(
                "overflow",
                f"The computer fell behind and skipped {self._skipped / self._rate:.3g} s of "
                "samples. Use a lower sample rate if the signal fits in it, or record it first.",
            )
        return found


class GapWatch:
    """Notices that a transmitter has run dry, as it cannot have played more than it has taken."""

    def __init__(self, sample_rate: float) -> None:
        self._rate, self._began_s = sample_rate, math.inf
        self._taken, self._checked_s, self._gaps_s = 0, -math.inf, 0.0

    def taken(self, samples: int) -> None:
        """So many in all. They were counted after the last call, so that call's time is safe."""
        played_s = (self._checked_s - self._began_s) * (1 - CLOCK_TOLERANCE)
        if samples > self._taken:
            self._gaps_s = max(self._gaps_s, played_s - samples / self._rate)
        self._taken, self._checked_s = samples, monotonic()
        if samples:
            self._began_s = min(self._began_s, self._checked_s)

    def warning(self) -> Diagnostic | None:
        if self._gaps_s <= _START_S:
            return None
        return Diagnostic(
            "underflow",
            f"The radio went without samples for {self._gaps_s:.1f} s or more, so the signal has "
            f"gaps. The computer, the USB link or the payload was too slow. {_REMEDY}",
        )
