"""One face for gr-soapy and gr-uhd. A setting goes to every channel."""

import re
from typing import Any

from ..diagnosis import BLOG_V4, IS_CONDA, blog_v4_fault, driver_remedy, radio_drivers
from .discovery import Fields, as_arguments, find_radio

Ranges = list[tuple[float, float]]

_SOAPY_NAMES = {"rtl": "rtlsdr", "rtl-sdr": "rtlsdr", "pluto": "plutosdr", "limesdr": "lime"}
_NAMED_IN_MANUAL = ("rtlsdr", "hackrf", "airspy", "plutosdr", "lime", "bladerf", "sdrplay")
_UHD_KEYS = {"type", "addr", "resource"}


class Soapy:
    def __init__(self, asked: Fields, transmits: bool, channels: int) -> None:
        from gnuradio import soapy

        fields, found = find_radio(asked)
        self.name, self.channels = fields["driver"], channels
        self.label, self.product = found.get("label", ""), found.get("product", "")
        make = soapy.sink if transmits else soapy.source
        self.block = make(as_arguments(fields), "fc32", channels, "", "", [""], [""])

    def ranges(self, setting: str, *stage: str) -> Ranges:
        found = getattr(self.block, f"get_{setting}_range")(0, *stage)
        listed = found if isinstance(found, list) else [found]
        return [(each.minimum(), each.maximum()) for each in listed]

    def antennas(self) -> list[str]:
        return self.block.list_antennas(0)

    def set(self, setting: str, value: Any) -> Any:
        """Returns what the device has made of it."""
        for channel in range(self.channels):
            if setting == "gain" and self.block.has_gain_mode(channel):
                self.block.set_gain_mode(channel, False)
            getattr(self.block, f"set_{setting}")(channel, value)
        return getattr(self.block, f"get_{setting}")(0)

    def stages(self) -> dict[str, float]:
        """The gain of each."""
        return {stage: self.block.get_gain(0, stage) for stage in self.block.list_gains(0)}

    def set_stage(self, stage: str, gain: float) -> float:
        """Returns the overall gain."""
        for channel in range(self.channels):
            self.block.set_gain(channel, stage, gain)
        return self.block.get_gain(0)


class Uhd:
    def __init__(self, asked: Fields, transmits: bool, channels: int) -> None:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
        self.block = (uhd.usrp_sink if transmits else uhd.usrp_source)(as_arguments(asked), stream)
        self.name, self.channels, info = "uhd", channels, self.block.get_usrp_info()
        self.label = " ".join(info[key] for key in ("mboard_id", "mboard_serial") if key in info)

    def ranges(self, setting: str) -> Ranges:
        if setting == "sample_rate":
            # It lists those of the present master clock, which a B2xx changes to suit.
            return []
        found = getattr(self.block, f"get_{setting.replace('frequency', 'freq')}_range")()
        return [(found.start(), found.stop())]

    def antennas(self) -> list[str]:
        return self.block.get_antennas()

    def set(self, setting: str, value: Any) -> Any:
        """Returns what the device has made of it."""
        if setting == "sample_rate":
            self.block.set_samp_rate(value)
            return self.block.get_samp_rate()
        name = setting.replace("frequency", "center_freq")
        for channel in range(self.channels):
            getattr(self.block, f"set_{name}")(value, channel)
        return getattr(self.block, f"get_{name}")()


Driver = Soapy | Uhd


def open_driver(device: str, transmits: bool, channels: int) -> Driver:
    """From key=value pairs. The first may be just the driver's name."""
    pairs = [part.partition("=") for part in device.split(",") if part.strip()]
    fields = {key.strip(): value.strip() for key, equals, value in pairs if equals}
    names = [fields.pop("driver", ""), *(key for key, equals, _ in pairs if not equals)]
    name = next(filter(None, names), "").strip().lower()
    name = _SOAPY_NAMES.get(name, name)
    is_uhd = name in ("uhd", "usrp") or (not name and bool(_UHD_KEYS & fields.keys()))
    if name and not is_uhd:
        fields = {"driver": name, **fields}
    try:
        driver = (Uhd if is_uhd else Soapy)(fields, transmits, channels)
    except ImportError as error:
        wanted = "a GNU Radio with gr-soapy and gr-uhd"
        if IS_CONDA:
            wanted = f"the conda package gnuradio-{'uhd' if is_uhd else 'soapy'}"
        raise ValueError(f"{error}; install {wanted}") from None
    except (RuntimeError, ValueError, LookupError) as error:
        cause = " ".join(str(error).split())
        _check_channels(cause, device, transmits, channels)
        named = f" for --device {device!r}" * bool(device)
        remedy = _absence_remedy("uhd" if is_uhd else name)
        raise ValueError(f"found no radio{named} ({cause}); {remedy}") from None
    if isinstance(driver, Soapy) and driver.product == BLOG_V4 and (fault := blog_v4_fault()):
        raise ValueError(f"{fault.detail}; {fault.remedy}")
    return driver


def _check_channels(cause: str, device: str, transmits: bool, channels: int) -> None:
    """Only the errors of gr-soapy and UHD tell how many a radio has."""
    match = re.search(r"Only (\d+) channels|channel (\d+) out of range", cause)
    if not match:
        return
    verb = "transmit" if transmits else "receive"
    if most := int(match[1] or match[2]):
        raise ValueError(
            f"--antennas is {channels}, but this radio can {verb} on only {most}; give {most}"
        ) from None
    chosen = f"--device is {device!r}, which" if device else "the first radio that was found"
    raise ValueError(f"{chosen} cannot {verb}; name another with --device") from None


def _absence_remedy(name: str) -> str:
    installed, connect = radio_drivers(), "plug it in, and close programs that use it"
    if name == "uhd":
        return f"{connect}. If uhd_find_devices is missing: {driver_remedy(name)}"
    if name in installed:
        return connect
    if name in _NAMED_IN_MANUAL:
        return f"its driver is missing: {driver_remedy(name)}. Then {connect}"
    listed = f"the drivers installed are: {', '.join(installed)}"
    return f"{connect}; " + (listed if installed else f"add its driver, as in: {driver_remedy()}")
