"""The packet receiver."""

from typing import Any

import numpy as np

from ... import _native, checks
from ...blocks.hierarchy import SamplesToBytes
from ...dsp.packet_tracking import equalizer_spec
from ...layouts import wifi_legacy
from ...layouts.carriers import MAX_FFT_LEN
from . import constellations
from .buffers import LongestPacket
from .equalizer import packet_layout
from .preamble import preamble_spec, sync_words

_PILOT_SYMBOLS = tuple(map(tuple, wifi_legacy.pilot_symbols().tolist()))
_PORTS = ("channel", "points", "soft_bits", "status")
# The shortest packet is a byte and its CRC, and its length takes this many.
_LEAST_HEADER_BITS = 3


class ofdm_rx(SamplesToBytes):
    """Takes the place of `digital.ofdm_rx`: the same arguments, output and tags.

    It needs less SNR, cancels DC and spurs, and takes packets of up to 4091 bytes with no buffer
    settings. `bps_payload` may also be 4, 6 or 8, for the QAM of `pace.ofdm_tx`. `sample_rate`
    turns a source's `rx_time` into each packet's time, where the source gives no `rx_rate`.

    Three message ports give a PDU for each packet with a good header, whether or not its CRC then
    holds. "channel" has the estimate, with DC in the middle, as the unscaled FFT sees it. "points"
    has the equalised payload, and "soft_bits" its log-likelihood ratios, positive for a 1 and with
    each byte's lowest bit first. The port "status" gives what `status()` does.
    """

    def __init__(
        self,
        fft_len: int = 64,
        cp_len: int = 16,
        frame_length_tag_key: str = "frame_length",
        packet_length_tag_key: str = "packet_length",
        packet_num_tag_key: str = "packet_num",
        occupied_carriers: Any = (wifi_legacy.DATA_CARRIERS,),
        pilot_carriers: Any = (wifi_legacy.PILOT_CARRIERS,),
        pilot_symbols: Any = _PILOT_SYMBOLS,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: Any = None,
        sync_word2: Any = None,
        debug_log: bool = False,
        scramble_bits: bool = False,
        *,
        sample_rate: float | None = None,
    ) -> None:
        layout = packet_layout(fft_len, occupied_carriers, pilot_carriers, pilot_symbols)
        cp_len = checks.integer("cp_len", cp_len, 1, MAX_FFT_LEN)
        bps_header = checks.integer("bps_header", bps_header, 1, 3)
        bps_payload = constellations.payload_bits(bps_payload)
        if sample_rate is not None:
            sample_rate = checks.real("sample_rate", sample_rate, 1e-3, 1e12, "Hz")
        if len(layout.occupied_carriers[0]) * bps_header < _LEAST_HEADER_BITS:
            raise checks.refusal(
                "occupied_carriers",
                occupied_carriers,
                f"give the first symbol room for {_LEAST_HEADER_BITS} bits of the length",
            )
        words = sync_words(layout, sync_word1, sync_word2)
        # It refuses a plan whose packets could not be held.
        LongestPacket.of(layout, cp_len, bps_payload)

        self.fft_len, self.cp_len = layout.fft_len, cp_len
        self.frame_length_tag_key, self.packet_length_tag_key = (
            frame_length_tag_key,
            packet_length_tag_key,
        )
        self.occupied_carriers = layout.occupied_carriers
        self.bps_header, self.bps_payload = bps_header, bps_payload
        self.sync_word1, self.sync_word2 = words[0], words[1] if len(words) > 1 else ()

        points = {bits: constellations.points(bits) for bits in constellations.MODULATIONS.values()}
        self._receiver = _native.PacketReceiver(
            preamble_spec(layout, cp_len, words, np.mean(np.abs(points[bps_payload]) ** 2)),
            equalizer_spec(layout, cp_len, 0, []),
            [
                [(carrier + self.fft_len // 2) % self.fft_len for carrier in each]
                for each in layout.occupied_carriers
            ],
            {bits: each.tolist() for bits, each in points.items()},
            (bps_header, bps_payload),
            bool(scramble_bits),
            bool(debug_log),
            (frame_length_tag_key, packet_length_tag_key, packet_num_tag_key),
            sample_rate,
        )
        super().__init__("pace_ofdm_rx", [self._receiver], dict.fromkeys(_PORTS, self._receiver))

    def status(self) -> dict[str, Any]:
        """Counts of what became of packets, and the likely `cause` if the latest were lost."""
        return self._receiver.status()
