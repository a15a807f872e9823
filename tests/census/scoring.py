"""Runs the block and `pace.estimate` on a case, and scores them beside the references."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, pace
from gnuradio.pace.blocks.streaming import Mailbox

from flowgraphs import finish
from reference import decibels

from .cases import Case
from .references import linear, told_lmmse, told_pe
from .simulation import simulate

# The fifths of a run that are scored. The block gets time to learn, and the array is spared the
# ends, where the two-sided references have no window.
BLOCK_FIFTHS, ARRAY_FIFTHS, SHARED_FIFTHS = (2, 5), (1, 4), (2, 4)


@dataclass(frozen=True)
class Score:
    """Mean squares over the channel's power. The references have the same symbols."""

    error_db: float
    claimed_db: float
    linear_db: float
    pe_db: float
    lmmse_db: float  # NaN if the case is too large for it
    noise_db: float
    shared_error_db: float  # on the symbols where both the block and the array are scored
    warnings: list

    @property
    def best_told_db(self):
        return float(np.fmin(self.pe_db, self.lmmse_db))

    @property
    def over_told_db(self):
        return self.error_db - self.best_told_db

    @property
    def over_linear_db(self):
        return self.error_db - self.linear_db

    @property
    def over_claim_db(self):
        return self.error_db - self.claimed_db

    @property
    def snr_lost_db(self):
        """It compares noise plus error, and so ignores gaps that lie far below the noise."""
        noise, ours, told = 10 ** (np.array([self.noise_db, self.error_db, self.best_told_db]) / 10)
        return float(decibels((noise + ours) / (noise + told)))


@dataclass(frozen=True)
class Result:
    case: Case
    block: Score
    array: Score


def measure(case):
    return measure_with(case, [None])[0]


def measure_with(case, constellations):
    """A result for each."""
    link = simulate(case)
    references = [each(case, link) for each in (linear, told_pe, told_lmmse)]
    return [_measure(case, link, references, each) for each in constellations]


def _measure(case, link, references, constellation):
    cp_len, (causal, two_sided) = case.cp_len if case.tells_cp else 0, zip(*references, strict=True)
    channel, claimed, reports = _run_block(case, link, cp_len, constellation)
    # The last report before the scored symbols still stands as they begin.
    earlier = sum(each["symbol"] <= _rows(link, BLOCK_FIFTHS).start for each in reports)
    block = _score(link, BLOCK_FIFTHS, channel, claimed, reports[max(earlier - 1, 0) :], causal)

    found = pace.estimate(
        link.layout, link.received, case.frame_starts, cp_len=cp_len, constellation=constellation
    )
    array = _score(
        link, ARRAY_FIFTHS, found.channel, found.error_variance, [found.report], two_sided
    )
    # NaN would pass every limit.
    for score in (block, array):
        assert np.isfinite([score.over_told_db, score.over_claim_db]).all(), (case, score)
    return Result(case, block, array)


def _run_block(case, link, cp_len, constellation):
    """The estimate, its bin error and the reports. Files are far quicker than vector blocks."""
    block = pace.adaptive_estimator(
        link.layout, "frame" if case.packet_len else "", cp_len=cp_len, constellation=constellation
    )
    size, length = gr.sizeof_gr_complex, case.packet_len or case.symbols
    with tempfile.TemporaryDirectory() as folder:
        received, channel, error = (str(Path(folder, name)) for name in ("in", "channel", "error"))
        link.received.tofile(received)
        top, reports = gr.top_block(), Mailbox()
        tagger = blocks.stream_to_tagged_stream(size, case.fft_len, length, "frame")
        top.connect(blocks.file_source(size * case.fft_len, received), tagger, block)
        item_size = block.output_signature().sizeof_stream_item
        files = {
            0: blocks.file_sink(item_size(0), channel),
            3: blocks.file_sink(item_size(3), error),
        }
        for port in range(4):
            top.connect((block, port), files.get(port) or blocks.null_sink(item_size(port)))
        top.msg_connect(block, "report", reports, "in")
        finish(top)
        for sink in files.values():
            sink.close()
        return (
            np.fromfile(channel, np.complex64).reshape(link.received.shape),
            np.fromfile(error, np.float32).reshape(link.received.shape),
            reports.take(),
        )


def _rows(link, fifths):
    return slice(*(len(link.received) * each // 5 for each in fifths))


def _score(link, fifths, channel, claimed, reports, references):
    def mean(squares, fifths):
        return squares[_rows(link, fifths), link.layout.active].mean(dtype=float)

    powers, errors = abs(link.truth) ** 2, abs(channel - link.truth) ** 2

    def relative_db(squares, fifths=fifths):
        return float(decibels(mean(squares, fifths) / mean(powers, fifths)))

    linear_db, pe_db, lmmse_db = (
        np.nan if each is None else relative_db(abs(each - link.truth) ** 2) for each in references
    )
    return Score(
        error_db=relative_db(errors),
        claimed_db=relative_db(claimed),
        linear_db=linear_db,
        pe_db=pe_db,
        lmmse_db=lmmse_db,
        noise_db=float(decibels(np.median(link.noise) / mean(powers, fifths))),
        shared_error_db=relative_db(errors, SHARED_FIFTHS),
        warnings=sorted({text for report in reports for text in report["warnings"]}),
    )
