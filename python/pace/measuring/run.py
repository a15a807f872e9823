"""One measurement, for `gr-pace estimate` and `pace.measure`."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..checks import Array
from ..radios.tuning import Radio
from ..receiver.figures import Report
from ..receiver.grid import GridSurvey
from ..receiver.holdout import FIXED_WINDOW, estimator_maker
from ..receiver.outputs import check_outputs
from ..receiver.results import Batch, Survey
from ..receiver.settings import Settings, refuse
from ..receiver.summary import summarise
from ..receiver.waveform_survey import WAVEFORM
from ..recordings.captures import check_antennas
from ..recordings.grid import read_grid
from ..recordings.signal import Signal
from ..standards.table import OPTIONS, STANDARDS
from .sources import RADIO_ONLY, Stopping, check_options, open_run

RADIO_SECONDS = 3.0


class Observer:
    """Is told of each step, in this order. Reading goes on among the later ones."""

    wants_symbols = False

    def tuned(self, radio: Radio) -> None:
        """Only for a radio."""

    def opened(self, signal: Signal) -> None:
        """Not for a grid."""

    def read(self, samples: int) -> None:
        """So many more."""

    def found(self, survey: Survey) -> None:
        """Its batches follow."""

    def add(self, batch: Batch) -> None:
        """The next rows."""


def run_measurement(settings: Settings, observer: Observer, stopping: Stopping) -> Report:
    """It holds no more of a long signal than of a short one."""
    if (path := settings.input) and str(path).startswith("driver=") and not path.exists():
        settings = replace(settings, input=None, device=str(path))
    sources = settings.input, settings.samples, settings.device, settings.frequency
    if all(each is None for each in sources):
        raise ValueError("there is no input; name a file, or a radio with --device")
    if settings.layout:
        if settings.standard is not None:
            raise ValueError("--standard does not go with --layout; leave one out")
        settings = replace(settings, standard=WAVEFORM.name)
    if settings.standard is not None:
        return _run_samples(settings, observer, stopping)
    if settings.input and settings.input.suffix.lower() == ".npz":
        return _run_grid(settings.input, settings, observer)
    raise ValueError(f"--standard is missing; add one of {', '.join(STANDARDS)}, or --layout")


def _run_samples(settings: Settings, observer: Observer, stopping: Stopping) -> Report:
    standard, samples = check_options(settings), 0

    def counted(chunk: Array) -> Array:
        nonlocal samples
        samples += chunk.shape[-1]
        observer.read(chunk.shape[-1])
        return chunk

    check = partial(check_outputs, settings)
    with open_run(settings, stopping, check, observer.tuned, RADIO_SECONDS) as run:
        observer.opened(signal := run.request.signal)
        signal = replace(signal, chunks=map(counted, signal.chunks))
        wants_symbols = observer.wants_symbols or bool(settings.plot)
        request = replace(run.request, signal=signal, wants_symbols=wants_symbols)
        observer.found(survey := standard.find(request))
        report = summarise(survey, settings, standard.row_name, standard.headline, observer.add)
    return {
        "standard": standard.name,
        **run.completed(report),
        "input_s": samples / signal.sample_rate if signal.has_rate else math.nan,
        "followed_s": report["estimates"] / survey.row_rate if survey.row_rate else math.nan,
    }


def _run_grid(path: Path, settings: Settings, observer: Observer) -> Report:
    refuse(settings, RADIO_ONLY, "a file")
    refuse(settings, tuple(e for e in OPTIONS if e not in (*FIXED_WINDOW, "frame_len")), "a grid")
    refuse(
        settings, ("frequency", "offset", "ppm", "datatype", "sample_rate", "duration"), "a grid"
    )
    grids = read_grid(path, settings.frame_len)
    check_antennas(settings.antennas, len(grids), str(path))
    check_outputs(settings, [path])
    survey = GridSurvey(grids, estimator_maker(settings))
    observer.found(survey)
    return summarise(survey, settings, "symbol", "Grid of {carriers} carriers", observer.add)
