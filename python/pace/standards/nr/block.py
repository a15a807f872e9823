"""The NR receiver block."""

from collections.abc import Iterator
from functools import partial

import pmt

from ... import checks
from ...blocks.messages import to_message
from ...checks import Array
from ...diagnostics import Diagnostic
from ...dsp.sample_reader import SampleReader
from ...receiver.budget import BLOCK, Budget
from ...receiver.chunked_receiver import ChunkedReceiver, Message, News, unlocked
from ...receiver.figures import Report
from ...receiver.finder import Hint
from .following import Follower
from .listening import Block
from .structure import CELL_IDS, LEAST_RATE, MOST_RATE
from .survey import FFT_LEN, in_bins
from .tally import Tally, block_fields

_STRETCHES_PER_STATUS = 5
# Without a cell, a status comes this often.
_SEARCH_S = 2.0
# A status has the means of so many blocks of a beam, and what was heard in so long.
_MEMORY, _MEMORY_S = 16, 5.0
_NO_CELL = Diagnostic(
    "no_signal", "No NR cell has been found; check the frequency, the gain and the sample rate."
)


class nr_rx(ChunkedReceiver):
    """Finds a 5G NR cell's SS/PBCH blocks in baseband samples, and estimates each one's channel.

    The blocks may lie anywhere in the band, with carriers 15 or 30 kHz apart, and I and Q may be
    swapped. The message port "channel" gives a PDU for each block whose CRC is good: 256 values
    with the block's centre in the middle, and a dictionary with its cell, beam, time and SNR.
    "status" gives what `status()` does, ten times a second while it is locked.

    Args:
        sample_rate: of the input, in Hz. It takes 3.6e6 for 15 kHz, and 7.2e6 for 30 kHz.
        cell_id: the cell to follow, from 0 to 1007. By default it is the strongest.
        frequency: that the radio is tuned to, in Hz. A weak cell is then found sooner.
    """

    def __init__(
        self, sample_rate: float, cell_id: int | None = None, frequency: float | None = None
    ) -> None:
        rate = checks.real("sample_rate", sample_rate, LEAST_RATE, MOST_RATE, "Hz")
        if cell_id is not None:
            cell_id = checks.integer("cell_id", cell_id, 0, CELL_IDS - 1)
        if frequency is not None:
            frequency = checks.real("frequency", frequency, 0, 1e11, "Hz")
        super().__init__("nr_rx", rate, partial(_receive, rate, cell_id, frequency), ["channel"])


def _receive(
    rate: float, cell_id: int | None, frequency: float | None, chunks: Iterator[Array]
) -> Iterator[News]:
    """Each cell in turn, with a status now and then."""
    reader, hint = SampleReader(chunks), Hint(patience=BLOCK)
    make = partial(Follower, reader, rate, cell_id, hint, frequency, Budget(BLOCK))
    follower = make()
    while reader.read(reader.released, 1).size:
        if not (tally := follower.find(_SEARCH_S, _MEMORY)):
            heard = ", ".join(dict.fromkeys(str(each) for each, _ in follower.finder.heard))
            advice = f"Cell {cell_id} has not been found; choose from {heard}."
            yield unlocked(Diagnostic("other_cell", advice) if heard else _NO_CELL)
            continue
        for number, blocks in enumerate(follower.follow(tally)):
            yield from map(_message, blocks)
            is_first = blocks and tally.count == len(blocks)
            if is_first or (tally.count and number % _STRETCHES_PER_STATUS == 0):
                yield _status(tally)
        if reader.read(reader.released, 1).size:
            yield unlocked(Diagnostic("signal_lost", f"Cell {tally.latest.cell_id} has been lost."))
        elif tally.count:
            yield _status(tally)
        follower = make()


def _message(block: Block) -> Message:
    fields = {"cell_id": block.cell_id, "spacing_hz": block.spacing_hz, **block_fields(block)}
    values = pmt.init_c32vector(FFT_LEN, in_bins(block.channel[0]).tolist())
    return Message("channel", pmt.cons(to_message(fields), values))


def _status(tally: Tally) -> Report:
    latest = tally.latest
    tally.forget(latest.time_s - _MEMORY_S)
    report = {key: value for key, value in tally.report().items() if key != "antenna_snr_db"}
    mib = {**latest.mib._asdict(), "time_s": latest.time_s}
    return {"locked": True, **report, "mib": mib, "blocks": tally.count}
