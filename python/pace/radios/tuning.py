"""Sets a radio up, or says what it can do instead."""

import math
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..diagnostics import Diagnostic
from ..dsp.resampling import FLAT_HALF_WIDTH
from ..receiver.standard import MOST_OCCUPIED
from ..recordings.signal import MOST_ANTENNAS
from . import chains
from .drivers import open_driver
from .gains import Gain, set_gain
from .ranges import check_range, short
from .sampling import RATE_TOLERANCE, fit_filter, set_rate
from .traits import traits_of


@dataclass(frozen=True)
class Radio:
    """An open device, and the settings that it really has."""

    device: Any  # the stock block, which runs at `device_rate`
    block: Any  # the same, for a stream at `sample_rate`
    driver: str
    label: str  # the driver's words for this very radio, if it has any
    transmits: bool
    antennas: int
    frequency: float
    device_rate: float
    sample_rate: float
    signal_hz: float  # the width that is wanted of it
    filter_hz: float  # infinite if it cannot be set
    gain: Gain

    def __str__(self) -> str:
        rate = f"{self.sample_rate / 1e6:.7g} MS/s"
        if self.device_rate != self.sample_rate:
            rate += f" (resampled; the radio runs at {self.device_rate / 1e6:.7g})"
        parts = [f"{self.frequency / 1e6:.9g} MHz", rate]
        parts += [f"filter {self.filter_hz / 1e6:.4g} MHz"] * math.isfinite(self.filter_hz)
        parts += [f"{self.antennas} antennas"] * (self.antennas > 1)
        label = f" ({self.label})" * bool(self.label)
        return f"{self.driver}{label} at {', '.join(parts)}, {self.gain}"

    def fields(self) -> dict[str, Any]:
        """For a report."""
        return {
            "driver": self.driver,
            "label": self.label,
            "gain_db": self.gain.db,
            "sample_rate": self.device_rate,
            "filter_hz": self.filter_hz,
        }

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        found = (
            check(self) for check in (_amplifier, _usb_limit, _narrow_filter, _resampled_edges)
        )
        return tuple(filter(None, found))


@dataclass(frozen=True)
class Tuning:
    """What the user asks for. Without a gain, it is a safe one."""

    device: str
    frequency: float | None
    sample_rate: float | None = None
    gain: float | None = None
    antenna: str | None = None
    antennas: int = 1

    def open(
        self,
        transmits: bool,
        least_rate: float,
        resamples: bool = True,
        occupied: float = MOST_OCCUPIED,
    ) -> Radio:
        """The stream has the radio's lowest rate from `sample_rate` up, unless it `resamples`.

        Without a sample rate, it is the lowest from `least_rate` up, or failing that the highest.
        The signal fills the share `occupied` of the rate that was asked for.
        """
        if self.frequency is None:
            remedy = (
                "one on which you may transmit" if transmits else "one, such as --frequency 796M"
            )
            raise ValueError(f"--frequency is missing; give {remedy}")
        antennas = checks.integer("--antennas", self.antennas, 1, MOST_ANTENNAS)
        driver, asked = (
            open_driver(self.device, transmits, antennas),
            self.sample_rate or least_rate,
        )
        try:
            device_rate = set_rate(driver, asked)
            rate = self._stream_rate(device_rate, resamples)
            if self.antenna is not None:
                driver.set("antenna", checks.choice("--antenna", self.antenna, driver.antennas()))
            frequency = driver.set("frequency", check_range(driver, "frequency", self.frequency))
            signal_hz = occupied * min(asked, rate)
            device_rate, filter_hz = fit_filter(driver, device_rate, rate, signal_hz)
            gain = set_gain(driver, self.gain, transmits)
        except RuntimeError as error:
            raise ValueError(
                f"the radio refused a setting ({' '.join(str(error).split())}); try another "
                "--sample-rate, --frequency or --gain"
            ) from None
        chain = chains.sink if transmits else chains.source
        return Radio(
            device=driver.block,
            block=chain(driver.block, device_rate, rate, antennas),
            driver=driver.name,
            label=driver.label,
            transmits=transmits,
            antennas=antennas,
            frequency=frequency,
            device_rate=device_rate,
            sample_rate=rate,
            signal_hz=signal_hz,
            filter_hz=filter_hz,
            gain=gain,
        )

    def _stream_rate(self, device_rate: float, resamples: bool) -> float:
        wanted = self.sample_rate or device_rate
        if math.isclose(device_rate, wanted, rel_tol=RATE_TOLERANCE):
            return device_rate
        if device_rate < wanted:
            raise ValueError(
                f"--sample-rate is {short(wanted)}; this radio goes up to {short(device_rate)}"
            )
        return wanted if resamples else device_rate


def _amplifier(radio: Radio) -> Diagnostic | None:
    if not radio.gain.is_amplified:
        return None
    danger = "sending with no antenna" if radio.transmits else "a strong signal"
    return Diagnostic(
        "amplifier_on",
        f"This gain turns on the radio's amplifier, which {danger} can destroy. "
        "A lower gain, such as the default, leaves it off.",
    )


def _usb_limit(radio: Radio) -> Diagnostic | None:
    if radio.device_rate <= (most := traits_of(radio.driver).lossless_rate) * (1 + RATE_TOLERANCE):
        return None
    return Diagnostic(
        "usb_limit",
        f"This radio's USB link carries only about {most / 1e6:g} MS/s, so at "
        f"{radio.device_rate / 1e6:.4g} MS/s expect gaps in the signal. Use a lower sample rate "
        "if the signal fits in it, or else another radio.",
    )


def _narrow_filter(radio: Radio) -> Diagnostic | None:
    if (width := radio.filter_hz) >= radio.signal_hz:
        return None
    return Diagnostic(
        "narrow_filter",
        f"The radio's analog filter is only {width / 1e6:.3g} MHz wide, so it weakens whatever "
        f"lies over {width / 2e6:.3g} MHz from the centre, and that will look like the channel.",
    )


def _resampled_edges(radio: Radio) -> Diagnostic | None:
    if radio.device_rate == radio.sample_rate or (
        radio.signal_hz <= MOST_OCCUPIED * radio.sample_rate
    ):
        return None
    return Diagnostic(
        "resampled_edges",
        "This radio's samples are resampled, which weakens the layout's outer carriers, and that "
        f"will look like the channel; keep them within {2 * FLAT_HALF_WIDTH:.0%} of the band.",
    )
