"""Which radio SoapySDR has. gr-soapy does not say, so this asks SoapySDR's own library."""

import ctypes
import os
from typing import Any

from ..diagnosis import SOUND_CARD, soapy_library, soapy_modules

Fields = dict[str, str]

# These search the network, which nobody expects of a command that names nothing.
_NETWORKED = ("netsdr", "redpitaya", "remote", "rfspace", "rtltcp", "spyserver")
_ON_USB = {"uhd": {"type": "b200"}}


class _Kwargs(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_size_t),
        ("keys", ctypes.POINTER(ctypes.c_char_p)),
        ("values", ctypes.POINTER(ctypes.c_char_p)),
    )

    def fields(self) -> Fields:
        pairs = zip(self.keys[: self.size], self.values[: self.size], strict=True)
        return {os.fsdecode(key): os.fsdecode(value) for key, value in pairs}


def as_arguments(fields: Fields) -> str:
    return ",".join(f"{key}={value}" for key, value in fields.items())


def find_radio(asked: Fields) -> tuple[Fields, Fields]:
    """The fields that open the first radio that fits, and what its driver says of it, if anything.

    Raises:
        RuntimeError: no driver is named, and none has a radio.
    """
    library = soapy_library()
    if "driver" in asked:
        return asked, _first_found(library, asked)
    for driver in sorted(_drivers(library), key=lambda name: (name in _NETWORKED, name)):
        if driver == SOUND_CARD or (driver in _NETWORKED and not asked):
            continue
        fields = {"driver": driver, **(asked or _ON_USB.get(driver, {}))}
        if found := _first_found(library, fields):
            return fields, found
    raise RuntimeError("no driver found one")


def _drivers(library: Any) -> set[str]:
    """By the names that they register, which their files need not have."""
    library.SoapySDR_loadModules()
    library.SoapySDR_getLoaderResult.restype = _Kwargs
    names = set()
    for path in soapy_modules():
        errors = library.SoapySDR_getLoaderResult(os.fsencode(path))
        names |= {name for name, error in errors.fields().items() if not error}
        library.SoapySDRKwargs_clear(ctypes.byref(errors))
    return names


def _first_found(library: Any, fields: Fields) -> Fields:
    find, count = library.SoapySDRDevice_enumerateStrArgs, ctypes.c_size_t()
    find.restype = ctypes.POINTER(_Kwargs)
    found = find(os.fsencode(as_arguments(fields)), ctypes.byref(count))
    first = found[0].fields() if count.value else {}
    library.SoapySDRKwargsList_clear(found, count)
    return first
