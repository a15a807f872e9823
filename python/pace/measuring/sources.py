"""The samples to measure, from an array, a file, standard input or a radio."""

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
from ..receiver.lost_samples import HEAVY_LOSS, NothingReceived, without_guesses
from ..receiver.retunes import tuned_to
from ..receiver.settings import Settings, flag_of, refuse
from ..receiver.standard import MOST_OCCUPIED, Request, Standard, Width
from ..receiver.waveform_survey import WAVEFORM
from ..recordings.captures import STANDARD_INPUT, check_antennas, open_capture
from ..recordings.clipping import CLIPPING
from ..recordings.signal import Signal
from ..standards.table import OPTIONS, STANDARDS, standard_named
from ..waveforms.iq_image import Mimicry

Stopping = Callable[[], AbstractContextManager[Event]]

RADIO_ONLY = ("device", "gain", "antenna")
# The worst crystals are a fifth of this off.
_MOST_PPM = 1000
# It bounds the samples that are kept for a symbol, whatever --bandwidth says.
_MOST_OVERSAMPLING = 256


def _band_to_ask(settings: Settings) -> tuple[float, float]:
    """The least sample rate to ask of a radio, and the share of it that holds the signal."""
    standard = standard_named(settings.standard)
    rate, occupied = standard.least_rate(settings.bandwidth), standard.occupied(settings)
    if standard.width is Width.ANY and not settings.bandwidth:
        return rate, occupied
    if settings.sample_rate:
        # The signal may be anywhere in the band, or a wider one than usual.
        return rate, MOST_OCCUPIED
    if not settings.offset:
        return rate, occupied
    width_hz = occupied * rate + 2 * abs(settings.offset)
    # Filters, the radio's or ours, are not flat out to the band's edges.
    rate = max(rate, width_hz / MOST_OCCUPIED)
    return rate, min(width_hz / rate, MOST_OCCUPIED)


def open_radio(settings: Settings, transmits: bool) -> Radio:
    """A radio that lacks the rate runs at a higher one."""
    standard, (least_rate, occupied) = standard_named(settings.standard), _band_to_ask(settings)
    rate = settings.sample_rate or (least_rate if standard.width is Width.ANY else None)
    antennas = 1 if settings.antennas is None else settings.antennas
    tuning = Tuning(
        settings.device or "", settings.frequency, rate, settings.gain, settings.antenna, antennas
    )
    radio = tuning.open(transmits, least_rate, standard.width is not Width.OWN, occupied)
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
    on_radio: Callable[[Radio], object],
    radio_seconds: float | None = None,
) -> Iterator[Run]:
    """`check_outputs` gets the input's files. The event of `stopping` ends the signal in order.

    `on_radio` is told of a radio that has begun to give samples.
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
    balance, of_radio = IqBalance(), Report()

    def tuned(radio: Radio) -> None:
        of_radio["radio"] = radio.fields()
        on_radio(radio)

    def completed(report: Report) -> Report:
        # The input's own warning of clipping says how much.
        is_clipped = any(each.code == CLIPPING for each in heard)
        found = [e for e in diagnostics_in(report) if not (is_clipped and e.code == CLIPPING)]
        of_input = meter.fields(report["frequency_hz"]) | balance.fields(report)
        return report | of_input | of_radio | as_fields(heard + without_guesses(found, heard))

    try:
        with (
            _opened(settings, stopping, check_outputs, tuned, radio_seconds) as signal,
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
        is_guess = isinstance(error, NothingReceived) and HEAVY_LOSS in heard
        cause = "nothing could be received" if is_guess else str(error).rstrip(".")
        raise ValueError(" ".join([f"{cause}.", *map(str, heard)])) from error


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
    on_radio: Callable[[Radio], object],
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
    radio = open_radio(settings, transmits=False)
    seconds = settings.duration or radio_seconds
    with stopping() as stop, receiving(radio, stop) as signal:
        on_radio(radio)
        yield signal.first(seconds) if seconds else signal


def _recorded(settings: Settings) -> AbstractContextManager[Signal]:
    # A waveform is measured in samples and carriers as well, unless seconds or hertz are given.
    in_units = settings.duration, settings.offset, settings.ppm, settings.bandwidth
    needs_rate = settings.standard != WAVEFORM.name or any(each is not None for each in in_units)
    if settings.samples is None:
        refuse(settings, RADIO_ONLY, "a file")
        return open_capture(
            Path(settings.input or ""),
            settings.datatype,
            settings.sample_rate,
            needs_rate,
            settings.antennas,
        )
    refuse(settings, (*RADIO_ONLY, "datatype"), "an array")
    if settings.sample_rate is None and needs_rate:
        raise ValueError("an array has no sample rate; add one, as in --sample-rate 10M")
    signal = Signal.of(settings.samples, settings.sample_rate)
    check_antennas(settings.antennas, signal.antennas, "the array")
    return nullcontext(signal)
