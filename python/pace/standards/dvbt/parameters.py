"""DVB-T's transmission parameters (ETSI EN 300 744)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ... import checks
from ...layouts.dvbt_pilots import FFT_LEN_OF_MODE

# Each is in the order of its code in the signalling.
GUARDS = ("1/32", "1/16", "1/8", "1/4")
CONSTELLATIONS = ("qpsk", "16qam", "64qam")
CODE_RATES = ("1/2", "2/3", "3/4", "5/6", "7/8")
HIERARCHIES = ("none", "alpha 1", "alpha 2", "alpha 4")
_FIELDS = {
    "constellation": (25, 27, CONSTELLATIONS),
    "hierarchy": (28, 30, HIERARCHIES),
    "code_rate_hp": (30, 33, CODE_RATES),
    "code_rate_lp": (33, 36, CODE_RATES),
    "guard": (36, 38, GUARDS),
    "mode": (38, 40, tuple(FFT_LEN_OF_MODE)),
}

USUAL_BANDWIDTH_HZ = 8e6
BANDWIDTHS_HZ = (8e6, 7e6, 6e6, 5e6)
SAMPLE_RATE_8_MHZ = 64e6 / 7
# The share of that rate which the carriers fill.
OCCUPIED = 1705 / 2048
# A rate that is further off than this is wrong, as no crystal is.
MOST_CLOCK_ERROR = 2e-4
PACKET_BYTES = 188
# In symbols.
FRAME = 68
SUPERFRAME = 4 * FRAME


def sample_rate_for(bandwidth_hz: float | None) -> float:
    return SAMPLE_RATE_8_MHZ * (bandwidth_hz or USUAL_BANDWIDTH_HZ) / USUAL_BANDWIDTH_HZ


def is_broadcast(bandwidth_hz: float | None) -> bool:
    return (bandwidth_hz or USUAL_BANDWIDTH_HZ) in BANDWIDTHS_HZ


def is_round(bandwidth_hz: float) -> bool:
    """Whether an amateur might choose it. A wrong sample rate seldom gives such a width."""
    return float(f"{bandwidth_hz:.1e}") == bandwidth_hz <= USUAL_BANDWIDTH_HZ


def nominal_bandwidth(own_rate: float) -> float:
    """The roundest width that gives this rate, within a crystal's error."""
    width_hz = own_rate / SAMPLE_RATE_8_MHZ * USUAL_BANDWIDTH_HZ
    rounded = (float(f"{width_hz:.{digits}e}") for digits in range(5))
    return next(each for each in rounded if abs(each / width_hz - 1) < MOST_CLOCK_ERROR)


@dataclass(frozen=True)
class Parameters:
    mode: str
    guard: str
    constellation: str

    @classmethod
    def checked(cls, mode: Any, guard: Any, constellation: Any) -> "Parameters":
        return cls(
            checks.choice("mode", mode, FFT_LEN_OF_MODE),
            checks.choice("guard", guard, GUARDS),
            checks.choice("constellation", constellation, CONSTELLATIONS),
        )

    @property
    def fft_len(self) -> int:
        return FFT_LEN_OF_MODE[self.mode]

    @property
    def guard_len(self) -> int:
        return self.fft_len // int(self.guard[2:])

    @property
    def symbol_len(self) -> int:
        return self.fft_len + self.guard_len

    @property
    def bits_per_cell(self) -> int:
        return 2 + 2 * CONSTELLATIONS.index(self.constellation)

    @property
    def cells(self) -> int:
        return 1512 * self.fft_len // 2048


LONGEST = Parameters("8k", "1/4", "64qam")


def decode_tps(bits: Sequence[bool]) -> dict[str, Any]:
    """The parameters that a frame's 68 bits announce."""

    def number(start: int, stop: int) -> int:
        return sum(bit << place for place, bit in enumerate(reversed(bits[start:stop])))

    fields: dict[str, Any] = {"frame": number(23, 25)}
    for key, (start, stop, names) in _FIELDS.items():
        fields[key] = names[code] if (code := number(start, stop)) < len(names) else "reserved"
    return fields
