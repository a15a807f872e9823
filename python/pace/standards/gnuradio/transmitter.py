"""The stock transmitter, with room for long packets and with QAM."""

import inspect
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from ... import _native, checks
from ...layouts.carriers import MAX_FFT_LEN
from . import constellations
from .buffers import LongestPacket, RecordsBlocks
from .equalizer import packet_layout
from .preamble import given_sync_words

_CARRIER_PLAN = ("occupied_carriers", "pilot_carriers", "pilot_symbols")


class ofdm_tx(RecordsBlocks, digital.ofdm_tx):
    """`digital.ofdm_tx` itself, with its arguments and its signal.

    `bps_payload` may also be 4, 6 or 8, for 16-, 64- or 256-QAM. Its buffers hold packets of up to
    4091 bytes at any FFT length, and making one leaves NumPy's global random generator alone.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        given = inspect.signature(digital.ofdm_tx.__init__).bind(self, *arguments, **keywords)
        given.apply_defaults()
        settings = given.arguments
        # The stock block checks little: a huge fft_len makes it hang.
        layout = packet_layout(settings["fft_len"], *(settings[name] for name in _CARRIER_PLAN))
        cp_len = checks.integer("cp_len", settings["cp_len"], 1, MAX_FFT_LEN)
        checks.integer("rolloff", settings["rolloff"], 0, cp_len)
        checks.integer("bps_header", settings["bps_header"], 1, 3)
        bits = constellations.payload_bits(settings["bps_payload"])
        words = given_sync_words(layout.fft_len, settings["sync_word1"], settings["sync_word2"])
        longest = LongestPacket.of(layout, cp_len, bits)
        settings |= {name: getattr(layout, name) for name in _CARRIER_PLAN}
        settings |= {name: word.tolist() for name, word in words.items()}
        settings["scramble_bits"] = bool(settings["scramble_bits"])
        settings["bps_payload"] = bits if bits in constellations.STOCK else 1
        random_state = np.random.get_state()  # noqa: NPY002
        try:
            digital.ofdm_tx.__init__(**settings)
        finally:
            np.random.set_state(random_state)  # noqa: NPY002
        chain = [each for each in self.parts.values() if hasattr(each, "nitems_written")]
        if bits not in constellations.STOCK:
            self.bps_payload = bits
            _send_qam(chain, bits)
        longest.make_room(chain)
        gr.hier_block2.connect(self, chain[0], _native.RestartGuard(gr.sizeof_char, chain))


def _send_qam(chain: list[Any], bits: int) -> None:
    """The payload's mapper follows the one block that repacks bits."""
    place = [isinstance(each, blocks.repack_bits_bb) for each in chain].index(True)
    chain[place].set_k_and_l(8, bits)
    chain[place + 1].set_symbol_table(constellations.points(bits).tolist())
