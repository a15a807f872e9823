"""The master information block on the PBCH (3GPP TS 36.211, 6.6, and TS 36.212, 5.3.1)."""

import binascii
from dataclasses import dataclass

import numpy as np
from gnuradio import digital

from ...checks import Array
from ...detection.combining import combined
from ...detection.demapping import soft_bits
from ...detection.viterbi import decode_tail_biting
from ...layouts.layout import Layout
from ...layouts.lte_crs import FFT_LEN_OF_BANDWIDTH, lte_carriers, pilot_symbols
from ...layouts.ports import Ports
from ...layouts.sequences import gold_signs
from .timing import SUBFRAMES, Prefix, Timing

_BITS, _FRAMES, _SYMBOLS = 40, 4, 4
_CARRIERS = lte_carriers(6)
_POLYNOMIALS = (0o133, 0o171, 0o165)
_PORTS_OF_MASK = {0x0000: 1, 0xFFFF: 2, 0x5555: 4}
# In standard deviations. The best of all codewords reaches it on noise once in a thousand tries,
# which leaves the CRC little to let through.
_LEAST_AGREEMENT = 8.0
# Any level gives the same bits, as long as each frame's has the same share of its power.
_NOISE_SHARE = 0.1
_QPSK = digital.constellation_calcdist([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], [], 4, 1)


@dataclass(frozen=True)
class Mib:
    n_prb: int
    ports: int
    frame_number: int  # of the frame that completed it
    time_s: float  # at which that frame starts


class BroadcastReader:
    """Adds up the four frames that carry one block, until its CRC holds."""

    def __init__(self, cell_id: int, prefix: Prefix) -> None:
        self._symbols = prefix.symbols // 2 + np.arange(_SYMBOLS)
        # It leaves room for the pilots of four ports, however many there are.
        with_pilots = np.concatenate([pilot_symbols(prefix.name, port) for port in (0, 2)])
        self._is_data = np.ones((_SYMBOLS, _CARRIERS.size), bool)
        self._is_data[np.isin(self._symbols, with_pilots), cell_id % 3 :: 3] = False
        self._layout = Layout.from_grid(~self._is_data * 1.0, np.ones(_CARRIERS.size, bool))
        bits = _FRAMES * 2 * np.count_nonzero(self._is_data)
        self._scrambling = gold_signs(cell_id, bits).reshape(_FRAMES, -1)
        self._earlier: dict[int, list[Array]] = {}

    def restart(self) -> None:
        """The next frame does not follow the last."""
        self._earlier.clear()

    def read(self, symbols: Array, channel: Array, timing: Timing) -> Mib | None:
        """From the next subframes, and their channel: `(antennas, ports, subframes, ...)`."""
        bins = _CARRIERS + symbols.shape[-1] // 2
        for subframe in range(-timing.subframe % SUBFRAMES, symbols.shape[1], SUBFRAMES):
            cells = ..., subframe, self._symbols[:, None], bins
            if found := self._add_frame(symbols[cells], channel[cells]):
                return Mib(*found, timing.later(subframe).start)
        return None

    def write(self, frames: Array, n_prb: int) -> None:
        """Puts what a cell with one port sends into frames 0 to 3, `(4, symbols, fft_len)`."""
        block = bytes([list(FFT_LEN_OF_BANDWIDTH).index(n_prb) << 5, 0, 0])
        block += binascii.crc_hqx(block, 0).to_bytes(2, "big")
        bits = np.unpackbits(np.frombuffer(block, np.uint8))
        coded = [
            sum(np.roll(bits, lag) for lag, tap in enumerate(f"{each:07b}") if tap == "1") % 2
            for each in _POLYNOMIALS
        ]
        sent = np.resize(np.array(coded)[:, _interleaved_order()], self._scrambling.shape)
        points = ((1.0 - 2 * sent) * self._scrambling).view(complex) * 0.5**0.5
        rows, columns = np.nonzero(self._is_data)
        frames[:, self._symbols[rows], _CARRIERS[columns] + frames.shape[-1] // 2] = points

    def _add_frame(self, symbols: Array, channel: Array) -> tuple[int, int, int] | None:
        # A cell whose upper ports are too weak to estimate can still be read without them.
        for ports in (count for count in (4, 2, 1) if count <= channel.shape[1]):
            frames = self._earlier.setdefault(ports, [])
            frames[:] = [*frames[1 - _FRAMES :], self._ratios(symbols, channel[:, :ports])]
            for place in range(_FRAMES):
                used = frames[-place - 1 :]
                ratios = np.zeros(self._scrambling.shape)
                ratios[place + 1 - len(used) : place + 1] = used
                if found := _decode(ratios * self._scrambling, place):
                    return found
        return None

    def _ratios(self, symbols: Array, channel: Array) -> Array:
        received, known, ports = symbols * self._is_data, channel * self._is_data, channel.shape[1]
        # Without noise on the pilots' cells, the detector learns nothing from them.
        noise = np.broadcast_to(self._is_data, received.shape) * np.mean(np.abs(known) ** 2)
        estimate = known, np.zeros(known.shape), _NOISE_SHARE * noise
        detected = combined(Ports.of([self._layout] * ports), received, *estimate, (), ports > 1)
        return soft_bits(detected.symbols[0], detected.variance[0], _QPSK)[self._is_data].ravel()


def _interleaved_order() -> Array:
    """The coded bits in the order sent: by columns of 32, in bit-reversed order, odd ones first."""
    columns = np.roll([int(f"{n:05b}"[::-1], 2) for n in range(32)], 16)
    places = np.arange(64).reshape(2, 32)[:, columns].T.ravel() - (64 - _BITS)
    return np.asarray(places[places >= 0])


def _decode(ratios: Array, place: int) -> tuple[int, int, int] | None:
    """The PRB, the ports and the frame's number. `place` is the last frame's among the four."""
    coded = np.zeros((_BITS, len(_POLYNOMIALS)))
    repeats = np.bincount(np.arange(ratios.size) % coded.size, ratios.ravel())
    coded[_interleaved_order()] = repeats.reshape(len(_POLYNOMIALS), _BITS).T
    # No codeword could agree well enough.
    if not np.abs(coded).sum() > _LEAST_AGREEMENT * np.linalg.norm(ratios):
        return None
    bits, agreement = decode_tail_biting(coded, _POLYNOMIALS)
    if not agreement > _LEAST_AGREEMENT * np.linalg.norm(ratios):
        return None
    block = np.packbits(bits).tobytes()
    ports = _PORTS_OF_MASK.get(binascii.crc_hqx(block[:3], 0) ^ int.from_bytes(block[3:], "big"))
    bandwidth, frames = block[0] >> 5, int.from_bytes(block[:2], "big") >> 2 & 0xFF
    if ports is None or bandwidth >= len(FFT_LEN_OF_BANDWIDTH):
        return None
    return list(FFT_LEN_OF_BANDWIDTH)[bandwidth], ports, _FRAMES * frames + place
