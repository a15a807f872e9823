"""The monitor's figures and warnings, in words."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..sensing.delay_spread import mean_delay_and_spread
from .mer import LEAST_POINTS
from .readings import Dated, Readings

# How to word the value of each key.
_Formats = dict[str, Callable[[float], str]]

_UNKNOWN = "unknown"
# What a receiver's dictionaries say of the signal, in the order in which it is shown.
_FACTS = {
    "cell_id": "cell {}",
    "duplex": "{}",
    "n_prb": "{} PRB",
    "beam": "beam {}",
    "mode": "{} mode",
    "guard": "guard {}",
    "code_rate_hp": "code rate {}",
    "good_frames": "{:,} good frames",
    "bad_fcs": "{:,} with a bad FCS",
    "sender": "latest from {}",
    "packets": "{:,} packets",
    "bad_packets": "{:,} of them damaged",
    "bad_crcs": "{:,} with a bad CRC",
    "cfo_hz": "carrier offset {:+,.0f} Hz",
    "cfo_carriers": "carrier offset {:+.2f} carriers",
    "clock_ppm": "clock {:+.0f} ppm",
}


class Figure(NamedTuple):
    name: str
    value: str = _UNKNOWN
    note: str = ""
    is_current: bool = False

    def __str__(self) -> str:
        return f"{self.name}: {self.value}" + f" ({self.note})" * bool(self.note)


class Description(NamedTuple):
    figures: list[Figure]
    status: str
    warnings: list[str]

    def __str__(self) -> str:
        lines = [*map(str, self.figures), self.status, *(f"Warning: {x}" for x in self.warnings)]
        return "\n".join(filter(None, lines))


def describe(readings: Readings) -> Description:
    figures = [
        _reported(readings, "SNR", {"snr_db": "{:.1f} dB".format}),
        _mer(readings),
        _delay_spread(readings),
        _doppler(readings),
    ]
    warnings = [
        sentence + _if_stale(source)
        for source in (readings.status, readings.report)
        if source and isinstance(source.values.get("warnings"), list)
        for sentence in map(str, source.values["warnings"])
    ]
    return Description(figures, _status(readings), [*readings.faults.values(), *warnings])


def staleness(readings: Readings, source: Dated) -> str:
    """Why it no longer holds; empty if it does."""
    if source.is_stale:
        return f"stale, from {source.age_s:.0f} s ago"
    return "stale, as the signal is lost" * readings.is_lost(source)


def _if_stale(source: Dated) -> str:
    return f" ({source.age_s:.0f} s ago)" * source.is_stale


def _rounded(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.1f}"


def _is_number(value: Any) -> bool:
    return isinstance(value, (int, float)) and math.isfinite(value)


def _dated(readings: Readings, source: Dated, name: str, value: str, note: str = "") -> Figure:
    stale = staleness(readings, source)
    return Figure(name, value, stale or note, is_current=not stale)


def _reported(readings: Readings, name: str, formats: _Formats) -> Figure:
    """From the first source that has one of these keys."""
    sources = [each for each in (readings.report, readings.status, readings.packet) if each]
    for source in sources:
        for key, worded in formats.items():
            if _is_number(value := source.values.get(key, math.nan)):
                return _dated(readings, source, name, worded(value))
    has_any = readings.report or readings.status
    return Figure(name, note="not reported" if has_any else "nothing has come on report")


def _delay_spread(readings: Readings) -> Figure:
    name, rate, response = "RMS delay spread", readings.sample_rate, readings.response

    def from_seconds(value: float) -> str:
        return f"{_rounded(1e6 * value)} µs"

    def from_samples(value: float) -> str:
        return from_seconds(value / rate) if rate else f"{_rounded(value)} samples"

    formats: _Formats = {
        "rms_delay_spread_s": from_seconds,
        "rms_delay_spread_samples": from_samples,
    }
    figure = _reported(readings, name, formats)
    if figure.value != _UNKNOWN or readings.report or not response:
        return figure
    # Packet receivers and fixed weights report none, so it is taken from neighbouring carriers.
    pairs = response.pairs[(response.pairs[:, 1:] * response.pairs[:, :-1]).any(axis=1)]
    if not pairs.size:
        return figure
    spread = float(mean_delay_and_spread(pairs)[1].mean())
    return _dated(readings, response, name, from_samples(spread), "of one estimate, with its noise")


def _doppler(readings: Readings) -> Figure:
    formats: _Formats = {
        "doppler_hz": lambda value: f"{value:.1f} Hz" if value < 10 else f"{value:,.0f} Hz",
        "doppler_cycles_per_symbol": lambda value: f"{value:.2g} cycles a symbol",
    }
    figure = _reported(readings, "Doppler", formats)
    if figure.is_current and readings.status and readings.report:
        # It follows a fading channel's phase and timing, which the estimator sees as motion.
        return figure._replace(note="with the synchroniser's jitter")
    return figure


def _mer(readings: Readings) -> Figure:
    if not readings.is_separable:
        return Figure("MER", note="fewer antennas than ports")
    if not (quality := readings.quality()):
        return Figure("MER", note="no symbols or points have come")
    if readings.grid and not readings.grid.ports and not readings.packet:
        return Figure("MER", note="no layout says where the data are")
    if not (mer := quality.mer):
        is_short = quality.count < LEAST_POINTS
        return Figure("MER", note="too few points" if is_short else "no clear constellation")
    value = "at most " * mer.is_upper_bound + f"{mer.db:.1f} dB"
    return _dated(readings, quality, "MER", value, mer.constellation)


def _status(readings: Readings) -> str:
    if not (status := readings.status):
        return "" if readings.response else "No channel estimate has come yet."
    known: dict[str, Any] = status.values
    if readings.packet and not readings.is_lost(readings.packet):
        known = readings.packet.values | known
    words = []
    if "locked" in known:
        words.append("locked" if known["locked"] else "not locked")
    for key, form in _FACTS.items():
        value, is_said = known.get(key), key == "cfo_carriers" and "cfo_hz" in known
        is_text = isinstance(value, str) and "{}" in form
        if (is_text or _is_number(value)) and not is_said:
            words.append(form.format(value))
    # A figure that rounds to 0 would flicker between its signs.
    sentence = re.sub(r"[+-](0(\.0+)? )", r"\1", ", ".join(words))
    return f"Receiver: {sentence}{_if_stale(status)}." if words else ""
