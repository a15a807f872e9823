"""Turns Python's keywords into settings, and the command's flags in an error back into keywords."""

import os
import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from typing import Any

from .. import checks
from ..checks import Array
from ..layouts.layout import Layout
from ..receiver.given_waveform import BUILT_IN
from ..receiver.settings import Settings, flag_of
from ..recordings.signal import MOST_ANTENNAS
from ..standards.table import OPTIONS, STANDARDS

# As the command takes them.
_MOST_HZ, _MOST_SECONDS = 1e12, 1e9


def _text(name: str, value: Any) -> str:
    return checks.instance(name, value, str, "give a string")


def _sender(name: str, value: Any) -> str:
    try:
        return str(OPTIONS[name].parse(value if isinstance(value, str) else ""))
    except ValueError:
        raise checks.refusal(name, value, "give an address such as 'e8:de:27:90:6e:42'") from None


def _boolean(name: str, value: Any) -> bool:
    return checks.instance(name, value, bool, "give True or False")


def _layouts(name: str, value: Any) -> list[Layout | str]:
    ports = list(value) if isinstance(value, (list, tuple)) else [value]
    if not ports or not all(isinstance(each, (Layout, str, os.PathLike)) for each in ports):
        raise checks.refusal(name, value, "give a pace.Layout, or a list with one for each port")
    return [each if isinstance(each, Layout) else os.fspath(each) for each in ports]


_hertz = partial(checks.real, low=1, high=_MOST_HZ, unit="Hz")
# What uses these knows their ranges.
_number = partial(checks.real, low=-_MOST_HZ, high=_MOST_HZ)
_count = partial(checks.integer, low=0, high=2**31 - 1)
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("sample_rate", "frequency", "bandwidth"), _hertz),
    "duration": partial(checks.real, low=1 / _MOST_SECONDS, high=_MOST_SECONDS, unit="seconds"),
    **dict.fromkeys(("offset", "ppm", "gain", "delay_spread", "delay_offset", "snr_db"), _number),
    **dict.fromkeys(("cell", "frame_len", "antennas"), _count),
    **dict.fromkeys(("datatype", "device", "antenna"), _text),
    **dict.fromkeys(("output", "plot", "pcap"), checks.path),
    "max_cfo": _number,
    "layout": _layouts,
    "cp_len": lambda _, value: value,
    "sender": _sender,
    "align": lambda name, value: _boolean(name, value) or None,
    "force": _boolean,
}
_NAMES = {flag_of(name): name for name in (*_CHECKS, "standard")}
_FLAG = re.compile(rf"(?<!\S)({'|'.join(_NAMES)})(?![\w-])( (?=-?\d))?")
_MEGA = re.compile(r"((?<![^\s=])-?[\d.]+)M(?=[,;.]?(?:\s|$))")


def read_keywords(source: Any, standard: Any, options: dict[str, Any]) -> Settings:
    for name in options.keys() - _CHECKS.keys():
        choices = get_close_matches(name, _CHECKS, 1) or sorted(_CHECKS)
        raise ValueError(f"there is no option {name}; leave it out, or give {', '.join(choices)}")
    fields = {key: _CHECKS[key](key, value) for key, value in options.items() if value is not None}
    if isinstance(source, (str, os.PathLike)):
        fields["input"] = checks.path("source", source)
    elif source is not None:
        fields["samples"] = _samples(source)
    if isinstance(standard, (Layout, list, tuple)) and "layout" not in fields:
        fields["layout"] = _layouts("standard", standard)
    elif isinstance(standard, str) and standard in BUILT_IN.keys() - STANDARDS.keys():
        fields["layout"] = [standard]
    elif standard is not None:
        try:
            fields["standard"] = checks.choice("standard", standard, STANDARDS)
        except ValueError as error:
            raise ValueError(f"{error}, or give a pace.Layout, here or as layout") from None
    return Settings(**fields)


def _samples(source: Any) -> Array:
    samples = checks.numeric_array("source", source)
    is_shaped = samples.ndim == 1 or (samples.ndim == 2 and len(samples) <= MOST_ANTENNAS)
    if not (is_shaped and samples.size and samples.dtype.kind == "c"):
        raise ValueError(
            f"source is {samples.dtype} with shape {samples.shape}; give a path, or complex "
            f"samples as (n,) or (antennas, n) for up to {MOST_ANTENNAS} antennas"
        )
    return samples


def as_keywords(message: str) -> str:
    """So that "give --sample-rate 1.92M" reads "give sample_rate=1.92e6"."""
    message = message.replace("add --force", "add force=True")
    message = _FLAG.sub(lambda match: _NAMES[match[1]] + "=" * bool(match[2]), message)
    return _MEGA.sub(r"\1e6", message)
