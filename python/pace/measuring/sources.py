"""The samples to measure, from an array, a file, standard input or a radio."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from threading import Event

from .. import checks
from ..radios.streams import receiving
from ..radios.tuning import Radio, Tuning
from ..receiver.retunes import tuned_to
from ..receiver.waveform_survey import NAME
from ..recordings.captures import STANDARD_INPUT, open_capture
from ..recordings.signal import Signal
from ..standards.dvbt.receiver import checked_rate
from ..standards.gnuradio.sending import LINK_RATE
from ..standards.table import STANDARDS, WAVEFORM
from .settings import Settings, refuse

Stopping = Callable[[], AbstractContextManager[Event]]

RADIO_ONLY = ("device", "gain", "antenna")
# The worst crystals are a fifth of this off.
_MOST_PPM = 1000
# No signal here fills more of its own sample rate.
_OCCUPIED = 0.89
# The sample rate sets these signals' width. The others have their own, and are read at any rate.
_SCALED_BY_RATE = ("gnuradio", "wifi", NAME)
# These have no usual rate, and fill the radio's unless --bandwidth says otherwise.
_OF_ANY_RATE = ("gnuradio", NAME)


def _rate_to_ask(settings: Settings) -> float:
    """To ask of a radio, so that the band holds the signal at its offset."""
    rate = STANDARDS.get(str(settings.standard), WAVEFORM).least_rate(settings.bandwidth)
    if settings.standard in _OF_ANY_RATE and not settings.bandwidth:
        return rate
    return max(rate, _OCCUPIED * rate + 2 * abs(settings.offset or 0))


def open_radio(settings: Settings, transmits: bool, least_rate: float = LINK_RATE) -> Radio:
    """A radio that lacks the rate runs at its next higher one."""
    rate = settings.sample_rate or (least_rate if settings.standard in _OF_ANY_RATE else None)
    tuning = Tuning(
        settings.device or "", settings.frequency, rate, settings.gain, settings.antenna
    )
    radio = tuning.open(transmits, least_rate, resamples=settings.standard in _SCALED_BY_RATE)
    if settings.standard == "dvbt" and rate is None:
        checked_rate("this radio's highest sample rate", radio.sample_rate)
    for sentence in radio.warnings:
        warnings.warn(sentence, stacklevel=1)
    return radio


@contextmanager
def open_signal(
    settings: Settings,
    stopping: Stopping,
    check_outputs: Callable[[tuple[Path, ...]], object],
    radio_seconds: float | None = None,
) -> Iterator[Signal]:
    """`check_outputs` gets the input's files. The event of `stopping` ends the signal in order.

    `radio_seconds` makes it a measurement: a radio gives that much by default, and a file
    is never stopped. An error gains the signal's warnings, as they may well be its cause.
    """
    if settings.ppm is not None:
        checks.real("--ppm", settings.ppm, -_MOST_PPM, _MOST_PPM)
    heard: list[str] = []
    try:
        with _opened(settings, stopping, check_outputs, radio_seconds) as signal:
            heard = signal.warnings
            _check_offset(settings.offset, signal.sample_rate)
            yield signal
    except ValueError as error:
        if not (news := [each for each in heard if each not in str(error)]):
            raise
        raise ValueError(" ".join([f"{str(error).rstrip('.')}.", *news])) from error


def all_warnings(signal: Signal, found: Iterable[str]) -> list[str]:
    """The input's, and then those that a receiver has `found`, but only one about clipping."""
    is_clipped = any(map(_is_about_clipping, signal.warnings))
    others = [each for each in found if not (is_clipped and _is_about_clipping(each))]
    return list(dict.fromkeys([*signal.warnings, *others]))


def _is_about_clipping(sentence: str) -> bool:
    return "clipp" in sentence.lower()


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
    if settings.input or settings.samples is not None:
        with _recorded(settings) as signal:
            check_outputs(signal.files)
            signal = (signal.first(settings.duration) if settings.duration else signal).watched()
            signal = tuned_to(signal, settings.frequency) if settings.frequency else signal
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
    needs_rate = settings.standard != NAME or any(each is not None for each in in_units)
    if settings.samples is None:
        refuse(settings, RADIO_ONLY, "a file")
        return open_capture(
            Path(settings.input or ""), settings.datatype, settings.sample_rate, needs_rate
        )
    refuse(settings, (*RADIO_ONLY, "datatype"), "an array")
    if settings.sample_rate is None and needs_rate:
        raise ValueError("an array has no sample rate; add one, as in --sample-rate 10M")
    return nullcontext(Signal.of(settings.samples, settings.sample_rate))
