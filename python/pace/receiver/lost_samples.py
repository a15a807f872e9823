"""Keeps a receiver from blaming the signal for samples that a radio has lost."""

from collections.abc import Iterable

from ..diagnostics import Diagnostic

HEAVY_LOSS = Diagnostic(
    "heavy_loss",
    "With so many samples lost, a poor or missing signal says nothing about the antenna, "
    "the gain or the frequency.",
)
LOST_SAMPLES = "lost samples"
# The causes that receivers guess at, and that gaps in the signal would explain as well.
_GUESSES = (
    *("noise", "no_signal", "weak_signal", "wrong_sample_rate", "unusual_width"),
    *("another_header", "another_modulation", "other_sync_words", "unknown_sequence"),
    *("wrong_settings", "wrong_pilots", "wrong_cp_len", "wrong_fft_len"),
)


class NothingReceived(ValueError):
    """A receiver's error for a signal that it could not find or follow, with its guess at why."""


def without_guesses(found: Iterable[Diagnostic], of_input: list[Diagnostic]) -> list[Diagnostic]:
    """A receiver's warnings, given those of its input."""
    return [each for each in found if HEAVY_LOSS not in of_input or each.code not in _GUESSES]


def likely_cause(cause: str, of_input: list[Diagnostic]) -> str:
    """A receiver's cause of lost packets, given its input's warnings."""
    is_guess = cause.replace(" ", "_") in _GUESSES
    return LOST_SAMPLES if is_guess and HEAVY_LOSS in of_input else cause
