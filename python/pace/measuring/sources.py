"""The samples to measure, from an array, a file, standard input or a radio."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from threading import Event
from typing import NamedTuple

from .. import checks
from ..diagnostics import Diagnostic, as_fields, diagnostics_in
from ..radios.streams import receiving
from ..radios.tuning import Radio, Tuning
from ..receiver.budget import FILE, RADIO
from ..receiver.figures import Report
from ..receiver.finder import Hint
from ..receiver.iq_balance import IqBalance
from ..receiver.level import LevelMeter
from ..receiver.retunes import tuned_to
from ..receiver.settings import Settings, flag_of, refuse
from ..receiver.standard import LINK_RATE, Request, Standard, Width
from ..receiver.waveform_survey import WAVEFORM
from ..recordings.captures import STANDARD_INPUT, open_capture
from ..recordings.clipping import CLIPPING
from ..recordings.signal import Signal
from ..standards.table import OPTIONS, STANDARDS, standard_named
from ..waveforms.iq_image import Mimicry

Stopping = Callable[[], AbstractContextManager[Event]]

RADIO_ONLY = ("device", "gain", "antenna")
# The worst crystals are a fifth of this off.
_MOST_PPM = 1000
# No signal here fills more of its own sample rate.
_OCCUPIED = 0.89
# It bounds the samples that are kept for a symbol, whatever --bandwidth says.
_MOST_OVERSAMPLING = 256


def _rate_to_ask(settings: Settings) -> float:
    """To ask of a radio, so that the band holds the signal at its offset."""
    standard = standard_named(settings.standard)
    rate = standard.least_rate(settings.bandwidth)
    if standard.width is Width.ANY and not settings.bandwidth:
        return rate
    return max(rate, _OCCUPIED * rate + 2 * abs(settings.offset or 0))


def open_radio(settings: Settings, transmits: bool, least_rate: float = LINK_RATE) -> Radio:
    """A radio that lacks the rate runs at its next higher one."""
    standard = standard_named(settings.standard)
    rate = settings.sample_rate or (least_rate if standard.width is Width.ANY else None)
    tuning = Tuning(
        settings.device or "", settings.frequency, rate, settings.gain, settings.antenna
    )
    radio = tuning.open(transmits, least_rate, resamples=standard.width is not Width.OWN)
    if rate is None:
        standard.check_radio(radio.sample_rate, settings.bandwidth)
    for caution in radio.warnings:
        warnings.warn(caution.sentence, stacklevel=1)
    return radio


class Run(NamedTuple):
    request: Request
    # Gives a receiver's report what is known of its input, once that has been read.
    completed: Callable[[Report], Report]


@contextmanager
def open_run(
    settings: Settings,
    stopping: Stopping,
    check_outputs: Callable[[tuple[Path, ...]], object],
    radio_seconds: float | None = None,
) -> Iterator[Run]:
    """`check_outputs` gets the input's files. The event of `stopping` ends the signal in order.

    `radio_seconds` makes it a measurement: a radio gives that much by default and is searched, and
    a file is never stopped. An error gains the signal's warnings, as they may well be its cause.
    """
    if settings.ppm is not None:
        checks.real("--ppm", settings.ppm, -_MOST_PPM, _MOST_PPM)
    meter, patience = (
        LevelMeter(),
        FILE if _is_recorded(settings) else RADIO if radio_seconds else None,
    )
    heard: list[Diagnostic] = []
    balance = IqBalance()

    def completed(report: Report) -> Report:
        # The input's own warning of clipping says how much.
        is_clipped = any(each.code == CLIPPING for each in heard)
        found = [e for e in diagnostics_in(report) if not (is_clipped and e.code == CLIPPING)]
        of_input = meter.fields(report["frequency_hz"]) | balance.fields(report)
        return report | of_input | as_fields(heard + found)

    try:
        with (
            _opened(settings, stopping, check_outputs, radio_seconds) as signal,
            ExitStack() as stack,
        ):
            heard, signal = signal.warnings, meter.passed(signal)
            signal = balance.passed(signal, _mimicry(settings, signal.sample_rate))
            signal = (
                tuned_to(signal, settings.frequency)
                if settings.frequency and _is_recorded(settings)
                else signal
            )
            _check_offset(settings.offset, signal.sample_rate)
            hint = Hint(settings.offset, settings.ppm, patience)
            yield Run(Request(signal, settings, hint, stack), completed)
    except ValueError as error:
        if not heard:
            raise
        raise ValueError(" ".join([f"{str(error).rstrip('.')}.", *map(str, heard)])) from error


def check_options(settings: Settings) -> Standard:
    """Refuses those that the standard does not take."""
    standard = standard_named(settings.standard)
    for name in OPTIONS:
        if name not in standard.options and getattr(settings, name) is not None:
            takers = [f"--standard {e.name}" for e in STANDARDS.values() if name in e.options]
            raise ValueError(
                f"{flag_of(name)} does not apply to "
                f"{'--layout' if standard is WAVEFORM else standard.name}; leave it out, "
                f"or give {' or '.join(takers + ['--layout'] * (name in WAVEFORM.options))}"
            )
    standard.check(settings)
    return standard


def _mimicry(settings: Settings, sample_rate: float) -> Mimicry:
    """In the input's samples."""
    symbol_len, own_image = standard_named(settings.standard).mimicry(settings)
    oversampling = min(sample_rate / (settings.bandwidth or sample_rate), _MOST_OVERSAMPLING)
    return Mimicry(round(symbol_len * oversampling), own_image)


def _is_recorded(settings: Settings) -> bool:
    return bool(settings.input) or settings.samples is not None


def _check_offset(offset_hz: float | None, sample_rate: float) -> None:
    if abs(offset_hz or 0) >= sample_rate / 2:
        raise ValueError(
            f"--offset is {offset_hz:g} Hz, outside the captured band; give less than "
            f"{sample_rate / 2:g} Hz either way, counted from the capture's centre"
        )


@contextmanager
def _opened(
    settings: Settings,
    stopping: Stopping,
    check_outputs: Callable[[tuple[Path, ...]], object],
    radio_seconds: float | None,
) -> Iterator[Signal]:
    if _is_recorded(settings):
        with _recorded(settings) as signal:
            check_outputs(signal.files)
            signal = (signal.first(settings.duration) if settings.duration else signal).watched()
            if radio_seconds and settings.input != STANDARD_INPUT:
                yield signal
                return
            with stopping() as stop:
                yield replace(signal, chunks=takewhile(lambda _: not stop.is_set(), signal.chunks))
        return
    refuse(settings, ("datatype",), "a radio")
    check_outputs(())
    radio = open_radio(settings, False, _rate_to_ask(settings))
    seconds = settings.duration or radio_seconds
    with stopping() as stop, receiving(radio, stop) as signal:
        if radio_seconds is None:
            notice = f"Receiving on {radio}; Ctrl-C ends it"
            print(notice, file=sys.stderr, flush=True)
        yield signal.first(seconds) if seconds else signal


def _recorded(settings: Settings) -> AbstractContextManager[Signal]:
    # A waveform is measured in samples and carriers as well, unless seconds or hertz are given.
    in_units = settings.duration, settings.offset, settings.ppm, settings.bandwidth
    needs_rate = settings.standard != WAVEFORM.name or any(each is not None for each in in_units)
    if settings.samples is None:
        refuse(settings, RADIO_ONLY, "a file")
        return open_capture(
            Path(settings.input or ""), settings.datatype, settings.sample_rate, needs_rate
        )
    refuse(settings, (*RADIO_ONLY, "datatype"), "an array")
    if settings.sample_rate is None and needs_rate:
        raise ValueError("an array has no sample rate; add one, as in --sample-rate 10M")
    return nullcontext(Signal.of(settings.samples, settings.sample_rate))
