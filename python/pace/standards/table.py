"""The standards that the command line knows. Each is a folder here, and a line below."""

from ..receiver.standard import Standard
from ..receiver.waveform_survey import WAVEFORM
from .dvbt.standard import DVBT
from .gnuradio.standard import STOCK_LINK
from .lte.standard import LTE
from .nr.standard import NR
from .wifi.standard import WIFI

STANDARDS = {each.name: each for each in (LTE, NR, DVBT, STOCK_LINK, WIFI)}
# The settings that only some take.
OPTIONS = {
    name: option
    for each in (*STANDARDS.values(), WAVEFORM)
    for name, option in each.options.items()
}


def standard_named(name: str | None) -> Standard:
    """A user's own waveform, if the name is no standard's."""
    return STANDARDS.get(name or "", WAVEFORM)
