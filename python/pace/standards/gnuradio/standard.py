"""GNU Radio's stock link on the command line."""

from functools import partial
from typing import IO

from ...layouts.wifi_legacy import FFT_LEN
from ...receiver import packet_reception
from ...receiver.figures import Report
from ...receiver.settings import Settings
from ...receiver.standard import Option, Reception, Request, Sender, Standard, Width, rate_of_link
from ...waveforms.iq_image import Mimicry
from .buffers import MAX_PACKET_BYTES
from .constellations import MODULATIONS, USUAL_MODULATION
from .sending import modulate, packet_samples
from .survey import LinkSurvey

_HEADLINE = "GNU Radio OFDM: {packets} intact packets of {headers}, modulation {modulation}"
_SYMBOL_LEN = FFT_LEN + FFT_LEN // 4


def _bits(settings: Settings) -> int:
    return MODULATIONS[settings.modulation or USUAL_MODULATION]


def _receive(request: Request, payload: IO[bytes] | None) -> Report:
    tally = packet_reception.Tally(payload)
    survey = LinkSurvey(request, {"bps_payload": _bits(request.settings)}, tally.add)
    return packet_reception.receive(survey, tally, request, _HEADLINE)


def _sender(settings: Settings) -> Sender:
    bits = _bits(settings)
    return Sender(
        partial(modulate, bps_payload=bits),
        partial(packet_samples, bps_payload=bits),
        MAX_PACKET_BYTES,
    )


STOCK_LINK = Standard(
    "gnuradio",
    "packet",
    _HEADLINE,
    LinkSurvey,
    rate_of_link,
    Width.ANY,
    {"bandwidth": Option("the transmitter's sample rate"), "modulation": Option()},
    mimicry=lambda _: Mimicry(_SYMBOL_LEN),
    reception=Reception(_receive, packet_reception.describe),
    sender=_sender,
)
