"""One face for gr-soapy and gr-uhd."""

from typing import Any

from ..diagnosis import IS_CONDA, driver_remedy, radio_drivers

Ranges = list[tuple[float, float]]

_SOAPY_NAMES = {"rtl": "rtlsdr", "rtl-sdr": "rtlsdr", "pluto": "plutosdr", "limesdr": "lime"}
_NAMED_IN_MANUAL = ("rtlsdr", "hackrf", "airspy", "plutosdr", "lime", "bladerf")
_UHD_KEYS = {"type", "addr", "resource"}


class Soapy:
    def __init__(self, arguments: str, transmits: bool) -> None:
        from gnuradio import soapy

        make = soapy.sink if transmits else soapy.source
        self.block = make(arguments, "fc32", 1, "", "", [""], [""])

    def ranges(self, setting: str) -> Ranges:
        found = getattr(self.block, f"get_{setting}_range")(0)
        listed = found if isinstance(found, list) else [found]
        return [(each.minimum(), each.maximum()) for each in listed]

    def antennas(self) -> list[str]:
        return self.block.list_antennas(0)

    def set(self, setting: str, value: Any) -> Any:
        """Returns what the device has made of it."""
        if setting == "gain" and self.block.has_gain_mode(0):
            self.block.set_gain_mode(0, False)
        getattr(self.block, f"set_{setting}")(0, value)
        return getattr(self.block, f"get_{setting}")(0)

    def stage_gain(self, stage: str) -> float:
        """0 if it has no such stage."""
        return self.block.get_gain(0, stage) if stage in self.block.list_gains(0) else 0

    def switch_off(self, stage: str) -> float:
        """Returns the gain that is left."""
        self.block.set_gain(0, stage, 0)
        return self.block.get_gain(0)


class Uhd:
    def __init__(self, arguments: str, transmits: bool) -> None:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        self.block = (uhd.usrp_sink if transmits else uhd.usrp_source)(arguments, stream)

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
        name = {"sample_rate": "samp_rate", "frequency": "center_freq"}.get(setting, setting)
        getattr(self.block, f"set_{name}")(value)
        return getattr(self.block, f"get_{name}")()


Driver = Soapy | Uhd


def open_driver(device: str, transmits: bool) -> Driver:
    """From key=value pairs. The first may be just the driver's name."""
    pairs = [part.partition("=") for part in device.split(",") if part.strip()]
    fields = {key.strip(): value.strip() for key, equals, value in pairs if equals}
    names = [fields.pop("driver", ""), *(key for key, equals, _ in pairs if not equals)]
    name = next(filter(None, names), "").strip().lower()
    name = _SOAPY_NAMES.get(name, name)
    is_uhd = name in ("uhd", "usrp") or (not name and bool(_UHD_KEYS & fields.keys()))
    if name and not is_uhd:
        fields = {"driver": name, **fields}
    arguments = ",".join(f"{key}={value}" for key, value in fields.items())
    try:
        return (Uhd if is_uhd else Soapy)(arguments, transmits)
    except ImportError as error:
        wanted = "a GNU Radio with gr-soapy and gr-uhd"
        if IS_CONDA:
            wanted = f"the conda package gnuradio-{'uhd' if is_uhd else 'soapy'}"
        raise ValueError(f"{error}; install {wanted}") from None
    except (RuntimeError, ValueError) as error:
        cause = " ".join(str(error).split())
        if "number of channels" in cause:
            verb = "transmit" if transmits else "receive"
            raise ValueError(f"--device is {device!r}, which cannot {verb}; use another") from None
        raise ValueError(
            f"found no radio for --device {device!r} ({cause}); "
            + _absence_remedy("uhd" if is_uhd else name)
        ) from None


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
