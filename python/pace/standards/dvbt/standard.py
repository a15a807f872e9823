"""DVB-T on the command line."""

from ...receiver.standard import Option, Reception, Standard
from .parameters import OCCUPIED, USUAL_BANDWIDTH_HZ, sample_rate_for
from .receiver import PRIORITIES, checked_rate
from .reception import HEADLINE, describe, receive
from .survey import DvbtSurvey

_NO_ESTIMATES = (
    "is for channel estimates, which gr-pace estimate gives for dvbt; "
    "to save the transport stream, give --payload FILE"
)

DVBT = Standard(
    "dvbt",
    "symbol",
    HEADLINE,
    DvbtSurvey,
    sample_rate_for,
    options={
        "bandwidth": Option("the channel's width (default 8M)"),
        "priority": Option(
            "which stream of a hierarchical signal (default high)",
            "rx",
            str.lower,
            choices=PRIORITIES,
        ),
    },
    occupied=lambda _: OCCUPIED,
    check_radio=lambda rate, width_hz: checked_rate(
        "this radio's highest sample rate", rate, width_hz or USUAL_BANDWIDTH_HZ
    ),
    reception=Reception(receive, describe, dict.fromkeys(("output", "plot"), _NO_ESTIMATES)),
)
