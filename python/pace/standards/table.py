"""The standards that the command line knows. Each has a folder here, and a module in `survey`."""

from collections.abc import Callable
from typing import NamedTuple

from .dvbt.parameters import sample_rate_for
from .gnuradio.sending import link_rate
from .lte.timing import USUAL_RATE
from .wifi.carriers import WIDEST_HZ


class Standard(NamedTuple):
    row_name: str  # what gets an estimate: "symbol" or "packet"
    least_rate: Callable[[float | None], float]  # to ask of a radio, from --bandwidth
    options: tuple[
        str, ...
    ]  # of "bandwidth", "cell", "frames", "prefix" and "window", those that apply


# A user's own. Like the stock link, it is as wide as its sample rate makes it.
WAVEFORM = Standard("symbol", link_rate, ("bandwidth", "prefix"))
STANDARDS = {
    "lte": Standard("symbol", lambda _: USUAL_RATE, ("cell", "window")),
    "dvbt": Standard("symbol", sample_rate_for, ("bandwidth",)),
    "gnuradio": Standard("packet", link_rate, ("bandwidth",)),
    "wifi": Standard(
        "packet", lambda bandwidth_hz: bandwidth_hz or WIDEST_HZ, ("bandwidth", "frames")
    ),
}
