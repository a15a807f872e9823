"""One measurement, for `gr-pace estimate` and `pace.measure`."""

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .. import checks
from ..blocks.adaptive_estimator import adaptive_estimator
from ..blocks.channel_estimator import channel_estimator
from ..checks import Array
from ..filter_design.api import design
from ..receiver.grid import GridSurvey
from ..receiver.holdout import EstimatorMaker
from ..receiver.request import Request, survey_module
from ..receiver.results import Batch, Survey
from ..receiver.waveform_survey import NAME
from ..recordings.grid import read_grid
from ..recordings.pcap import saving_frames
from ..recordings.signal import Signal
from ..standards.lte.cell import CELL_IDS
from ..standards.table import STANDARDS, WAVEFORM
from ..standards.wifi.survey import channel_width
from .figures import Report
from .given_waveform import read_waveform
from .outputs import check_further_output, check_outputs
from .settings import Settings, refuse
from .sources import RADIO_ONLY, Stopping, all_warnings, open_signal
from .summary import summarise

RADIO_SECONDS = 3.0
_WINDOW = ("delay_spread", "delay_offset", "snr_db")
_BY_STANDARD = {
    "bandwidth": ("bandwidth",),
    "cell": ("cell",),
    "frames": ("sender", "pcap"),
    "prefix": ("cp_len", "max_cfo"),
    "window": _WINDOW,
}


class Observer:
    """Is told of each step, in this order. Reading goes on among the later ones."""

    wants_symbols = False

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
        settings = replace(settings, standard=NAME)
    if settings.standard is not None:
        return _run_samples(settings.standard, settings, observer, stopping)
    if settings.input and settings.input.suffix.lower() == ".npz":
        return _run_grid(settings.input, settings, observer)
    raise ValueError(f"--standard is missing; add one of {', '.join(STANDARDS)}, or --layout")


def _run_samples(name: str, settings: Settings, observer: Observer, stopping: Stopping) -> Report:
    if (waveform := read_waveform(settings) if settings.layout else None) is None:
        refuse(settings, ("frame_len",), "I/Q samples without --layout")
    standard, module, samples = STANDARDS.get(name, WAVEFORM), survey_module(name), 0
    for group, names in _BY_STANDARD.items():
        if group not in standard.options:
            refuse(settings, names, "--layout" if waveform else name)
    if settings.cell is not None:
        checks.integer("--cell", settings.cell, 0, CELL_IDS - 1)

    def counted(chunk: Array) -> Array:
        nonlocal samples
        samples += chunk.shape[-1]
        observer.read(chunk.shape[-1])
        return chunk

    source = open_signal(settings, stopping, partial(check_outputs, settings), RADIO_SECONDS)
    with source as signal, _pcap(settings, signal) as add_frame:
        observer.opened(signal)
        request = Request(
            replace(signal, chunks=map(counted, signal.chunks)),
            settings.bandwidth,
            _estimator_maker(settings),
            settings.sender,
            add_frame,
            cell_id=settings.cell,
            offset_hz=settings.offset,
            ppm=settings.ppm,
            waveform=waveform,
            max_cfo=settings.max_cfo,
            wants_symbols=observer.wants_symbols,
        )
        observer.found(survey := module.find(request))
        report = summarise(survey, settings, standard.row_name, module.HEADLINE, observer.add)
    report["warnings"] = all_warnings(signal, report["warnings"])
    input_s = samples / signal.sample_rate if signal.has_rate else math.nan
    followed_s = report["estimates"] / survey.row_rate if survey.row_rate else math.nan
    if "frames" in standard.options:
        report["pcap"] = settings.pcap and str(settings.pcap)
    return {"standard": name, **report, "input_s": input_s, "followed_s": followed_s}


def _pcap(settings: Settings, signal: Signal) -> AbstractContextManager[Any]:
    if settings.pcap is None:
        return nullcontext()
    check_further_output(settings, "--pcap", settings.pcap, "the frames' file", signal.files)
    width = channel_width(signal.sample_rate, settings.bandwidth)
    return saving_frames(settings.pcap, width)


def _run_grid(path: Path, settings: Settings, observer: Observer) -> Report:
    refuse(settings, RADIO_ONLY, "a file")
    refuse(settings, ("cell", "sender", "pcap", "frequency", "offset", "ppm"), "a grid")
    refuse(settings, ("datatype", "bandwidth", "sample_rate", "duration"), "a grid")
    refuse(settings, _BY_STANDARD["prefix"], "a grid")
    grid = read_grid(path, settings.frame_len)
    check_outputs(settings, [path])
    survey = GridSurvey(grid, _estimator_maker(settings))
    observer.found(survey)
    return summarise(survey, settings, "symbol", "Grid of {carriers} carriers", observer.add)


def _estimator_maker(settings: Settings) -> EstimatorMaker:
    if settings.delay_spread is None:
        refuse(settings, _WINDOW, "an estimator without --delay-spread")
        return adaptive_estimator
    snr_db = 20 if settings.snr_db is None else settings.snr_db
    window = settings.delay_spread, snr_db, settings.delay_offset or 0
    return lambda layout, frame_tag: channel_estimator(design(layout, *window), frame_tag)
