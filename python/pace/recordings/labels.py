"""What the names of files, variables and columns say."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_RATE = r"fs|sr|rate|(?:baseband|iq|rx)?samp(?:le|ling)?(?:rate|freq(?:uency)?)|rxrate"
_PERIOD = r"ts|dt|xdelta|sampl(?:e|ing)(?:period|interval)"
_FREQUENCY = r"fc|fcent(?:er|re)|inputcenter|(?:cent(?:er|re)|carrier|rf|rx|lo)?freq(?:uency)?"
# A smaller number is in some other unit, or is something else of the same name.
LEAST_RATE_HZ, _LEAST_FREQUENCY_HZ, _MOST_HZ = 1e4, 1e5, 1e12
# A lower figure in a name that no recorder made is more likely a bandwidth.
_WIDEST_CHANNEL_HZ = 200e6
_PARTS = {
    "i": "i|re|real|inphase",
    "q": "q|im|imag|imaginary|quad|quadrature",
    "polar": "mag|magnitude|abs|phase|angle|arg",
}


class Stated(NamedTuple):
    sample_rate: float | None = None
    frequency: float | None = None
    datatype: str | None = None


def from_file_name(name: str) -> Stated:
    name = name.lower()
    if gqrx := re.search(r"\d{8}_\d{6}_(\d+)_(\d+)_fc(?![a-z0-9])", name):
        return Stated(float(gqrx[2]) or None, float(gqrx[1]) or None, "cf32")
    if rtl_433 := re.match(r"g\d+_(\d+(?:\.\d+)?)m_(\d+)k\.", name):
        return Stated(float(rtl_433[2]) * 1e3 or None, float(rtl_433[1]) * 1e6 or None)
    has_date = re.search(r"\d{8}|\d\d-\d\d-\d\d", name)
    if re.search(r"-\d{8}_\d{6}-", name):  # URH writes 1.92 as 1_92
        name = re.sub(r"(?<=-)(\d+)_(\d+[kmg])", r"\1.\2", name)
    rates, frequencies = set(), set()
    # Not after a short number, as cell_1_92Msps can be read in two ways.
    figure = (
        r"(?<![\d.,])(\d{1,3}[_-](?=\d{1,3}[kmg]))?(\d+(?:[.,p]\d+)?) ?([kmg]?)(hz|sps)(?![a-z])"
    )
    for found in re.finditer(figure, name):
        if found[1]:
            continue
        value = float(re.sub("[,p]", ".", found[2])) * _PREFIXES[found[3]]
        is_recorders = has_date and found[3] != "m" and value >= _LEAST_FREQUENCY_HZ
        if found[4] == "sps" or re.search(r"(?<![a-z])(fs|sr|rate)[_=-]?$", name[: found.start()]):
            rates |= {value} if value >= LEAST_RATE_HZ else set()
        elif is_recorders or value > _WIDEST_CHANNEL_HZ:
            frequencies.add(value)
    return Stated(_only(rates), _only(frequencies))


def from_values(values: Iterable[tuple[str, float]]) -> Stated:
    """From numbers with names such as fs or center_freq_mhz."""
    rates, periods, frequencies = set(), set(), set()
    for name, value in values:
        key = re.sub(r"[^a-z0-9]", "", name.lower())
        if found := re.fullmatch(rf"({_RATE})(?:([kmg]?)(?:hz|sps|ss))?", key):
            rates.add(value * _PREFIXES[found[2] or ""])
        elif found := re.fullmatch(rf"({_FREQUENCY})(?:([kmg]?)hz)?", key):
            frequencies.add(value * _PREFIXES[found[2] or ""])
        elif re.fullmatch(_PERIOD, key) and value > 0:
            periods.add(float(f"{1 / value:.12g}"))
    return Stated(
        _only({each for each in rates or periods if LEAST_RATE_HZ <= each <= _MOST_HZ}),
        _only({each for each in frequencies if _LEAST_FREQUENCY_HZ <= each <= _MOST_HZ}),
    )


def part_named(name: str) -> str | None:
    """'i' for such names as I, rx_real and Re(x), 'q' likewise, or 'polar'."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    words = re.sub(r"in[ _-]phase", "inphase", words)
    parts = [
        part
        for part, names in _PARTS.items()
        if re.search(rf"(?<![a-z])({names})(data)?(?![a-z])", words)
    ]
    return None if parts[:2] == ["i", "q"] else next(iter(parts), None)


def _only(values: set[float]) -> float | None:
    return values.pop() if len(values) == 1 else None
