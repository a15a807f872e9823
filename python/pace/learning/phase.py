"""The phase that all carriers share: a carrier offset, and an oscillator's wander."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..filter_design.patterns import are_uneven
from .modes import Modes
from .record import Record


@dataclass(frozen=True)
class CommonPhase:
    """Its mean rate in cycles for each symbol, and if it wanders too, its angle in each."""

    rate: float
    angles: Array | None


def find_common_phase(record: Record, modes: Modes, noise: float) -> CommonPhase:
    """From the turn between one pilot symbol and the next."""
    unbroken = np.diff(record.runs) == 0
    gaps, products = np.diff(record.times)[unbroken], modes.products[unbroken].astype(complex)
    if gaps.size == 0:
        return CommonPhase(0.0, None)
    lengths, which = np.unique(gaps, return_inverse=True)
    sums = np.bincount(which, products.real) + 1j * np.bincount(which, products.imag)
    first = np.angle(sums[0]) / lengths[0]
    weights = np.abs(sums) * lengths
    rate = first + weights @ np.angle(sums * np.exp(-1j * first * lengths)) / (
        weights @ lengths + 1e-30
    )

    # What changes between symbols, as it is and with each turn taken out.
    power = modes.powers[:, unbroken].sum()
    with_turns = power - 2 * np.sum(products * np.exp(-1j * rate * gaps)).real
    without = power - 2 * np.abs(products).sum()
    turns_alone = with_turns - without
    otherwise = without - noise * gaps.size * (2 * modes.mode_count - 1)
    wanders = gaps.size >= 3 and turns_alone > max(8 * otherwise, 3 * noise * gaps.size)
    # Between preambles, a slow turn adds up unseen, and each packet has its own.
    if not wanders and not are_uneven(record.patterns):
        return CommonPhase(rate / (2 * np.pi), None)
    angles = np.append(0, np.cumsum(np.angle(modes.products.astype(complex))))
    return CommonPhase(rate / (2 * np.pi), angles - angles[-1])


def in_phase(record: Record) -> Record:
    """Each symbol turned to agree with the next on the pilots that they share."""
    angles = np.zeros(len(record))
    for row in range(len(record) - 2, -1, -1):
        first, second = (record.patterns[n].carriers for n in record.pattern[row : row + 2])
        _, earlier, later = np.intersect1d(first, second, assume_unique=True, return_indices=True)
        turn = np.vdot(record.values[row, earlier].astype(complex), record.values[row + 1, later])
        angles[row] = angles[row + 1] + np.angle(turn)
    return record.scaled(np.exp(1j * angles))
