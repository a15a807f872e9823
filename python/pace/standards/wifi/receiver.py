"""The Wi-Fi receiver."""

from ... import _native, checks
from ...dsp.packet_tracking import DATA_LINE, equalizer_spec
from ...layouts.wifi_legacy import FFT_LEN
from .carriers import GUARD_LEN, WIDEST_HZ, ht_layout, legacy_layout, plan_of

_SHORT_PERIOD, _SHORT_LEN = 16, 160


class wifi_rx(_native.WifiReceiver):
    """Decodes 802.11a, g and p, and 802.11n's mixed format with one stream in 20 MHz.

    The message port "frames" gives a PDU for each MAC frame whose checksum (FCS) is right, without
    the checksum. "channel" gives one for every frame whose header, the SIGNAL field, is good: 64
    values with DC in the middle, and a dictionary that describes the frame. "status" gives what
    `status()` does.

    Args:
        sample_rate: it must equal the channel's width: 20e6, or 10e6 or 5e6 for 802.11p.
    """

    def __init__(self, sample_rate: float = 20e6) -> None:
        if checks.real("sample_rate", sample_rate, 1, 1e12, "Hz") > WIDEST_HZ:
            raise checks.refusal(
                "sample_rate", sample_rate, "resample to the channel's width: 20e6, 10e6 or 5e6"
            )
        layouts = legacy_layout(), ht_layout()
        long_start = _SHORT_LEN + 2 * GUARD_LEN
        preamble = _native.PreambleSpec(
            FFT_LEN,
            GUARD_LEN,
            (_SHORT_PERIOD, _SHORT_LEN - _SHORT_PERIOD, 1, 0),
            [layouts[0].pilot_values[0].tolist()] * 2,
            [long_start, long_start + FFT_LEN],
            FFT_LEN // _SHORT_PERIOD,
            DATA_LINE,
        )
        super().__init__(
            preamble,
            [plan_of(each) for each in layouts],
            [equalizer_spec(each, GUARD_LEN, 0, []) for each in layouts],
            sample_rate,
        )
