"""What `gr-pace estimate` does, with the results as arrays."""

from collections import deque
from contextlib import nullcontext
from dataclasses import dataclass, field
from threading import Event
from typing import Any

import numpy as np

from ..checks import Array
from ..layouts.layout import Layout
from ..receiver.figures import Report, plain
from ..receiver.results import Batch, Survey
from ..recordings.saving import segment_record
from .keywords import as_keywords, read_keywords
from .run import Observer, run_measurement

# It holds 4 s of LTE at 30.72 MS/s with two ports, and a laptop has that much to spare.
MOST_BYTES = 3 << 30


@dataclass(frozen=True, eq=False)
class Measurement:
    """What `measure` gives. A row is a symbol, a packet, or for "nr" an SS/PBCH block.

    Attributes:
        summary: what `gr-pace estimate --json` prints, with None for a figure that is not known.
        symbols: what was received, after the FFT, as `(antennas, rows, fft_len)`. It is None
            where a row is a packet or a block, whose estimate is made from all of its symbols. For
            "dvbt", only the data cells are given, and the other bins are NaN.
        channel: `(antennas, ports, rows, fft_len)`, 0 on unused bins. Like `symbols`, it has an
            axis for antennas or ports only if there are several.
        segments: a record for each `row` that starts a packet or follows a break.
        layout: the first port's, whose `carriers` and `active` describe the columns.
    """

    summary: Report
    symbols: Array | None = field(repr=False)
    channel: Array = field(repr=False)
    segments: Array = field(repr=False)
    layout: Layout


def measure(source: Any, standard: Any = None, **options: Any) -> Measurement:
    """Finds a signal and estimates its channel, as `gr-pace estimate` does.

        ports = pace.measure("capture.sigmf-meta", "lte").channel

    Args:
        source: a file's path, complex samples as `(n,)` or `(antennas, n)`, or None for the
            radio that `device` and `frequency` name.
        standard: "lte", "nr", "dvbt", "wifi" or "gnuradio"; or for your own waveform a `Layout`,
            a list with one for each port, or "selva". An .npz grid needs none.
        options: the command's flags, with numbers in hertz and seconds. An array needs
            `sample_rate`, unless `standard` is a layout. A layout needs `cp_len`, and for bursts
            `frame_len`. The others are `datatype`, `antennas`, `duration`, `frequency`, `offset`,
            `ppm`, `max_cfo`, `bandwidth`, `cell`, `sender`, `align`, `device`, `gain`, `antenna`,
            `delay_spread`, `delay_offset`, `snr_db`, `output`, `plot`, `pcap` and `force`.

    Raises:
        ValueError: an argument is wrong, no signal is found, or the arrays would pass 3 GiB.
        OSError: a file cannot be read or written.
    """
    settings, arrays = read_keywords(source, standard, options), _Arrays()
    try:
        report = run_measurement(settings, arrays, lambda: nullcontext(Event()))
    except ValueError as error:
        raise ValueError(as_keywords(str(error))).with_traceback(error.__traceback__) from None
    return arrays.measurement(plain(report))


class _Arrays(Observer):
    """Keeps every batch."""

    wants_symbols = True

    def __init__(self) -> None:
        self._channel: deque[Array] = deque()
        self._symbols: deque[Array] = deque()
        self._segments: list[Array] = []
        self._bytes = self._rows = 0

    def found(self, survey: Survey) -> None:
        self._survey = survey

    def add(self, batch: Batch) -> None:
        links, symbols = batch.links(), [] if batch.symbols is None else [batch.symbols]
        self._bytes += sum(each.nbytes for each in links + symbols)
        if self._bytes > MOST_BYTES:
            raise ValueError(
                f"the arrays would pass the limit of {MOST_BYTES / 2**30:g} GiB after "
                f"{self._rows} rows; give a shorter duration or fewer samples, or let "
                "gr-pace estimate save them all to a file"
            )
        if len(batch.estimates):
            self._channel.append(np.array(links))
        self._symbols += symbols
        self._segments += [segment_record(*each) for each in batch.segments.items()]
        self._rows += len(batch.estimates)

    def measurement(self, summary: Report) -> Measurement:
        antennas, ports = self._survey.antennas, self._survey.ports
        return Measurement(
            summary,
            _joined(self._symbols, antennas) if self._symbols else None,
            _joined(self._channel, antennas, ports),
            np.array(self._segments) if self._segments else segment_record(0, {})[None][:0],
            self._survey.layout,
        )


def _joined(parts: deque[Array], *links: int) -> Array:
    """Each part is let go once it is copied, so that the memory is not needed twice."""
    count, _, fft_len = parts[0].shape
    whole = np.empty((count, sum(each.shape[1] for each in parts), fft_len), np.complex64)
    end = whole.shape[1]
    while parts:
        part = parts.pop()
        whole[:, end - part.shape[1] : end] = part
        end -= part.shape[1]
    return whole.reshape(*(each for each in links if each > 1), -1, fft_len)
