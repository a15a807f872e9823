"""Finds a standard's survey by its name in the table."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol, cast

from ..recordings.signal import Signal
from ..waveforms.waveform import Waveform
from .holdout import EstimatorMaker
from .results import Survey


@dataclass(frozen=True)
class Request:
    """What the user has given."""

    signal: Signal
    bandwidth_hz: float | None
    make_estimator: EstimatorMaker
    sender: str | None = None
    on_frame: Callable[[dict[str, Any], bytes], object] | None = None
    cell_id: int | None = None
    offset_hz: float | None = None  # of the signal from the centre, if the user knows it
    ppm: float | None = None  # of the receiver's oscillator, positive if it is fast
    waveform: Waveform | None = None  # in place of a standard
    max_cfo: float | None = None  # for that, in carriers
    wants_symbols: bool = False  # in the batches, even where they cost extra


class SurveyModule(Protocol):
    HEADLINE: str  # to be filled in from the report

    def find(self, request: Request) -> Survey: ...


def survey_module(standard: str) -> SurveyModule:
    return cast(
        SurveyModule,
        import_module(
            ".waveform_survey" if standard == "waveform" else f"..standards.{standard}.survey",
            __package__,
        ),
    )
