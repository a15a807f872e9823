"""The estimator block that needs no settings."""

import pmt

from .. import _native, checks
from ..filter_design.blas import single_threaded
from ..filter_design.packing import pilot_rows
from ..layouts.carriers import MAX_FFT_LEN
from ..layouts.layout import Layout, check_layout
from ..learning.report import Report, in_physical_units
from ..learning.teacher import Teacher
from .channel_estimator import check_frame_tag
from .messages import to_message


class adaptive_estimator(_native.AdaptiveBlock):
    """Estimates the channel with weights that it learns from the pilots as it runs.

    It learns the noise power, the delay profile and how fast the channel changes. It follows
    common phase and timing drift, which stay in the estimate, and has no latency. The same input
    always gives the same output.

    The input and outputs 0 and 1 are those of `channel_estimator`. Optional output 2 is a float
    for each symbol, the variance of noise and estimation error together, for `equalizer`. The
    message port "report" gives a dictionary each time that it has learned.

    Args:
        layout: the pilots, and the bins to estimate.
        frame_tag: key of the tag that restarts the pilot pattern and the filter over time; empty
            for none. What was learned carries over.
        sample_rate: in hertz. If given, reports are in seconds and hertz too.
        cp_len: samples in the prefix, on average, which reports in hertz need.
    """

    def __init__(
        self,
        layout: Layout,
        frame_tag: str = "",
        sample_rate: float | None = None,
        cp_len: float = 0,
    ) -> None:
        check_layout(layout)
        if sample_rate is not None:
            sample_rate = checks.real("sample_rate", sample_rate, 1e-3, 1e12, "Hz")
        symbol_len = layout.fft_len + checks.real("cp_len", cp_len, 0, MAX_FFT_LEN, "samples")
        # The block owns this, so it runs on even if Python lets go of the block.
        self._reporter = _Reporter(
            layout, bool(check_frame_tag(frame_tag)), sample_rate, symbol_len
        )
        super().__init__(
            layout.fft_len,
            layout.shifted,
            pilot_rows(layout),
            layout.n_sync_words,
            self._reporter,
            frame_tag,
        )

    def report(self) -> Report:
        """The latest message, as a dictionary. It is empty until a signal has been learned."""
        return dict(self._reporter.latest)


class _Reporter:
    """The teacher, with its reports as messages."""

    @single_threaded()
    def __init__(
        self, layout: Layout, has_frames: bool, sample_rate: float | None, symbol_len: float
    ) -> None:
        self._teacher = Teacher(layout, has_frames)
        self._sample_rate, self._symbol_len = sample_rate, symbol_len
        self.latest: Report = {}

    @single_threaded()
    def __call__(
        self, log: _native.PilotLog, reason: _native.Occasion
    ) -> tuple[_native.Lesson | None, object]:
        lesson, report = self._teacher.teach(log, reason)
        if report is None:
            return lesson, pmt.PMT_NIL
        if self._sample_rate:
            report |= in_physical_units(report, self._sample_rate, self._symbol_len)
        self.latest = report
        return lesson, to_message(report)
