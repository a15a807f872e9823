"""DVB-T on the command line."""

from ...receiver.standard import Reception, Standard
from .parameters import USUAL_BANDWIDTH_HZ, sample_rate_for
from .receiver import checked_rate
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
        "bandwidth": "the channel's width (default 8M)",
        "priority": "which stream of a hierarchical signal (default high)",
    },
    check_radio=lambda rate, width_hz: checked_rate(
        "this radio's highest sample rate", rate, width_hz or USUAL_BANDWIDTH_HZ
    ),
    reception=Reception(receive, describe, dict.fromkeys(("output", "plot"), _NO_ESTIMATES)),
)
