"""Random channels of mean power 1, for `multipath_channel`."""

from .. import checks
from ..layouts.carriers import MAX_FFT_LEN
from .fading_paths import PROFILES, FadingPaths
from .paths import ChannelModel, SelvaPaths

__all__ = ["selva", "tapped_delay_line"]


def selva(delay_spread: float, delay_offset: float = 0.0, redraw_every: int = 1) -> ChannelModel:
    """The channel of J. Selva's example: about ten Rayleigh paths, anywhere in a window.

    Args:
        delay_spread: the window's length in samples.
        delay_offset: its start in samples.
        redraw_every: OFDM symbols between independent draws; 0 keeps the first for ever.
    """
    return SelvaPaths(
        checks.real("delay_spread", delay_spread, 0, MAX_FFT_LEN, "samples"),
        checks.real("delay_offset", delay_offset, 0, MAX_FFT_LEN, "samples"),
        checks.integer("redraw_every", redraw_every, 0, 2**53),
    )


def tapped_delay_line(
    profile: str,
    sample_rate: float,
    doppler_hz: float = 0.0,
    rms_delay_spread_s: float | None = None,
    delay_offset: float = 0.0,
) -> ChannelModel:
    """A 3GPP channel: Rayleigh paths with the classical (Jakes) Doppler spectrum.

    Args:
        profile: "EPA", "EVA" or "ETU" (TS 36.104), or "TDL-A", "TDL-B" or "TDL-C" (TR 38.901).
        sample_rate: in hertz.
        doppler_hz: the largest Doppler shift; 0 keeps one draw for ever.
        rms_delay_spread_s: stretches the profile. By default TDL has 100 ns, and the others
            their own.
        delay_offset: of the first path, in samples.
    """
    delays, powers = PROFILES[checks.choice("profile", profile, PROFILES)].scaled(
        None
        if rms_delay_spread_s is None
        else checks.real("rms_delay_spread_s", rms_delay_spread_s, 0, 1, "s")
    )
    rate = checks.real("sample_rate", sample_rate, 1, 1e12, "Hz")
    offset = checks.real("delay_offset", delay_offset, 0, MAX_FFT_LEN, "samples")
    doppler = checks.real("doppler_hz", doppler_hz, 0, rate / 2, "Hz")
    return FadingPaths(delays * rate + offset, powers, doppler / rate)
