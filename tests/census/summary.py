"""Turns the scores of many cases into figures, and those into a table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

COLUMNS = {"block": "The block", "array": "`pace.estimate`"}
# Enough to start looking into a figure.
LISTED_CASES = 20


@dataclass(frozen=True)
class Share:
    """Of the cases whose score meets a condition, in percent."""

    label: str
    condition: Callable

    def of(self, scores):
        return 100 * sum(map(self.condition, scores)) / len(scores)

    def show(self, value):
        return f"{value:.1f}%"

    def culprits(self, scores):
        return [index for index, each in enumerate(scores) if self.condition(each)][:LISTED_CASES]


@dataclass(frozen=True)
class Percentile:
    """Of one of a score's attributes, in dB."""

    label: str
    attribute: str
    rank: int

    def of(self, scores):
        return np.percentile([getattr(each, self.attribute) for each in scores], self.rank)

    def show(self, value):
        return f"{value:.2f} dB"

    def culprits(self, scores):
        values = [getattr(each, self.attribute) for each in scores]
        return np.argsort(values)[::-1][:LISTED_CASES].tolist()


def _is_false_alarm(score):
    """All is well if the error is near both the told reference's and its own claim."""
    return bool(score.warnings) and score.over_told_db < 1 and abs(score.over_claim_db) < 3


FIGURES = {
    "lost_1_db": Share(
        "Over 1 dB of SNR lost against the best told reference", lambda score: score.snr_lost_db > 1
    ),
    "lost_3_db": Share("Over 3 dB of SNR lost", lambda score: score.snr_lost_db > 3),
    "worse_than_linear": Share(
        "Over 1 dB worse than linear", lambda score: score.over_linear_db > 1
    ),
    "unwarned_10_db": Share(
        "Over 10 dB more error than claimed, with no warning",
        lambda score: score.over_claim_db > 10 and not score.warnings,
    ),
    "unwarned_6_db": Share(
        "Over 6 dB more error than claimed, with no warning",
        lambda score: score.over_claim_db > 6 and not score.warnings,
    ),
    "false_alarms": Share("A warning though all is well", _is_false_alarm),
    "over_told_median": Percentile("Error over the reference's, median", "over_told_db", 50),
    "over_told_90": Percentile("Error over the reference's, 90th percentile", "over_told_db", 90),
    "over_told_99": Percentile("Error over the reference's, 99th percentile", "over_told_db", 99),
    "lost_90": Percentile("SNR lost, 90th percentile", "snr_lost_db", 90),
    "lost_99": Percentile("SNR lost, 99th percentile", "snr_lost_db", 99),
}


def scores_of(results, column):
    return [getattr(result, column) for result in results]


def table(results):
    """In Markdown."""
    rows = [[f"Of {len(results)} random links", *COLUMNS.values()]]
    for figure in FIGURES.values():
        values = (figure.of(scores_of(results, column)) for column in COLUMNS)
        rows.append([figure.label, *map(figure.show, values)])
    worse = Share(
        "Over 1 dB worse than the block, on the same symbols",
        lambda result: result.array.shared_error_db > result.block.shared_error_db + 1,
    )
    rows.append([worse.label, "", worse.show(worse.of(results))])
    heading, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([heading, "|---|---|---|", *body])
